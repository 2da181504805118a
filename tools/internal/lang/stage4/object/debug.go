package object

import (
	"cmp"
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// notes say what the code is, for debuggers and listings.
type notes struct {
	lines   []lineNote
	symbols []symbolNote
	frames  []frameNote
	data    []span
	inlined []inlinedNote
}

type span struct{ start, end position }

type lineNote struct {
	position
	statement *syntax.Statement
}

type symbolNote struct {
	position
	source.Symbol
}

type frameNote struct {
	position
	kind source.FrameKind
}

// inlinedNote starts an inlined call, or with no name ends the innermost.
type inlinedNote struct {
	position
	source.Inlined
}

// BeginInlined says that the code up to the matching EndInlined stands for a call.
func (b *Buffer) BeginInlined(call source.Inlined) {
	b.inlined = append(b.inlined, inlinedNote{b.here(), call})
}

// EndInlined ends the innermost inlined call.
func (b *Buffer) EndInlined() { b.BeginInlined(source.Inlined{}) }

// Line says that the code from here on is that of s, which may be nil.
func (b *Buffer) Line(s *syntax.Statement) { b.lines = append(b.lines, lineNote{b.here(), s}) }

// Symbol names the next byte. A function lasts until the next one starts.
func (b *Buffer) Symbol(s source.Symbol) { b.symbols = append(b.symbols, symbolNote{b.here(), s}) }

// Function starts a function of the back end's own.
func (b *Buffer) Function(name string, frame source.FrameKind) {
	b.Line(nil)
	b.Symbol(source.Symbol{Name: name, Kind: source.Function})
	b.Frame(frame)
}

// Frame says how to find the caller of the code from here on.
func (b *Buffer) Frame(kind source.FrameKind) { b.frames = append(b.frames, frameNote{b.here(), kind}) }

func (l *Linked) debugInfo() *source.DebugInfo {
	b := l.buffer
	end := l.address(b.here())
	d := &source.DebugInfo{Lines: make([]source.Line, 0, len(b.lines)), Symbols: make([]source.Symbol, len(b.symbols))}
	for i, note := range b.lines {
		line := source.Line{Addr: l.address(note.position)}
		line.Size = end - line.Addr
		if i+1 < len(b.lines) {
			line.Size = l.address(b.lines[i+1].position) - line.Addr
		}
		if line.Size == 0 || note.statement == nil || note.statement.Pos.Line == 0 {
			continue
		}
		line.Pos = note.statement.Pos
		n := len(d.Lines) - 1
		if n >= 0 && d.Lines[n].Pos == line.Pos && d.Lines[n].Addr+d.Lines[n].Size == line.Addr &&
			note.statement.Kind != syntax.Enter {
			d.Lines[n].Size += line.Size
		} else {
			d.Lines = append(d.Lines, line)
		}
	}
	next := end
	for i := len(b.symbols) - 1; i >= 0; i-- {
		s := &d.Symbols[i]
		*s = b.symbols[i].Symbol
		s.Addr = l.address(b.symbols[i].position)
		if s.Kind == source.Function {
			s.Size, next = next-s.Addr, s.Addr
		}
	}
	inlined := b.inlined
	for i := range d.Symbols {
		s := &d.Symbols[i]
		if s.Kind == source.Function {
			s.Inlined, inlined = l.nest(inlined, s.Addr+s.Size)
		}
	}
	for i, note := range b.frames {
		frame := source.Frame{Addr: l.address(note.position), Kind: note.kind}
		frame.Size = end - frame.Addr
		if i+1 < len(b.frames) {
			frame.Size = l.address(b.frames[i+1].position) - frame.Addr
		}
		if frame.Size > 0 {
			d.Frames = append(d.Frames, frame)
		}
	}
	return d
}

// nest takes the calls that start before limit, up to the end of an outer one.
func (l *Linked) nest(notes []inlinedNote, limit uint64) (calls []source.Inlined, rest []inlinedNote) {
	for len(notes) > 0 && notes[0].Name != "" && l.address(notes[0].position) < limit {
		call := notes[0].Inlined
		call.Addr = l.address(notes[0].position)
		call.Inlined, notes = l.nest(notes[1:], limit)
		call.Size = l.address(notes[0].position) - call.Addr
		calls, notes = append(calls, call), notes[1:]
	}
	return calls, notes
}

// AddVariables adds symbols for memory outside the code.
func (l *Linked) AddVariables(variables []source.Symbol) {
	l.Debug.Symbols = append(l.Debug.Symbols, variables...)
	slices.SortStableFunc(l.Debug.Symbols, func(a, b source.Symbol) int { return cmp.Compare(a.Addr, b.Addr) })
}
