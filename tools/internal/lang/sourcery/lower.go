package sourcery

import (
	_ "embed" // for the library
	"fmt"
	"maps"
	"slices"
	"strconv"

	"example.com/bootlab/tools/internal/lang/lower"
)

//go:embed runtime.s4
var library string

// Lower returns the program as stage-4 text, for either target. For a debugger,
// each source line and label also gets code that runs when the counter is there.
func (p *Program) Lower(debugger bool) string {
	const cellBytes, cellsPastEnd = 4, 2
	w := lower.NewWriter(p.file.Name)
	w.Define("RT_CELL_COUNT", len(p.Cells))
	w.Define("RT_REACHABLE_CELLS", min(len(p.Cells), reference))
	w.Global("pc", 8)
	w.Global("stop_at", 8)
	w.Global("cells", cellBytes*(len(p.Cells)+cellsPastEnd))
	w.Start("rt_load()")
	if debugger && len(p.Cells) > 0 {
		w.Start("main()")
		p.lowerLines(w)
	} else {
		w.Start("rt_run()")
	}
	w.Start("rt_exit(0)")

	w.Data("rt_program")
	for i := 0; i < len(p.Cells); {
		line := p.Lines[i]
		text := fmt.Appendf(nil, "@%d", line)
		for ; i < len(p.Cells) && p.Lines[i] == line; i++ {
			text = strconv.AppendInt(append(text, ' '), int64(p.Cells[i]), 16)
		}
		w.MoreData(string(text), p.file.Line(line))
	}
	w.MoreData("\x00", "")
	return w.Finish(library)
}

// lowerLines writes main, which has a piece for each stretch of cells that
// starts a line or bears a label. A piece runs one instruction.
func (p *Program) lowerLines(w *lower.Writer) {
	names := lower.NewNames("sc_", "main", "stop", "pc", "stop_at", "cells")
	labels := map[int][]string{}
	for _, name := range slices.Sorted(maps.Keys(p.Labels)) {
		labels[p.Labels[name]] = append(labels[p.Labels[name]], names.Fresh(name))
	}
	var starts []int
	for cell := range p.Cells {
		if cell == 0 || p.Lines[cell] != p.Lines[cell-1] || labels[cell] != nil {
			starts = append(starts, cell)
		}
	}
	w.Enable("debugger")
	w.At(p.Lines[0], "")
	w.Function("main")
	w.Label("rt_jump")
	w.Statement("if pc ]= RT_CELL_COUNT goto rt_cell_%x", len(p.Cells))
	searchCells(w, starts)
	for i, start := range starts {
		end := len(p.Cells)
		if i+1 < len(starts) {
			end = starts[i+1]
		}
		w.At(p.Lines[start], p.file.Line(p.Lines[start]))
		for _, name := range labels[start] {
			w.Label(name)
		}
		w.Label(fmt.Sprintf("rt_cell_%x", start))
		w.Statement("rt_run()")
		w.Statement("if pc [ %#x goto rt_jump", start)
		w.Statement("if pc [ %#x goto rt_cell_%x", end, start)
		w.Statement("if pc != %#x goto rt_jump", end)
	}
	w.Label(fmt.Sprintf("rt_cell_%x", len(p.Cells)))
	w.Statement("return")
}

// searchCells goes to the piece that holds pc, by halving.
func searchCells(w *lower.Writer, starts []int) {
	if len(starts) == 1 {
		w.Statement("goto rt_cell_%x", starts[0])
		return
	}
	half := len(starts) / 2
	w.Statement("if pc ]= %#x goto rt_from_%[1]x", starts[half])
	searchCells(w, starts[:half])
	w.Label(fmt.Sprintf("rt_from_%x", starts[half]))
	searchCells(w, starts[half:])
}
