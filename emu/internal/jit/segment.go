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
	case in.Op == x86.POP:
		return (*builder).popSegment
	}
	return func(b *builder, in *x86.Inst) {
		source := b.resolve(in, writes).Args[1]
		source.Size = 2
		if source.Kind == x86.RegArg {
			source = guest(source.Reg.Num(), 2)
		}
		b.loadSegment(first, source)
	}
}

func selectorOf(segment x86.Reg) x86.Arg { return inArena(atSelectors+2*int64(segment.Num()), 2) }

func (b *builder) moveFromSegment(in *x86.Inst) {
	target := b.resolve(in, writes).Args[0]
	b.load(scratch, selectorOf(in.Args[1].Reg))
	b.store(target, scratch)
}

func (b *builder) loadSegment(segment x86.Reg, selector x86.Arg) {
	b.load(address, selector)
	b.checkSelector(address.sized(2))
	b.setSegment(segment, address.sized(2))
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
	b.emit(x86.MOV, selectorOf(segment), address.sized(2))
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
