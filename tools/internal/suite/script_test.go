package suite

import (
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
)

var wrongLines = map[string]string{
	`wiat "x"`:               `1:1: error: there is no command "wiat"`,
	`wait hello`:             "text to wait for needs quotes",
	`wait ""`:                "the text is empty",
	`wait "a" "b"`:           "1:10: error: this is one word too many",
	`wait "a" within`:        "write: wait",
	`wait 25h`:               "up to 24h",
	`wait "a`:                "1:6: error: this quotation has no closing \"",
	`wait “a”`:               "curly quote",
	`wait "a”`:               "1:8: error: this is a curly quote",
	`boot a.img –cpu 8086`:   "typographic dash",
	`screen has x`:           "write: screen contains|lacks",
	`screen matches (`:       "missing closing )",
	`screen matches x*`:      "matches any text",
	`linear 0 is`:            "write: linear",
	`row -1 is x`:            "from 0 to 255",
	`status 256`:             "from 0 to 255",
	`registers`:              "write: registers",
	`registers ax`:           "write: registers",
	`registers xx=1`:         "there is no register",
	`registers al=256`:       "does not fit in 8 bits",
	`registers al=-129`:      "does not fit in 8 bits",
	`memory 7c00 is 00`:      "such as 31, 0x1F or 1Fh",
	`memory 10000:0 is 00`:   "each side of the colon",
	`memory 0 is 1234`:       "two hexadecimal digits",
	`memory 0 is`:            "write: memory",
	`sector x is 00`:         "write: sector",
	`pixel 1 1 red`:          "six hexadecimal digits",
	`picture boot.asm`:       "write: picture FILE.png",
	"wait rest\n| x":         "2: error: lines that start with |",
	"boot a.img\ntype x\n#y": "checks nothing",
	"":                       "checks nothing",
}

func TestScriptErrors(t *testing.T) {
	for text, want := range wrongLines {
		if _, err := parseScript(source.New("s", []byte(text))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
	_, err := parseScript(source.New("s", []byte("one\nwait rest\nscreen was\n| x\ntwo")))
	if err == nil || strings.Count(err.Error(), "error:") != 3 {
		t.Errorf("three errors were reported as %v", err)
	}
}

func wordsOf(line string) ([]string, bool) {
	words, ok := splitWords(&source.File{Lines: []string{line}}, 1, source.NewDiagnostics())
	return texts(words), ok
}

func TestWords(t *testing.T) {
	for line, want := range map[string][]string{
		"a\tb\u00a0c # d":       {"a", "b", "c"},
		`a#b "#" '' x"y z"`:     {"a#b", "#", "", "xy z"},
		`"A:\>" "\x41\n\"\\\x"`: {`A:\>`, "A\n\"\\\\x"},
		`'\n' a\ b dir\file \`:  {`\n`, "a b", `dir\file`},
		`"“quoted”" it’s`:       {"“quoted”", "it’s"},
	} {
		if got, ok := wordsOf(line); !ok || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func FuzzWords(f *testing.F) {
	f.Add(`it's "a" \ test`)
	f.Add("--keys=“\xff")
	f.Fuzz(func(t *testing.T, text string) {
		wordsOf(text)
		if got, ok := wordsOf(shellLine("x", text)); ok && !slices.Equal(got, []string{"x", text}) {
			t.Errorf("%q came back as %q", text, got)
		}
	})
}

// echoSector stands in for every program: it prints each key.
type echoSector struct{ Toolchain }

func (echoSector) Resolve(_, name string) string { return name }

func (echoSector) Build(Request) (*Guest, error) {
	image := make([]byte, 512)
	copy(image, "\xB4\x00\xCD\x16\xB4\x0E\xCD\x10\xEB\xF6")
	copy(image[510:], "\x55\xAA")
	guest := &Guest{Config: machine.Config{MaxSteps: 100_000}}
	return guest, guest.Load(&program.Program{Target: lang.TargetBoot, Image: image})
}

// FuzzScript also runs what parses.
func FuzzScript(f *testing.F) {
	for text := range wrongLines {
		f.Add(text)
	}
	f.Add("boot a\ntype 'ab<enter>'\nwait screen 'a' within 1s\nwait 'b'\nscreen is\n| ab\nrow 2 matches a\nreboot\nstatus 0")
	f.Add("boot a\nsend x\nwait 1ms\nregisters ax=-1 cf=0 r8=x+1\nmemory ds:0 qword 1\nsector 0+510 is 55 'a'\nfile a exists\ncursor 2 0\npixel 0 0 000000")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "png") {
			text = strings.ReplaceAll(text, "/", "") // stay in this folder
		}
		result, err := RunScript(t.Context(), source.New("s", []byte(text)), Options{Toolchain: echoSector{}, Illustrate: true})
		explanation := result.Explanation()
		if err != nil || visible(explanation) != explanation || (explanation != "") != (result.Outcome == Failed) {
			t.Errorf("%v: %q", err, explanation)
		}
		(&Summary{Results: []Result{result}}).HTML()
	})
}
