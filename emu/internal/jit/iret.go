package jit

import (
	"math"
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// IRET stays in host code if it finds the same selectors and descriptors as one
// that the interpreter has taken by its short way. It then has the same outcome.

// The values that IRET pops.
const (
	poppedIP = iota
	poppedCS
	poppedFlags
	poppedSP
	poppedSS
	poppedValues
)

func popped(n int, size uint16) x86.Arg { return inArena(atPopped+8*int64(n), size) }

func mayReturnFlat(in *x86.Inst, x cpu.Context) bool {
	if isLong(x) {
		return in.Size == 8
	}
	return in.Size == 4 && x.Has(cpu.Stack32) && x.CodeBase() == 0
}

func (b *builder) interruptReturn(in *x86.Inst) {
	size := uint16(in.Size)
	b.requirePlainReturn()
	values := uint16(poppedSP)
	if isLong(b.context) {
		values = poppedValues
	}
	b.keepPopped(b.blockOnStack(0, values*size, false), poppedIP, size)
	b.requireNoInterrupt(popped(poppedFlags, 4))
	b.emit(x86.MOV, scratch.dword(), popped(poppedFlags, 4))
	b.emit(x86.XOR, scratch.dword(), inArena(atSystemFlags, 4))
	b.emit(x86.TEST, scratch.dword(), constant(rareFlags&^cpu.FlagRF|cpu.FlagVM))
	b.bailOutIf(x86.CondNE)
	if isLong(b.context) {
		b.load(address, popped(poppedIP, 8))
		b.requireCanonical(address, b.bailOutIf)
	}
	b.emit(x86.TEST, popped(poppedCS, 1), constant(3))
	inner, flags := b.jump(x86.CondE), b.flags
	b.returnToLevel(3, size)
	b.land(inner)
	b.flags = flags
	b.returnToLevel(0, size)
}

// keepPopped takes the host operand of some values, from the first on.
func (b *builder) keepPopped(values x86.Arg, first int, size uint16) {
	for n := range int(values.Size / size) {
		b.load(scratch, piece(values, n, size))
		b.emit(x86.MOV, popped(first+n, 8), scratch.qword())
	}
}

func (b *builder) requirePlainReturn() {
	b.mayBailOut()
	b.saveFlags()
	b.requireSupervisor()
	b.emit(x86.TEST, scratch.at(cpu.AtFlags, 4), constant(cpu.FlagTF|cpu.FlagIOPL|cpu.FlagNT))
	b.bailOutIf(x86.CondNE)
	b.requireEqual(scratch.at(cpu.AtNMIBlocked, 1), constant(0))
	if isLong(b.context) {
		return
	}
	b.emit(x86.TEST, scratch.at(cpu.AtEFER, 4), constant(cpu.EFERLMA))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.MOV, scratch.qword(), constant(math.MaxUint32+1))
	b.requireEqual(inWindow(x86.CS, unsafe.Offsetof(cpu.Window{}.ReadEnd)), scratch.qword())
	b.requireEqual(inWindow(x86.CS, unsafe.Offsetof(cpu.Window{}.WriteEnd)), constant(0))
	b.requireEqual(inWindow(x86.SS, unsafe.Offsetof(cpu.Window{}.WriteEnd)), scratch.qword())
	b.requireEqual(inWindow(x86.SS, unsafe.Offsetof(cpu.Window{}.Base)), constant(0))
}

func (b *builder) requireEqual(left, right x86.Arg) {
	b.emit(x86.CMP, left, right)
	b.bailOutIf(x86.CondNE)
}

func (b *builder) returnToLevel(level int64, size uint16) {
	code, stack := cpu.KnownReturnPlaces(uint8(size), uint8(level))
	popsStack := level > 0 || isLong(b.context)
	b.requireKnownSegment(code, poppedCS, false)
	if popsStack && !isLong(b.context) {
		b.emit(x86.LEA, address.dword(), hostRegisters[cpu.SP].plus(poppedSP*int64(size)))
		b.keepPopped(b.systemMemory(2*size), poppedSP, size)
	}
	if popsStack {
		b.requireKnownSegment(stack, poppedSS, level == 0)
	}
	if level > 0 {
		b.requireOuterSegments()
	}

	b.load(address, popped(poppedFlags, 4))
	b.setFlagsAndIF()
	b.inCPU(scratch, 0, 0)
	b.loadKnownSegment(x86.CS, code)
	if popsStack {
		b.loadKnownSegment(x86.SS, stack)
		b.copyTo(guest(cpu.SP, 8), popped(poppedSP, 8))
	} else {
		b.advance(cpu.SP, size, poppedSP*int64(size))
	}
	x := b.context
	if level > 0 {
		b.setLevel(level)
		x |= cpu.User
	}
	b.load(address, popped(poppedIP, 8))
	b.goToContext(x)
}

// requireKnownSegment takes the place of a cpu.KnownSegment, and the value with its selector.
func (b *builder) requireKnownSegment(known int64, selector int, mayBeNull bool) {
	b.load(address, popped(selector, 2))
	b.requireEqual(address.sized(2), b.inCPU(scratch, known, 2))
	var null []forward
	if mayBeNull {
		b.emit(x86.TEST, address.dword(), address.dword())
		null = append(null, b.jump(x86.CondE))
	}
	b.readGlobalDescriptor()
	b.requireEqual(address.qword(), b.inCPU(scratch, known+int64(unsafe.Offsetof(cpu.KnownSegment{}.Descriptor)), 8))
	b.landAll(null)
}

// requireOuterSegments leaves it to the interpreter to drop those that level 3 may not use. Scratch points at the CPU.
func (b *builder) requireOuterSegments() {
	const outerRing = cpu.AttrsOuterRing << attrShift
	for _, segment := range [...]x86.Reg{x86.ES, x86.DS, x86.FS, x86.GS} {
		b.emit(x86.MOV, address.dword(), scratch.at(segmentPlace(segment), 4))
		b.emit(x86.TEST, address.dword(), constant(math.MaxUint16&^3))
		null := b.jump(x86.CondE)
		b.emit(x86.AND, address.dword(), constant(outerRing))
		b.requireEqual(address.dword(), constant(outerRing))
		b.land(null)
	}
}

// loadKnownSegment uses address. Scratch points at the CPU.
func (b *builder) loadKnownSegment(segment x86.Reg, known int64) {
	for offset := int64(0); offset < segmentSize; offset += 8 {
		b.emit(x86.MOV, address.qword(), scratch.at(known+offset, 8))
		b.emit(x86.MOV, scratch.at(segmentPlace(segment)+offset, 8), address.qword())
	}
}
