package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

func productTranslation(in *x86.Inst, _ cpu.Context) translation {
	switch in.Op {
	case x86.MUL, x86.IMUL:
		return (*builder).multiply
	case x86.DIV:
		return (*builder).divide
	case x86.IDIV:
		if in.Size == 8 {
			return (*builder).divideLong
		}
		return (*builder).divideSigned
	default:
		return nil
	}
}

func (b *builder) multiply(in *x86.Inst) {
	e := effect{allFlags, flagC | flagO, flagA}
	resolved := b.resolve(in, reads)
	k := b.planThunk(e)
	low := resolved.Args[0]
	switch {
	case in.Args[2].Kind != x86.None:
		b.passThrough(resolved, writes)
	case in.Args[1].Kind != x86.None:
		b.passThrough(resolved, updates)
	default:
		low = guest(cpu.AX, low.Size)
		b.load(address, resolved.Args[0])
		b.load(scratch, low)
		b.emit(in.Op, address.sized(low.Size))
		b.storePair(low.Size)
	}
	overflow := k.carry()
	k.finish(e, b.resultThunk(allFlags&^e.host, k.output(low)), thunk{owns: e.host, gives: e.host, evaluate: func() {
		b.emit(x86.MOV, scratch.byte(), overflow)
		b.emit(x86.ROR, scratch.byte(), constant(1)) // a 1 becomes the sign, which sets CF and OF
	}})
}

// storePair takes the two halves that the host's MUL or DIV has left.
func (b *builder) storePair(size uint16) {
	if size > 1 {
		b.changed(guest(cpu.DX, size))
	}
	b.store(guest(cpu.AX, max(size, 2)), scratch)
}

// startDivision puts the divisor in address. A division that would fault is the interpreter's.
func (b *builder) startDivision(in *x86.Inst) (size uint16) {
	divisor := b.resolve(in, reads).Args[0]
	b.mayBailOut()
	b.load(address, divisor)
	return divisor.Size
}

func (b *builder) divide(in *x86.Inst) {
	size := b.startDivision(in)
	high := guest(cpu.DX, size)
	if size == 1 {
		high = guestAH
	}
	b.emit(x86.CMP, b.inRegister(high), address.sized(size))
	b.bailOutIf(x86.CondAE)
	b.load(scratch, guest(cpu.AX, max(size, 2)))
	b.emit(x86.DIV, address.sized(size))
	b.storePair(size)
}

// refuseZeroAndMinusOne leaves to the interpreter the divisors with which the host could fault.
func (b *builder) refuseZeroAndMinusOne() {
	b.emit(x86.LEA, scratch.qword(), address.plus(1))
	b.emit(x86.CMP, scratch.qword(), constant(1))
	b.bailOutIf(x86.CondBE)
}

// divideLong takes only a dividend that fits in 64 bits, whose quotient then does too.
func (b *builder) divideLong(in *x86.Inst) {
	b.startDivision(in)
	b.refuseZeroAndMinusOne()
	b.load(scratch, guest(cpu.AX, 8))
	b.emit(x86.SAR, scratch.qword(), constant(63))
	b.emit(x86.CMP, scratch.qword(), hostDX.qword())
	b.bailOutIf(x86.CondNE)
	b.load(scratch, guest(cpu.AX, 8))
	b.emit(x86.IDIV, address.qword())
	b.storePair(8)
}

// divideSigned divides in 64 bits, and then looks at whether the quotient fits.
func (b *builder) divideSigned(in *x86.Inst) {
	size := b.startDivision(in)
	borrowed, quotient := inArena(atBorrowed, 8), inArena(atTemp, 8)
	b.signExtend(address, size)
	b.refuseZeroAndMinusOne()
	b.emit(x86.MOV, borrowed, hostDX.qword())
	b.load(scratch, guest(cpu.AX, max(size, 2)))
	if size > 1 {
		b.emit(x86.SHL, hostDX.qword(), constant(8*int64(size)))
		b.emit(x86.OR, scratch.qword(), hostDX.qword())
	}
	b.signExtend(scratch, 2*size)
	b.encode(&x86.Inst{Op: x86.CWD, Size: 8})
	b.emit(x86.IDIV, address.qword())
	b.emit(x86.MOV, address.qword(), hostDX.qword())
	b.emit(x86.MOV, hostDX.qword(), borrowed)
	b.emit(x86.MOV, quotient, scratch.qword())
	b.signExtend(scratch, size)
	b.emit(x86.CMP, scratch.qword(), quotient)
	b.bailOutIf(x86.CondNE)
	if b.context.Mode() == x86.Mode8086 { // which cannot give the most negative number
		b.emit(x86.CMP, scratch.qword(), constant(-1<<(8*size-1)))
		b.bailOutIf(x86.CondE)
	}
	b.store(guest(cpu.AX, size), scratch)
	if size == 1 {
		b.store(guestAH, address)
	} else {
		b.store(guest(cpu.DX, size), address)
	}
}

func (b *builder) signExtend(r register, size uint16) {
	switch size {
	case 1, 2:
		b.emit(x86.MOVSX, r.qword(), r.sized(size))
	case 4:
		b.emit(x86.MOVSXD, r.qword(), r.dword())
	}
}
