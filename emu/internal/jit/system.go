package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// systemTranslation covers the flags as a word, and the interrupt flag. Virtual-8086
// mode has rules of its own for them, and no context tells it from other 16-bit code of level 3.
func systemTranslation(in *x86.Inst, x cpu.Context) translation {
	if x.Has(cpu.User) && x.Mode() == x86.Mode16 {
		return nil
	}
	switch in.Op {
	case x86.PUSHF:
		return (*builder).pushFlags
	case x86.POPF:
		return (*builder).popFlags
	case x86.CLI:
		return (*builder).disableInterrupts
	case x86.STI:
		return (*builder).enableInterrupts
	default:
		return nil
	}
}

const overflowBit, directionBit = 11, 10

func (b *builder) pushFlags(in *x86.Inst) {
	b.mayBailOut()
	b.saveFlags()
	b.composeFlags()
	b.emit(x86.MOV, inArena(atTemp, 8), scratch.qword())
	b.push(inArena(atTemp, uint16(in.Size)), uint16(in.Size))
}

// composeFlags puts EFLAGS together in scratch, from the frame. It uses address.
func (b *builder) composeFlags() {
	const highByte = 8
	// The product has a second copy of the flagSet, whose OF the shift brings to its place.
	b.emit(x86.MOVZX, scratch.dword(), inArena(atFlags, 2))
	b.emit(x86.IMUL, scratch.dword(), scratch.dword(), constant(1+1<<(overflowBit+highByte)))
	b.emit(x86.SHR, scratch.dword(), constant(highByte))
	b.emit(x86.AND, scratch.dword(), constant(cpu.ArithmeticFlags))
	b.emit(x86.MOV, address.dword(), inArena(atStride, 4))
	b.emit(x86.AND, address.dword(), constant(cpu.FlagDF))
	b.emit(x86.OR, scratch.dword(), address.dword())
	b.emit(x86.OR, scratch.dword(), inArena(atSystemFlags, 4))
}

func (b *builder) popFlags(in *x86.Inst) {
	size := uint16(in.Size)
	b.load(address, b.onStack(cpu.SP, 0, size, false))
	b.mayBailOut()
	b.emit(x86.MOV, scratch.dword(), address.dword())
	b.emit(x86.XOR, scratch.dword(), inArena(atSystemFlags, 4))
	b.emit(x86.TEST, inArena(atGuardedFlags, min(size, 4)), scratch.sized(min(size, 4)))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.AND, scratch.dword(), inArena(atOwnIF, 4))
	b.emit(x86.XOR, inArena(atSystemFlags, 4), scratch.dword())
	b.spreadFlags()
	b.advance(cpu.SP, b.stackSize(), int64(size))
}

// spreadFlags takes the arithmetic flags and DF from address.
func (b *builder) spreadFlags() {
	b.emit(x86.IMUL, scratch.dword(), address.dword(), constant(1<<8))
	b.emit(x86.BT, address.dword(), constant(overflowBit))
	b.emit(x86.ADC, scratch.dword(), constant(0))
	b.emit(x86.MOV, inArena(atFlags, 4), scratch.dword())
	b.wroteFlags(effect{writes: allFlags})
	b.flags.saved = allFlags

	b.emit(x86.BT, address.dword(), constant(directionBit))
	b.emit(x86.SBB, scratch.qword(), scratch.qword())
	b.emit(x86.OR, scratch.qword(), constant(1))
	b.emit(x86.MOV, inArena(atStride, 8), scratch.qword())
}

func (b *builder) requireOwnIF() {
	b.mayBailOut()
	b.emit(x86.CMP, inArena(atOwnIF, 4), constant(0))
	b.bailOutIf(x86.CondE)
}

func (b *builder) disableInterrupts(*x86.Inst) {
	b.requireOwnIF()
	b.emit(x86.AND, inArena(atSystemFlags, 4), constant(^cpu.FlagIF))
}

func (b *builder) enableInterrupts(*x86.Inst) {
	b.requireOwnIF()
	b.emit(x86.TEST, inArena(atGuardedFlags, 4), constant(cpu.FlagIF))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.TEST, inArena(atSystemFlags, 4), constant(cpu.FlagIF))
	wasSet := b.jump(x86.CondNE)
	b.emit(x86.OR, inArena(atSystemFlags, 4), constant(cpu.FlagIF))
	b.emit(x86.MOV, scratch.qword(), budget)
	b.emit(x86.SUB, scratch.qword(), constant(int64(b.index+1)))
	b.emit(x86.MOV, inArena(atBudgetAfterSTI, 8), scratch.qword())
	b.land(wasSet)
}
