package suite

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"example.com/bootlab/asm/source"
)

// FileCoverage tells which lines of a source file ran, in any test.
type FileCoverage struct {
	File string `json:"file"`
	// Lines counts those that became code, and Ran those among them that ran.
	Lines  int          `json:"lines"`
	Ran    int          `json:"ran"`
	Missed []MissedLine `json:"missed"`

	ranLines []int
}

func (f *FileCoverage) headline() string {
	return fmt.Sprintf("%s: %d of %s ran (%d%%)", f.File, f.Ran, plural(f.Lines, "line"), 100*f.Ran/f.Lines)
}

// MissedLine is a line of code that never ran.
type MissedLine struct {
	Line int    `json:"line"`
	Text string `json:"text"`
}

// coverage gathers the lines of all tests.
type coverage struct {
	mu     sync.Mutex
	byPath map[string]*coveredFile // by absolute path, since tests may reach one file in different ways
	// lineless counts the runs of programs that have no source lines.
	lineless atomic.Int32
}

type coveredFile struct {
	name string
	ran  map[int]bool // has every line of code
}

func (c *coverage) add(k *tracker) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byPath == nil {
		c.byPath = map[string]*coveredFile{}
	}
	own := map[string]*coveredFile{}
	for _, name := range k.sources {
		path, _ := filepath.Abs(name) // fails only if the current folder has gone
		if c.byPath[path] == nil {
			c.byPath[path] = &coveredFile{name: filepath.Clean(name), ran: map[int]bool{}}
		}
		own[name] = c.byPath[path]
	}
	for _, table := range k.tables {
		for i, line := range table.info.Lines {
			file := own[line.Pos.File]
			if file != nil {
				file.ran[line.Pos.Line] = file.ran[line.Pos.Line] || table.ran[i]
			}
		}
	}
}

func (c *coverage) files(tools Toolchain) []FileCoverage {
	files := []FileCoverage{}
	for _, covered := range c.byPath {
		if len(covered.ran) == 0 {
			continue
		}
		text, err := source.Read(covered.name)
		if err != nil {
			text = &source.File{} // the numbers still stand
		}
		file := FileCoverage{File: visible(filepath.ToSlash(covered.name)), Missed: []MissedLine{}}
		for _, n := range slices.Sorted(maps.Keys(covered.ran)) {
			if covered.ran[n] {
				file.Ran++
				file.ranLines = append(file.ranLines, n)
			} else if !tools.IsData(covered.name, text.Line(n)) {
				file.Missed = append(file.Missed, MissedLine{n, visible(shorten(strings.TrimSpace(text.Line(n)), shownLineBytes))})
			}
		}
		file.Lines = file.Ran + len(file.Missed)
		if file.Lines > 0 {
			files = append(files, file)
		}
	}
	slices.SortFunc(files, func(a, b FileCoverage) int { return cmp.Compare(a.File, b.File) })
	return files
}

func coverageText(files []FileCoverage) string {
	var out strings.Builder
	for _, file := range files {
		for _, missed := range file.Missed {
			fmt.Fprintf(&out, "%s:%d: never ran: %s\n", file.File, missed.Line, missed.Text)
		}
		fmt.Fprintln(&out, file.headline())
	}
	return out.String()
}

// LCOV returns the coverage as a tracefile for genhtml and editors. A line's count is 1 or 0.
func (s *Summary) LCOV() []byte {
	var out []byte
	for _, file := range s.Coverage {
		counts := map[int]int{}
		for _, line := range file.ranLines {
			counts[line] = 1
		}
		for _, missed := range file.Missed {
			counts[missed.Line] = 0
		}
		out = fmt.Appendf(out, "TN:\nSF:%s\n", file.File)
		for _, line := range slices.Sorted(maps.Keys(counts)) {
			out = fmt.Appendf(out, "DA:%d,%d\n", line, counts[line])
		}
		out = fmt.Appendf(out, "LF:%d\nLH:%d\nend_of_record\n", file.Lines, file.Ran)
	}
	return out
}
