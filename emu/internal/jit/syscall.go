package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// SYSCALL and SYSRET change the level without leaving host code, from 64-bit code to 64-bit code.

// requireSystemCalls leaves scratch pointing at the CPU.
func (b *builder) requireSystemCalls() {
	b.mayBailOut()
	b.saveFlags()
	b.emit(x86.TEST, b.inCPU(scratch, cpu.AtEFER, 1), constant(cpu.EFERSCE))
	b.bailOutIf(x86.CondE)
}

// rareFlags are the system flags with which a change of level is left to the interpreter.
const rareFlags = cpu.FlagTF | cpu.FlagIOPL | cpu.FlagNT | cpu.FlagRF | cpu.FlagAC | cpu.FlagID

// requireUsualFlags comes before a change of level.
func (b *builder) requireUsualFlags() {
	b.emit(x86.TEST, scratch.at(cpu.AtFlags, 4), constant(rareFlags))
	b.bailOutIf(x86.CondNE)
}

func (b *builder) systemCall(*x86.Inst) {
	b.requireSystemCalls()
	b.requireUsualFlags()
	b.composeFlags()
	b.store(guest(cpu.R11, 8), scratch)
	b.emit(x86.MOV, address.dword(), b.inCPU(address, cpu.AtFlagMask, 4))
	b.emit(x86.NOT, address.dword())
	b.emit(x86.AND, address.dword(), scratch.dword())
	b.setFlagsAndIF()
	b.emit(x86.MOV, hostCX.qword(), constant(int64(b.step().next)))
	b.changed(guest(cpu.CX, 8))

	b.emit(x86.MOVZX, address.dword(), b.inCPU(scratch, cpu.AtSTAR+4, 2))
	b.emit(x86.AND, address.dword(), constant(^3))
	b.enterLevel(0, 0, 8)
	b.emit(x86.MOV, address.qword(), scratch.at(cpu.AtLSTAR, 8))
	b.goToContext(b.context &^ cpu.User)
}

func (b *builder) systemReturn(*x86.Inst) {
	flags := place(guest(cpu.R11, 4))
	b.requireSystemCalls()
	b.requireUsualFlags()
	b.requireSupervisor()
	b.emit(x86.TEST, flags, constant(rareFlags))
	b.bailOutIf(x86.CondNE)
	b.requireNoInterrupt(flags)
	b.emit(x86.MOV, address.dword(), flags)
	b.setFlagsAndIF()

	b.emit(x86.MOVZX, address.dword(), b.inCPU(scratch, cpu.AtSTAR+6, 2))
	b.emit(x86.OR, address.dword(), constant(3))
	b.enterLevel(3, 16, 8)
	b.emit(x86.MOV, address.qword(), hostCX.qword())
	b.goToContext(b.context | cpu.User)
}

// requireNoInterrupt leaves it to the interpreter to load flags that let a waiting interrupt in. It is for level 0, and uses scratch.
func (b *builder) requireNoInterrupt(flags x86.Arg) {
	b.emit(x86.MOV, scratch.dword(), inArena(atGuardedFlags, 4))
	b.emit(x86.AND, scratch.dword(), flags)
	b.emit(x86.TEST, scratch.dword(), constant(cpu.FlagIF))
	b.bailOutIf(x86.CondNE)
}

// setFlagsAndIF takes the arithmetic flags, DF and IF from address.
func (b *builder) setFlagsAndIF() {
	b.emit(x86.MOV, scratch.dword(), address.dword())
	b.emit(x86.XOR, scratch.dword(), inArena(atSystemFlags, 4))
	b.emit(x86.AND, scratch.dword(), constant(cpu.FlagIF))
	b.emit(x86.XOR, inArena(atSystemFlags, 4), scratch.dword())
	b.spreadFlags()
}

// enterLevel loads CS and SS for 64-bit code, with the selectors at two distances from the one in address. Scratch points at the CPU.
func (b *builder) enterLevel(level, toCode, toStack int64) {
	ring := level * (cpu.AttrsOuterRing / 3)
	load := func(segment x86.Reg, distance, attrs int64) {
		b.emit(x86.ADD, address.dword(), constant(distance))
		b.emit(x86.MOVZX, address.dword(), address.sized(2))
		b.emit(x86.OR, address.dword(), constant(signExtend((attrs|ring)<<attrShift, 4)))
		b.setFlatSegment(segment, address)
	}
	load(x86.CS, toCode, cpu.AttrsLongCode)
	load(x86.SS, toStack-toCode, cpu.AttrsFlatData)
	b.setLevel(level)
}

// setLevel uses address. Scratch points at the CPU.
func (b *builder) setLevel(level int64) {
	b.emit(x86.MOV, scratch.at(cpu.AtCPL, 1), constant(level))

	// IOPL is 0, so only level 0 may change it and IF. Setting IF needs the interpreter if an interrupt waits.
	guarded, ownIF := int64(cpu.FlagTF|cpu.FlagNT|cpu.FlagAC|cpu.FlagID), int64(0)
	if level == 0 {
		b.emit(x86.MOVZX, address.dword(), scratch.at(cpu.AtIRQ, 1))
		b.emit(x86.IMUL, address.dword(), address.dword(), constant(cpu.FlagIF))
		b.emit(x86.OR, address.dword(), constant(guarded|cpu.FlagIOPL))
		ownIF = cpu.FlagIF
	} else {
		b.emit(x86.MOV, address.dword(), constant(guarded))
	}
	b.emit(x86.MOV, inArena(atGuardedFlags, 4), address.dword())
	b.emit(x86.MOV, inArena(atOwnIF, 4), constant(ownIF))
}

// goToContext jumps to the target in address, in a context whose low half is the same. Scratch points at the CPU.
func (b *builder) goToContext(x cpu.Context) {
	b.emit(x86.MOV, scratch.at(cpu.AtContext+4, 4), constant(int64(int32(x>>32))))
	b.step().reads, b.step().branches = allFlags, true
	b.lookUpIn(x)
}
