package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

func stackTranslation(in *x86.Inst, x cpu.Context) translation {
	target := in.Args[0]
	switch in.Op {
	case x86.PUSH:
		return (*builder).pushOperand
	case x86.POP:
		// An address that uses SP takes it from after the pop.
		if target.Kind == x86.RegArg || target.Base == x86.NoReg || target.Base.Num() != cpu.SP {
			return (*builder).pop
		}
	case x86.LEAVE:
		return (*builder).leave
	case x86.ENTER:
		nested := in.Args[1].Value&31 != 0
		if !nested && uint16(in.Size) == stackSize(x) {
			return (*builder).enter
		}
	case x86.PUSHA:
		return (*builder).pushAll
	case x86.POPA:
		return (*builder).popAll
	}
	return nil
}

func (b *builder) stackSize() uint16 { return stackSize(b.context) }

func stackSize(x cpu.Context) uint16 {
	switch {
	case isLong(x):
		return 8
	case x.Has(cpu.Stack32):
		return 4
	}
	return 2
}

// onStack checks some bytes at an offset from SP or BP, and returns their host operand.
func (b *builder) onStack(base int, offset int64, size uint16, write bool) x86.Arg {
	arg := x86.Arg{Kind: x86.MemArg, Size: size, Seg: x86.SS, Base: x86.Qword.Reg(base), Value: offset}
	return b.memory(reference{Arg: arg, addrSize: b.stackSize(), write: write})
}

// blockOnStack is onStack for several values.
func (b *builder) blockOnStack(offset int64, size uint16, write bool) x86.Arg {
	arg := x86.Arg{Kind: x86.MemArg, Size: size, Seg: x86.SS, Base: x86.Qword.Reg(cpu.SP), Value: offset}
	return b.memory(reference{Arg: arg, addrSize: b.stackSize(), write: write, pieces: true})
}

// spill puts a memory operand's value aside, out of the way of the next reference.
func (b *builder) spill(operand x86.Arg) x86.Arg {
	if operand.Kind != x86.MemArg {
		return operand
	}
	temp := inArena(atTemp, operand.Size)
	b.copyTo(temp, operand)
	return temp
}

// push takes a register, a constant, or what has been put aside.
func (b *builder) push(operand x86.Arg, size uint16) {
	top := b.onStack(cpu.SP, -int64(size), size, true)
	if size == 8 && operand.Kind == x86.ImmArg && !fits32(operand.Value) {
		b.emit(x86.MOV, scratch.qword(), operand)
		b.store(top, scratch)
	} else {
		b.copyTo(top, operand)
	}
	b.advance(cpu.SP, b.stackSize(), -int64(size))
}

func (b *builder) pushOperand(in *x86.Inst) {
	b.push(b.spill(b.resolve(in, reads).Args[0]), uint16(in.Size))
}

func (b *builder) pushSegment(in *x86.Inst) {
	size := uint16(in.Size)
	top := b.onStack(cpu.SP, -int64(size), size, true)
	b.load(scratch, b.selectorOf(in.Args[0].Reg))
	b.store(top, scratch)
	b.advance(cpu.SP, b.stackSize(), -int64(size))
}

func (b *builder) pop(in *x86.Inst) {
	target, size := in.Args[0], uint16(in.Size)
	top := b.onStack(cpu.SP, 0, size, false)
	switch {
	case target.Kind == x86.MemArg:
		top = b.spill(top)
		target = b.resolve(in, writes).Args[0]
	case target.Reg.Num() == cpu.SP:
		top = b.spill(top)
		b.advance(cpu.SP, b.stackSize(), int64(size))
		b.copyTo(target, top)
		return
	}
	b.copyTo(target, top)
	b.advance(cpu.SP, b.stackSize(), int64(size))
}

func (b *builder) leave(in *x86.Inst) {
	size, sp := uint16(in.Size), guest(cpu.SP, b.stackSize())
	top, frame := b.onStack(cpu.BP, 0, size, false), b.values[cpu.BP]
	b.emit(x86.LEA, place(sp), hostRegisters[cpu.BP].plus(int64(size)))
	b.changed(sp)
	b.derive(sp, frame, int64(size))
	b.copyTo(guest(cpu.BP, size), top)
}

func (b *builder) enter(in *x86.Inst) {
	size, room := uint16(in.Size), int64(uint16(in.Args[0].Value))
	b.onStack(cpu.SP, -int64(size)-room, size, true) // the chip tries the new top, without writing it
	b.push(guest(cpu.BP, size), size)
	frame := b.values[cpu.SP]
	b.copyTo(guest(cpu.BP, size), guest(cpu.SP, size))
	b.derive(guest(cpu.BP, size), frame, 0)
	b.advance(cpu.SP, size, -room)
}

func (b *builder) pushAll(in *x86.Inst) {
	size := uint16(in.Size)
	block := b.blockOnStack(-8*int64(size), 8*size, true)
	for n := cpu.AX; n <= cpu.DI; n++ {
		b.copyTo(piece(block, cpu.DI-n, size), guest(n, size))
	}
	b.advance(cpu.SP, b.stackSize(), -8*int64(size))
}

func (b *builder) popAll(in *x86.Inst) {
	size := uint16(in.Size)
	block := b.blockOnStack(0, 8*size, false)
	for n := cpu.AX; n <= cpu.DI; n++ {
		if n != cpu.SP {
			b.copyTo(guest(n, size), piece(block, cpu.DI-n, size))
		}
	}
	b.advance(cpu.SP, b.stackSize(), 8*int64(size))
}
