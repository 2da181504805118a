package suite

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"sync"
	"sync/atomic"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/program"
)

// FileCoverage tells which lines of a source file ran, in any test.
type FileCoverage struct {
	File string `json:"file"`
	// Lines counts those that became code, and Ran those among them that ran.
	Lines  int          `json:"lines"`
	Ran    int          `json:"ran"`
	Missed []MissedLine `json:"missed"`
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

// tracker marks the lines of one run.
type tracker struct {
	program *program.Program
	lines   []source.Line
	ran     []bool
	last    int
	// moved is how far below the boot address the code's origin lies, until the code has moved itself there.
	moved uint64
}

// watch returns the hook that notes what runs, or nil without --cover.
func (t *trial) watch(p *program.Program) func(addr uint64) {
	if !t.Cover {
		return nil
	}
	if p.Debug == nil || !slices.ContainsFunc(p.Debug.Lines, func(l source.Line) bool { return slices.Contains(p.Inputs, l.Pos.File) }) {
		t.coverage.lineless.Add(1)
		return nil
	}
	const bootAddress, sectorSize = 0x7C00, 512
	lines := p.Debug.Lines
	k := &tracker{program: p, lines: lines, ran: make([]bool, len(lines))}
	if p.OnPC() && lines[0].Addr <= bootAddress-sectorSize {
		k.moved = bootAddress - lines[0].Addr
	}
	t.trackers = append(t.trackers, k)
	return k.visit
}

func (k *tracker) visit(addr uint64) {
	if k.mark(addr) {
		k.moved = 0
	} else if k.moved != 0 {
		k.mark(addr - k.moved)
	}
}

func (k *tracker) mark(addr uint64) bool {
	holds := func(i int) bool { return i >= 0 && i < len(k.lines) && addr-k.lines[i].Addr < k.lines[i].Size }
	i := k.last
	if !holds(i) {
		if i++; !holds(i) {
			if i = sort.Search(len(k.lines), func(i int) bool { return k.lines[i].Addr > addr }) - 1; !holds(i) {
				return false
			}
		}
	}
	k.ran[i], k.last = true, i
	return true
}

func (c *coverage) add(k *tracker) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byPath == nil {
		c.byPath = map[string]*coveredFile{}
	}
	own := map[string]*coveredFile{}
	for _, name := range k.program.Inputs {
		path, _ := filepath.Abs(name) // fails only if the current folder has gone
		if c.byPath[path] == nil {
			c.byPath[path] = &coveredFile{name: filepath.Clean(name), ran: map[int]bool{}}
		}
		own[name] = c.byPath[path]
	}
	for i, line := range k.lines {
		if file := own[line.Pos.File]; file != nil {
			file.ran[line.Pos.Line] = file.ran[line.Pos.Line] || k.ran[i]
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
			} else if !tools.IsData(covered.name, text.Line(n)) {
				file.Missed = append(file.Missed, MissedLine{n, visible(shorten(strings.TrimSpace(text.Line(n)), shownLineBytes))})
			}
		}
		if file.Lines = file.Ran + len(file.Missed); file.Lines > 0 {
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
