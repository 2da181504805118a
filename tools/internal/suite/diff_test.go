package suite

import (
	"fmt"
	"strings"
	"testing"
)

func TestWhatCountsAsEqual(t *testing.T) {
	for _, c := range []struct {
		expected, actual string
		equal            bool
	}{
		{"a\r\nb", "a \nb\n", true},
		{"", "\n", true},
		{"a\nb", "a\n\nb", false},
		{" a", "a", false},
		{"a b", "a\tb", false},
		{"a", "A", false},
		{"a", "a\x00", false},
		{"a\x00b\x00", "a\x00b\x00", true},
		{"ab", "a\x00b\x00", false},
		{"é", "\xe9", false},
		{"\xff\r\n", "\xff\n", false},
	} {
		want, got := comparableForms([]byte(c.expected), []byte(c.actual))
		if (want == got) != c.equal {
			t.Errorf("%q and %q became %q and %q", c.expected, c.actual, want, got)
		}
	}
}

func TestDiffShowsTheFirstDifference(t *testing.T) {
	var lines strings.Builder
	for n := range 10_000 {
		fmt.Fprintln(&lines, "line", n+1)
	}
	long := strings.Repeat("é", 5000)
	for _, c := range []struct{ want, got, shown string }{
		{lines.String(), strings.Replace(lines.String(), "line 7000\n", "other\n", 1), "@@ -6997,7 +6997,7 @@\n line 6997\n line 6998\n line 6999\n-line 7000\n+other\n"},
		{lines.String(), "other\n", "-line 50\n-…\n+other\n"},
		{"a\u00a0b\n", "a b\n", `-a\u00A0b`},
		{long + "a" + long + "\n", long + "b" + long + "\n", "éébéé"},
	} {
		diff := compareTexts(c.want, c.got).Diff
		if !strings.Contains(diff, c.shown) || len(diff) > 2000 {
			t.Errorf("got\n%swant in it\n%s", diff, c.shown)
		}
	}
}

func FuzzExpectation(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\n\x00"), []byte("a\n\nb\x1b"))
	f.Add([]byte("@@ -1,1 +1,1 @@\n"), []byte("\\\n\x00"))
	f.Fuzz(func(t *testing.T, expected, actual []byte) {
		if want, got := comparableForms(actual, actual); want != got {
			t.Errorf("%q does not meet the expectation that --update would write", actual)
		}
		want, got := comparableForms(expected, actual)
		sides := compareTexts(want, got)
		sides.changedLines()
		if (sides.Diff == "") != (want == got) || visible(sides.Diff) != sides.Diff {
			t.Errorf("%q and %q gave %q", want, got, sides.Diff)
		}
	})
}

func TestNewText(t *testing.T) {
	for _, c := range []struct {
		before, after   string
		running, atRest bool
	}{
		{"a|>", "a|>dir", false, false},
		{"a|>", "a|>dir|b|>", true, true},
		{"a|b|>", "b|>dir", false, false},
		{">x|b|>", "b|>dir|>", true, true},
		{"a|b|>", "c|d|>", false, true},
		{"", ">", true, true},
	} {
		old := baseline{rows: strings.Split(c.before, "|")}
		rows := strings.Split(c.after, "|")
		running, atRest := old.isNew(rows, ">", false), old.isNew(rows, ">", true)
		if running != c.running || atRest != c.atRest {
			t.Errorf("%s then %s: %v, and at rest %v", c.before, c.after, running, atRest)
		}
	}
}
