// Package object collects the instructions that a back end emits, and links
// them: it sizes branches, fills in addresses and records debugging information.
package object

import (
	"fmt"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// Label is a place in the code that may not be known yet. The first ones are
// the program's own, numbered as in its syntax.
type Label int32

// position is a place in a Buffer whose branches have no size yet.
type position struct{ at, branches, segment int32 }

// Reference is a way in which the last bytes of an instruction name a label.
type Reference uint8

// The kinds of reference.
const (
	Absolute32 Reference = iota
	Relative32
	Relative16
	LowWord    // of the linear address
	HighWord   // of the linear address
	Paragraph  // the linear address over 16
	Nibble     // what Paragraph leaves over
	FarPointer // an offset and a code segment
)

type fixup struct {
	end    position
	kind   Reference
	label  Label
	addend int32
}

// Buffer is code under construction.
type Buffer struct {
	mode     x86.Mode
	bytes    []byte // everything but the branches
	branches []branch
	labels   []position
	fixups   []fixup
	segments []position // where each code segment starts
	// encoding is the instruction at hand. The encoder keeps pointers into it,
	// so a local one would be allocated each time.
	encoding x86.Inst
	notes
	err error
}

// New returns a buffer for a program's code, with its labels made.
func New(mode x86.Mode, p *syntax.Program) *Buffer {
	const usualStatement = 12 // bytes
	b := &Buffer{mode: mode, labels: make([]position, len(p.Labels)), segments: []position{{}}}
	b.bytes = make([]byte, 0, usualStatement*len(p.Statements))
	b.lines = make([]lineNote, 0, len(p.Statements))
	b.symbols = make([]symbolNote, 0, len(p.Labels)+runtimeSymbols)
	return b
}

// runtimeSymbols is about how many symbols a back end adds to the program's.
const runtimeSymbols = 32

func (b *Buffer) here() position {
	return position{int32(len(b.bytes)), int32(len(b.branches)), int32(len(b.segments) - 1)}
}

// NewLabel makes a label for Bind to place.
func (b *Buffer) NewLabel() Label {
	b.labels = append(b.labels, position{})
	return Label(len(b.labels) - 1)
}

// Bind places a label at the next byte.
func (b *Buffer) Bind(l Label) { b.labels[l] = b.here() }

// Emit adds an instruction. Its size is that of its first operand, or else the mode's.
func (b *Buffer) Emit(op x86.Op, args ...x86.Arg) {
	word := uint8(2)
	if b.mode == x86.Mode64 {
		word = 8
	}
	in := &b.encoding
	*in = x86.Inst{Op: op, Size: word, AddrSize: word}
	copy(in.Args[:], args)
	if len(args) > 0 && args[0].Size != 0 {
		in.Size = uint8(args[0].Size)
	}
	encoded, err := x86.Append(b.bytes, in, b.mode)
	if err != nil {
		b.err = fmt.Errorf("the compiler made an instruction that does not exist: %w", err)
		return
	}
	b.bytes = encoded
}

// Code adds instructions that are already encoded.
func (b *Buffer) Code(code ...byte) { b.bytes = append(b.bytes, code...) }

// Data adds bytes that a listing should not decode.
func (b *Buffer) Data(data []byte) {
	start := b.here()
	b.Code(data...)
	b.data = append(b.data, span{start, b.here()})
}

// Refer makes the end of the last instruction name the address of l plus addend.
func (b *Buffer) Refer(kind Reference, l Label, addend int32) {
	b.fixups = append(b.fixups, fixup{b.here(), kind, l, addend})
}

// Jump adds a jump, in the shortest form that reaches l.
func (b *Buffer) Jump(l Label) {
	b.branches = append(b.branches, branch{from: b.here(), to: l, always: true})
}

// JumpIf adds a conditional jump.
func (b *Buffer) JumpIf(cond x86.Cond, l Label) {
	b.branches = append(b.branches, branch{from: b.here(), to: l, cond: cond})
}

// Call adds a near call.
func (b *Buffer) Call(l Label) {
	if b.mode == x86.Mode64 {
		b.Code(opCall, 0, 0, 0, 0)
		b.Refer(Relative32, l, 0)
	} else {
		b.Code(opCall, 0, 0)
		b.Refer(Relative16, l, 0)
	}
}

// CallFar adds a 16-bit call that reaches any segment.
func (b *Buffer) CallFar(l Label) {
	b.Code(opCallFar, 0, 0, 0, 0)
	b.Refer(FarPointer, l, 0)
}

// NewSegment starts a 16-bit code segment. Control must not fall into it.
func (b *Buffer) NewSegment() { b.segments = append(b.segments, b.here()) }

// SegmentSize is the most that the current segment can come to.
func (b *Buffer) SegmentSize() int {
	start := b.segments[len(b.segments)-1]
	return len(b.bytes) - int(start.at) + longestBranch*(len(b.branches)-int(start.branches))
}
