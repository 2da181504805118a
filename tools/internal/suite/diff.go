package suite

import (
	"fmt"
	"strings"

	"github.com/rogpeppe/go-internal/diff"
)

// What is shown of texts that differ. A whole screen always fits.
const (
	shownLines     = 200 // of each text, and of their diff
	shownBefore    = 50  // of those, before the first difference
	shownRun       = 50  // added or removed lines in a row
	shownLineBytes = 400
)

// Sides is an expected and an actual text, cut to the part around their first difference and safe to show.
type Sides struct {
	Expected  string `json:"expected"`
	Actual    string `json:"actual"`
	FirstLine int    `json:"first_line"`
	Diff      string `json:"diff,omitempty"`
}

func compareTexts(want, got string) *Sides {
	at := 0
	for want != got && at < min(len(want), len(got)) && want[at] == got[at] {
		at++
	}
	line := strings.Count(want[:at], "\n")
	column := at - strings.LastIndexByte(want[:at], '\n') - 1
	first := max(line-shownBefore, 0)
	s := &Sides{Expected: excerpt(want, first, line, column), Actual: excerpt(got, first, line, column), FirstLine: first + 1}
	if want != got {
		s.Diff = unifiedDiff(s.Expected, s.Actual, first)
	}
	return s
}

// excerpt returns the lines from first on. If line is too long, the part around column is kept.
func excerpt(text string, first, line, column int) string {
	var out strings.Builder
	n := -1
	for text := range strings.Lines(text) {
		n++
		if n < first {
			continue
		}
		if n == first+shownLines {
			out.WriteString("…\n")
			break
		}
		text, ended := strings.CutSuffix(text, "\n")
		if n == line && column > shownLineBytes*3/4 {
			text = "…" + text[characterStart(text, column-shownLineBytes/8):]
		}
		out.WriteString(visible(shorten(text, shownLineBytes)))
		if ended {
			out.WriteByte('\n')
		}
	}
	return out.String()
}

// hunks returns the lines of a unified diff without its heading.
func hunks(want, got string) []string {
	const heading = 3
	lines := strings.Split(strings.TrimSuffix(string(diff.Diff("", []byte(want), "", []byte(got))), "\n"), "\n")
	return lines[min(heading, len(lines)):]
}

// hunkStart reads the line numbers from the first line of a hunk.
func hunkStart(line string) (old, oldCount, now, nowCount int, ok bool) {
	_, err := fmt.Sscanf(line, "@@ -%d,%d +%d,%d @@", &old, &oldCount, &now, &nowCount)
	return old, oldCount, now, nowCount, err == nil
}

// unifiedDiff compares two texts that start after skipped lines.
func unifiedDiff(want, got string, skipped int) string {
	out := []string{"--- expected", "+++ actual"}
	lines, run := hunks(want, got), 0
	for i, line := range lines {
		run++
		if i == 0 || line[0] != lines[i-1][0] {
			run = 0
		}
		if old, oldCount, now, nowCount, ok := hunkStart(line); ok {
			line = fmt.Sprintf("@@ -%d,%d +%d,%d @@", old+skipped, oldCount, now+skipped, nowCount)
		}
		if run < shownRun {
			out = append(out, line)
		} else if run == shownRun {
			out = append(out, line[:1]+"…")
		}
	}
	return strings.Join(out, "\n") + "\n"
}

// changedLines tells which lines of each side, counted from 1, the other lacks.
func (s *Sides) changedLines() (expected, actual map[int]bool) {
	expected, actual = map[int]bool{}, map[int]bool{}
	if s.Diff == "" {
		return expected, actual
	}
	old, now := 0, 0
	for _, line := range hunks(s.Expected, s.Actual) {
		switch line[0] {
		case '@':
			old, _, now, _, _ = hunkStart(line)
		case '-':
			expected[old] = true
			old++
		case '+':
			actual[now] = true
			now++
		case ' ':
			old, now = old+1, now+1
		}
	}
	return expected, actual
}
