package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// The host has too few registers for 64-bit code, so three of the guest's lie in the frame. In a loop that
// uses one of those much, it trades places with another, and is translated as if the guest had named that one.

// inFrame are the registers that have no host register.
var inFrame = [...]int{cpu.R9, cpu.R10, cpu.R11}

// renaming gives, for each of inFrame, one more than the register that it has traded places with, or 0.
type renaming [len(inFrame)]uint8

// apply trades the places, or trades them back.
func (r *renaming) apply(regs *[16]uint64) {
	if r[0]|r[1]|r[2] == 0 {
		return
	}
	for i, partner := range r {
		if partner != 0 {
			regs[inFrame[i]], regs[partner-1] = regs[partner-1], regs[inFrame[i]]
		}
	}
}

// of returns the name that a register has in the renaming.
func (r *renaming) of(n int) int {
	for i, partner := range r {
		switch {
		case int(partner) == n+1:
			return inFrame[i]
		case partner != 0 && inFrame[i] == n:
			return int(partner - 1)
		}
	}
	return n
}

// rename moves the registers from their places in one renaming to those in another. It uses scratch.
func (a *assembler) rename(from, to renaming) {
	for _, side := range [...]renaming{from, to} {
		for i, partner := range side {
			if partner == 0 || from[i] == to[i] {
				continue
			}
			slot, home := place(guest(inFrame[i], 8)), place(guest(int(partner-1), 8))
			a.emit(x86.MOV, scratch.qword(), slot)
			a.emit(x86.MOV, slot, home)
			a.emit(x86.MOV, home, scratch.qword())
		}
	}
}

// renameRegisters chooses the trace's renaming, and applies it to the path's instructions.
func (b *builder) renameRegisters() {
	r := b.chooseRenaming()
	if r == (renaming{}) {
		return
	}
	b.trace.renaming = r
	for i := range b.insts {
		for j := range b.insts[i].Args {
			arg := &b.insts[i].Args[j]
			arg.Reg, arg.Base, arg.Index = r.ofRegister(arg.Reg), r.ofRegister(arg.Base), r.ofRegister(arg.Index)
		}
	}
}

func (r *renaming) ofRegister(reg x86.Reg) x86.Reg {
	if !isGeneralRegister(reg) {
		return reg
	}
	return reg.Class().Reg(r.of(reg.Num()))
}
