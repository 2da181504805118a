package jit

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// segmentTranslation covers reading any segment register, and loading those of
// real mode that neither hold back interrupts nor move the code.
func segmentTranslation(in *x86.Inst, x cpu.Context) translation {
	first := in.Args[0].Reg
	switch {
	case in.Op == x86.PUSH:
		return (*builder).pushSegment
	case first.Class() != x86.Segment:
		return (*builder).moveFromSegment
	case !x.Has(cpu.Real) || first == x86.CS || first == x86.SS:
		return nil
	}
	return (*builder).loadParagraph
}

// selectorOf returns the host operand for a segment register. Outside real mode it uses scratch.
func (b *builder) selectorOf(segment x86.Reg) x86.Arg {
	if b.context.Has(cpu.Real) {
		return inArena(atSelectors+2*int64(segment.Num()), 2)
	}
	return b.inCPU(scratch, segmentPlace(segment), 2)
}

// selectorToLoad returns the source of a MOV or POP to a segment register.
func (b *builder) selectorToLoad(in *x86.Inst) x86.Arg {
	if in.Op == x86.POP {
		return field(b.onStack(cpu.SP, 0, uint16(in.Size), false), 0, 2)
	}
	source := b.resolve(in, writes).Args[1]
	if source.Kind == x86.RegArg {
		return guest(source.Reg.Num(), 2)
	}
	return field(source, 0, 2)
}

func (b *builder) moveFromSegment(in *x86.Inst) {
	target := b.resolve(in, writes).Args[0]
	b.load(scratch, b.selectorOf(in.Args[1].Reg))
	b.store(target, scratch)
}

func (b *builder) loadParagraph(in *x86.Inst) {
	b.load(address, b.selectorToLoad(in))
	b.checkSelector(address.sized(2))
	b.setSegment(in.Args[0].Reg, address.sized(2))
	if in.Op == x86.POP {
		b.advance(cpu.SP, b.stackSize(), int64(in.Size))
	}
}

// checkSelector makes sure that a new base will leave DirectReads true.
func (b *builder) checkSelector(selector x86.Arg) {
	if b.context.Has(cpu.DirectReads) {
		b.mayBailOut()
		b.emit(x86.MOVZX, scratch.dword(), selector)
		b.emit(x86.SHL, scratch.dword(), constant(4))
		b.emit(x86.SUB, scratch.dword(), inArena(atSlowBasesFirst, 4))
		b.emit(x86.CMP, scratch.dword(), inArena(atSlowBasesCount, 4))
		b.bailOutIf(x86.CondB)
	}
}

func (b *builder) setSegment(segment x86.Reg, selector x86.Arg) {
	b.emit(x86.MOVZX, address.dword(), selector)
	b.emit(x86.MOV, b.selectorOf(segment), address.sized(2))
	b.emit(x86.MOV, inArena(atReloaded+int64(segment.Num()), 1), constant(1))
	base, held := b.heldBase(segment)
	if !held {
		base = scratch
	}
	b.emit(x86.LEA, scratch.dword(), indexed(address.plus(0), address, 1))
	b.emit(x86.LEA, base.dword(), indexed(x86.Arg{Kind: x86.MemArg}, scratch, 8))
	if !held {
		b.emit(x86.MOV, inWindow(segment, unsafe.Offsetof(cpu.Window{}.Base)), base.qword())
	}
	b.forgetSegment(segment)
}
