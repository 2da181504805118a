package asm

import (
	"cmp"
	"slices"

	"example.com/bootlab/asm/source"
)

// firstFreeAddress is the end of a PC's interrupt vectors and BIOS data. A lower
// origin can only be an offset in some other segment.
const firstFreeAddress = 0x500

// linear returns the address at which a location will be when the program runs.
func (a *assembler) linear(l location) uint64 {
	s := l.section
	if a.options.LoadAddress != 0 && a.origin < firstFreeAddress && !s.explicitVirtual.set && s.address == s.start {
		return a.options.LoadAddress + uint64(s.start-a.origin+l.offset)
	}
	return uint64(s.address + l.offset)
}

// measureLabel counts bytes towards the size of the last label, if they are of the first line after it.
func (a *assembler) measureLabel(size int64) {
	s := a.labelled
	switch {
	case s == nil:
	case s.section == a.here.section && (s.size == 0 || a.labelledLine == a.at.outermost()):
		s.size, a.labelledLine = s.size+size, a.at.outermost()
		s.unit = a.labelledLine.unit
	default:
		a.labelled = nil
	}
}

// codeRuns joins the instructions that follow one another.
func (a *assembler) codeRuns() (runs []source.Code) {
	var run span
	for i, s := range a.code {
		if i > 0 && run.end() == s.location && run.mode == s.mode {
			run.size += s.size
		} else {
			run, runs = s, append(runs, source.Code{Addr: a.linear(s.location), Bits: uint8(s.mode)})
		}
		runs[len(runs)-1].Bytes = s.section.data[run.offset:][:run.size]
	}
	return runs
}

func (a *assembler) debugInfo() *source.DebugInfo {
	lines := make([]source.Line, len(a.code))
	for i, s := range a.code {
		lines[i] = source.Line{Addr: a.linear(s.location), Size: uint64(s.size), Pos: s.line.shown}
	}
	if len(a.sections) > 1 {
		slices.SortStableFunc(lines, func(x, y source.Line) int { return cmp.Compare(x.Addr, y.Addr) })
	}
	info := &source.DebugInfo{Lines: lines[:0], Code: a.codeRuns()}
	var last *source.Line
	for _, l := range lines {
		switch {
		case last != nil && l.Addr < last.Addr+last.Size: // overlays share addresses; the first wins
		case last != nil && l.Addr == last.Addr+last.Size && l.Pos == last.Pos:
			last.Size += l.Size
		default:
			info.Lines = append(info.Lines, l)
			last = &info.Lines[len(info.Lines)-1]
		}
	}
	for _, s := range a.ordered {
		if s.isLabel && s.pass != 0 && s.section != nil && !s.generated() {
			symbol := source.Symbol{Name: s.name, Addr: a.linear(s.location)}
			_, isCode := info.PosAt(symbol.Addr)
			if !isCode {
				symbol.Size, symbol.Unit = uint64(s.size), s.unit
			}
			info.Symbols = append(info.Symbols, symbol)
		}
	}
	slices.SortStableFunc(info.Symbols, func(x, y source.Symbol) int { return cmp.Compare(x.Addr, y.Addr) })
	return info
}
