package keys

import (
	"fmt"
	"strings"
	"testing"
)

// codes spells events as scan codes of set 1.
func codes(events []Event) string {
	var words []string
	for _, e := range events {
		code := e.Key.Set1()
		if e.Released {
			code |= 0x80
		}
		switch {
		case e.IsMouse():
			words = append(words, fmt.Sprint(e.Mouse, e.Released))
		case e.IsPause():
			words = append(words, e.Wait.String())
		case e.Key.Extended():
			words = append(words, fmt.Sprintf("E0%02X", code))
		default:
			words = append(words, fmt.Sprintf("%02X", code))
		}
	}
	return strings.Join(words, " ")
}

func TestParse(t *testing.T) {
	for script, want := range map[string]string{
		"aA":                        "1E 9E 2A 1E 9E AA",
		"\r\n\n\r":                  "1C 9C 1C 9C 1C 9C",
		"<Enter><esc>":              "1C 9C 01 81",
		"<up><f1><f10><f12>":        "E048 E0C8 3B BB 44 C4 58 D8",
		"<ctrl-C>\x03":              "1D 2E AE 9D 1D 2E AE 9D",
		"<ctrl+alt+del>":            "1D 38 E053 E0D3 B8 9D",
		"<ctrl-->":                  "1D 0C 8C 9D",
		"<+left><wait><-left>":      "E04B 1s E0CB",
		"<wait2s><wait3><wait10ms>": "2s 3s 10ms",
		"<mouse300,-5><mouse0,0>":   "{127 -5 0 0} false {127 0 0 0} false {46 0 0 0} false",
		"<wheel-2><Wheel+1>":        "{0 0 -1 0} false {0 0 -1 0} false {0 0 1 0} false",
		"<ctrl-rclick><+click>":     "1D {0 0 0 2} false {0 0 0 2} true 9D {0 0 0 1} false",
		"<lt>":                      "2A 33 B3 AA",
		"<1>":                       "2A 33 B3 AA 02 82 2A 34 B4 AA",
		"é":                         "38 4F CF 51 D1 52 D2 B8",
		"€":                         "2A 35 B5 AA",
	} {
		events, err := Parse(script)
		if got := codes(events); err != nil || got != want {
			t.Errorf("Parse(%q) = %s, %v; want %s", script, got, err, want)
		}
	}
}

func TestComparisonsAreText(t *testing.T) {
	const script = "if a<b then c>d or a<>b or a<=1"
	if events, err := Parse(script); err != nil || codes(events) != codes(Literal(nil, script)) {
		t.Errorf("Parse(%q) is not literal: %v", script, err)
	}
}

func TestNamesLeadBackToTheirKeys(t *testing.T) {
	const keysOfThePC = 105 + 2 // with Break and SysRq, which have codes of their own
	count := 0
	for code := range 256 {
		key := Key(code)
		if key.Name() == "" {
			continue
		}
		count++
		events, err := Parse("<-" + key.Name() + ">")
		if err != nil || len(events) != 1 || events[0] != (Event{Key: key, Released: true}) {
			t.Errorf("key %02X is named %q, which gives %v, %v", code, key.Name(), events, err)
		}
	}
	if count != keysOfThePC {
		t.Errorf("%d keys have names; want %d", count, keysOfThePC)
	}
}

func TestParseErrors(t *testing.T) {
	for script, want := range map[string]string{
		"<entr>": "unknown key", "<a-b>": "unknown key", "<ctrl->": "unknown key", "<f13>": "unknown key",
		"<mouse5>": "how far", "<mouse1,10001>": "how far", "<wheel>": "notches", "<click-a>": "unknown key",
		"<waitx>": "needs a time", "<wait25h>": "needs a time", "<wait-1s>": "needs a time",
	} {
		if _, err := Parse(script); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), script) {
			t.Errorf("Parse(%q): %v; want %q", script, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"dir<enter>", "<ctrl-alt-del>", "<+up><wait1.5s><-up>", "<<a>", "<mouse-200,3><+click><wheel2>", "\xff\x00é\x7f\x1e"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, script string) {
		parsed, _ := Parse(script)
		for _, e := range parsed {
			if e.Key != 0 && e.Key.Name() == "" || e.Wait < 0 {
				t.Fatalf("%+v is no key", e)
			}
		}
		held := 0
		for _, e := range Literal(nil, script) {
			held++
			if e.Released {
				held -= 2
			}
		}
		if held != 0 {
			t.Fatalf("%d keys stay down", held)
		}
	})
}
