package suite

import (
	"maps"
	"os"
	"slices"
	"sort"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/program"
)

// tracker marks the lines of one run.
type tracker struct {
	sources []string
	// tables has the program's own lines, and then those of each symbol file.
	tables []*lineTable
	// moved is how far below the boot address the code's origin lies, until the code has moved itself there.
	moved uint64
	// pc, unless nil, tells whether memory holds a symbol file's code.
	pc *emu.PC
}

// lineTable is the lines of one file of symbols.
type lineTable struct {
	info *source.DebugInfo
	ran  []bool
	last int
}

// track returns the tracker for a run, or nil if there is nothing to track.
func (t *testRun) track(p *program.Program) *tracker {
	if !t.Cover {
		return nil
	}
	k := &tracker{}
	files := map[string]bool{}
	for info := range p.Debug.All() {
		k.tables = append(k.tables, &lineTable{info: info, ran: make([]bool, len(info.Lines))})
		for _, line := range info.Lines {
			_, seen := files[line.Pos.File]
			if !seen {
				files[line.Pos.File] = slices.Contains(p.Inputs, line.Pos.File) || info != p.Debug && isOwnSource(line.Pos.File)
			}
		}
	}
	maps.DeleteFunc(files, func(_ string, own bool) bool { return !own })
	k.sources = slices.Sorted(maps.Keys(files))
	if len(k.sources) == 0 {
		t.coverage.lineless.Add(1)
		return nil
	}
	const bootAddress, sectorSize = 0x7C00, 512
	lines := p.Debug.Lines
	if p.OnPC() && len(lines) > 0 && lines[0].Addr <= bootAddress-sectorSize {
		k.moved = bootAddress - lines[0].Addr
	}
	t.trackers = append(t.trackers, k)
	return k
}

// isOwnSource tells the user's files from the compiler's headers and libraries.
func isOwnSource(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && !strings.HasPrefix(path, "/usr/include/") && !strings.HasPrefix(path, "/usr/lib/")
}

// hook returns the function that notes what runs. A nil tracker has none.
func (k *tracker) hook() func(addr uint64) {
	if k == nil {
		return nil
	}
	return k.visit
}

func (k *tracker) visit(addr uint64) {
	own := k.tables[0]
	if own.mark(addr) {
		k.moved = 0
		return
	}
	if k.moved != 0 {
		own.mark(addr - k.moved)
	}
	for _, table := range k.tables[1:] {
		k.visitObject(table, addr)
	}
}

// visitObject asks the PC, which is slow, only if the answer may mark a line.
func (k *tracker) visitObject(table *lineTable, addr uint64) {
	i, found := table.find(addr)
	switch {
	case found && table.ran[i]:
	case k.pc == nil:
		table.mark(addr)
	default:
		info, linked := k.pc.Locate(addr)
		if info == table.info {
			table.mark(linked)
		}
	}
}

func (t *lineTable) mark(addr uint64) bool {
	i, found := t.find(addr)
	if found {
		t.ran[i] = true
	}
	return found
}

func (t *lineTable) find(addr uint64) (index int, found bool) {
	lines := t.info.Lines
	holds := func(i int) bool { return i >= 0 && i < len(lines) && addr-lines[i].Addr < lines[i].Size }
	index = t.last
	if !holds(index) {
		index++
	}
	if !holds(index) {
		index = sort.Search(len(lines), func(i int) bool { return lines[i].Addr > addr }) - 1
	}
	if holds(index) {
		t.last = index
	}
	return index, holds(index)
}
