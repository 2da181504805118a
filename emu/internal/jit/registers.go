package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// The operands that translations pass around name guest registers, but host
// memory: a memory operand has been through builder.memory.

// hostRegisters gives the home of each guest register. CX and DX stay where
// shifts and products want them. Those that compilers use least stay in the frame.
var hostRegisters = [16]register{
	cpu.AX: cpu.R8, cpu.CX: cpu.CX, cpu.DX: cpu.DX, cpu.BX: cpu.BX, cpu.SP: cpu.R9, cpu.BP: cpu.BP, cpu.SI: cpu.SI, cpu.DI: cpu.DI,
	cpu.R8: cpu.R10, cpu.R9: toFrame, cpu.R10: toFrame, cpu.R11: toFrame,
	cpu.R12: cpu.R11, cpu.R13: cpu.R12, cpu.R14: cpu.R13, cpu.R15: cpu.R15,
}

// heldBases are the segments whose bases take the place of registers that only 64-bit code has.
var heldBases = [...]struct{ segment, register int }{{cpu.DS, cpu.R8}, {cpu.ES, cpu.R12}, {cpu.SS, cpu.R13}, {cpu.CS, cpu.R14}}

var guestAH = x86.Arg{Kind: x86.RegArg, Size: 1, Reg: x86.HighByte.Reg(cpu.AX)}

// guest returns the low bytes of a guest register.
func guest(n int, size uint16) x86.Arg { return register(n).sized(size) }

func isHighByte(operand x86.Arg) bool { return operand.Reg.Class() == x86.HighByte }

func isGeneral(operand x86.Arg) bool {
	return operand.Kind == x86.RegArg && isGeneralRegister(operand.Reg)
}

func isGeneralRegister(reg x86.Reg) bool { return reg.Class() >= x86.Byte && reg.Class() <= x86.Qword }

// lacksHostRegister reports whether a guest register has no host register to stand for it.
func lacksHostRegister(operand x86.Arg) bool {
	return isGeneral(operand) && (isHighByte(operand) || hostRegisters[operand.Reg.Num()] == toFrame)
}

// place returns the host's name for an operand other than a high byte.
func place(operand x86.Arg) x86.Arg {
	moveHome(&operand)
	return operand
}

// moveHome is place without the copies, which are slow.
func moveHome(operand *x86.Arg) {
	if operand.Kind != x86.RegArg || !isGeneralRegister(operand.Reg) {
		return
	}
	n := operand.Reg.Num()
	if hostRegisters[n] == toFrame {
		*operand = inArena(atRegs+8*int64(n-cpu.R9), operand.Size)
		return
	}
	operand.Reg = classBySize[operand.Size].Reg(int(hostRegisters[n]))
}

// load zero-extends an operand into a host register. For a high byte it uses scratch.
func (b *builder) load(to register, operand x86.Arg) {
	switch {
	case isHighByte(operand):
		home := hostRegisters[operand.Reg.Num()]
		if operand.Reg.Num() == cpu.AX {
			b.emit(x86.MOV, scratch.dword(), home.dword())
			home = scratch
		}
		b.emit(x86.MOVZX, scratch.dword(), home.highByte())
		if to != scratch {
			b.emit(x86.MOV, to.dword(), scratch.dword())
		}
	case operand.Size < 4:
		b.emit(x86.MOVZX, to.dword(), place(operand))
	default:
		b.emit(x86.MOV, to.sized(operand.Size), place(operand))
	}
}

// store writes an operand from scratch or address. For a high byte it uses scratch.
func (b *builder) store(operand x86.Arg, from register) {
	b.changed(operand)
	switch {
	case isHighByte(operand):
		if from != scratch {
			b.emit(x86.MOV, scratch.dword(), from.dword())
		}
		home := hostRegisters[operand.Reg.Num()]
		if operand.Reg.Num() != cpu.AX {
			b.emit(x86.MOV, home.highByte(), scratch.byte())
			return
		}
		b.emit(x86.MOV, scratch.highByte(), scratch.byte())
		b.emit(x86.MOV, scratch.byte(), home.byte())
		b.emit(x86.MOV, home.sized(2), scratch.sized(2))
	case lacksHostRegister(operand) && operand.Size == 4:
		b.emit(x86.MOV, from.dword(), from.dword())
		b.emit(x86.MOV, place(guest(operand.Reg.Num(), 8)), from.qword())
	default:
		b.emit(x86.MOV, place(operand), from.sized(operand.Size))
	}
}

// inRegister returns a host register with an operand's value: its home, or else scratch.
func (b *builder) inRegister(operand x86.Arg) x86.Arg {
	if operand.Kind == x86.RegArg && !lacksHostRegister(operand) {
		return place(operand)
	}
	b.load(scratch, operand)
	return scratch.sized(operand.Size)
}

// changed notes that an operand was written, if it is a general register.
func (b *builder) changed(operand x86.Arg) {
	if isGeneral(operand) {
		b.step().changes |= 1 << operand.Reg.Num()
		b.forgetValue(operand.Reg.Num())
	}
}

// use is what an instruction does with its first operand.
type use uint8

const (
	reads use = 1 << iota
	writes
	updates = reads | writes
)

// passThrough runs an instruction on the host, with registers that have no host register passed through
// scratch and address. Only the first operand may be written.
func (b *builder) passThrough(in x86.Inst, first use) {
	target, source := in.Args[0], in.Args[1]
	if b.dryRun {
		if first&writes != 0 {
			b.changed(target)
		}
		return
	}
	in.Seg, in.Rep, in.Lock, in.AddrSize = x86.NoReg, x86.NoRep, false, 0
	for i := range in.Args {
		moveHome(&in.Args[i])
	}
	usedInFrame := takesMemorySource(in.Op) && !isHighByte(source) && target.Kind == x86.RegArg
	if lacksHostRegister(source) && !usedInFrame {
		via := scratch
		if lacksHostRegister(target) { // so neither is memory
			via = address
		}
		b.load(via, source)
		in.Args[1] = via.sized(source.Size)
	}
	if lacksHostRegister(target) {
		in.Args[0] = scratch.sized(target.Size)
		if first&reads != 0 {
			b.load(scratch, target)
		}
	}
	b.encode(&in)
	if first&writes != 0 {
		b.changed(target)
		switch {
		case !lacksHostRegister(target):
		case target.Size == 4 && isGeneral(target): // scratch has lost its upper half already
			b.store(guest(target.Reg.Num(), 8), scratch)
		default:
			b.store(target, scratch)
		}
	}
}

// takesMemorySource reports whether a source register in the frame can be used where it lies.
func takesMemorySource(op x86.Op) bool {
	return op >= x86.ADD && op <= x86.CMP || op == x86.MOV || op == x86.MOVZX || op == x86.MOVSX || op == x86.MOVSXD || op == x86.CMOVCC
}

// advance adds a constant to a guest register that has a host register, and leaves the flags alone.
func (b *builder) advance(n int, size uint16, delta int64) {
	before := b.values[n]
	b.emit(x86.LEA, place(guest(n, size)), hostRegisters[n].plus(delta))
	b.changed(guest(n, size))
	b.derive(guest(n, size), before, delta)
}
