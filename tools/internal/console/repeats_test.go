package console

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestRepeats(t *testing.T) {
	for name, c := range map[string]struct {
		// writes are separated by |, and each starts with the letter of its channel.
		writes, shown string
		found         bool
	}{
		"by character":             {"tB|sB|t0|s0|t0|s0|t7|s7", "B007", true},
		"by line":                  {"sone\n|tone\n|stwo\n|ttwo\n", "one\ntwo\n", true},
		"by paragraph":             {"tone\ntwo\n|sone\ntwo\n", "one\ntwo\n", true},
		"three times":              {"tone\n|sone\n|done\n", "one\n", true},
		"one ends the line":        {"tB007|sB007\n", "B007\n", true},
		"twice on each":            {"tagain\n|sagain\n|tagain\n|sagain\n", "again\nagain\n", true},
		"twice on one":             {"tagain\nagain\n", "again\nagain\n", false},
		"the same start":           {"tHello\n|sHelp\n", "Hello\nHelp\n", false},
		"the same start, and end":  {"tHello\n|sHel", "Hello\nHel", false},
		"a log with a line common": {"tok!\n|sok!\nand much more than that\n", "ok!\nand much more than that\n", false},
	} {
		for _, hide := range []bool{true, false} {
			var out, all strings.Builder
			r := NewRepeats(&out, hide)
			channels := map[byte]io.Writer{'t': r.Channel("teletype"), 's': r.Channel("serial"), 'd': r.Channel("debugcon")}
			for write := range strings.SplitSeq(c.writes, "|") {
				fmt.Fprint(io.MultiWriter(channels[write[0]], &all), write[1:])
			}
			_, _, found := r.Finish()
			want := map[bool]string{true: c.shown, false: all.String()}[hide]
			if out.String() != want || found != c.found {
				t.Errorf("%s, hiding %v: shown %q and found %v, want %q and %v", name, hide, out.String(), found, want, c.found)
			}
		}
	}
}
