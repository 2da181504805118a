package jit

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// kernelTranslation covers the system instructions that lie on a kernel's hot paths.
// They use the CPU's own fields, and leave all but their usual cases to the interpreter.
func kernelTranslation(in *x86.Inst, x cpu.Context) translation {
	first, second := in.Args[0].Reg, in.Args[1].Reg
	switch {
	case x.Mode() < x86.Mode32 || x.Has(cpu.Real):
		return nil
	case in.Op == x86.RDTSC:
		return (*builder).readTimeStamp
	case first.Class() == x86.Segment && first != x86.CS && first != x86.SS:
		if isLong(x) {
			return (*builder).loadLongSegment
		}
		return (*builder).loadDataSegment
	case in.Op == x86.SYSCALL && isLong(x):
		return (*builder).systemCall
	case x.Has(cpu.User):
		return nil
	case second.Class() == x86.Control && controlRegisters[second.Num()] != 0:
		return (*builder).readControlRegister
	case first == x86.Control.Reg(3) && x.Has(cpu.Paged):
		return (*builder).loadCR3
	case in.Op == x86.INVLPG && x.Has(cpu.Paged):
		return (*builder).invalidatePage
	case in.Op == x86.SWAPGS && isLong(x):
		return (*builder).swapGS
	case in.Op == x86.IRET && mayReturnFlat(in, x):
		return (*builder).interruptReturn
	case in.Op == x86.SYSRET && in.Size == 8:
		return (*builder).systemReturn
	}
	return nil
}

var controlRegisters = [16]int64{0: cpu.AtCR0, 2: cpu.AtCR2, 3: cpu.AtCR3, 4: cpu.AtCR4}

// inCPU points a register at the CPU, and returns the operand for one of its fields.
func (b *builder) inCPU(pointer register, offset int64, size uint16) x86.Arg {
	b.emit(x86.MOV, pointer.qword(), inArena(atCPU, 8))
	return pointer.at(offset, size)
}

// requireSupervisor leaves scratch pointing at the CPU.
func (b *builder) requireSupervisor() {
	b.mayBailOut()
	b.emit(x86.CMP, b.inCPU(scratch, cpu.AtCPL, 1), constant(0))
	b.bailOutIf(x86.CondNE)
}

func (b *builder) readControlRegister(in *x86.Inst) {
	b.requireSupervisor()
	b.emit(x86.MOV, scratch.qword(), scratch.at(controlRegisters[in.Args[1].Reg.Num()], 8))
	b.store(in.Args[0], scratch)
}

func (b *builder) readTimeStamp(*x86.Inst) {
	b.mayBailOut()
	b.emit(x86.TEST, b.inCPU(address, cpu.AtCR4, 1), constant(cpu.CR4TSD))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.MOV, scratch.qword(), inArena(atFirstBudget, 8))
	b.emit(x86.SUB, scratch.qword(), budget)
	for _, part := range [...]int64{cpu.AtSteps, cpu.AtIdle, cpu.AtTSCOffset} {
		b.emit(x86.ADD, scratch.qword(), address.at(part, 8))
	}
	b.emit(x86.ADD, scratch.qword(), constant(int64(b.index+1)))
	b.store(guest(cpu.AX, 4), scratch)
	b.emit(x86.SHR, scratch.qword(), constant(32))
	b.store(guest(cpu.DX, 4), scratch)
}

// The layout of a segment register. Its first quadword has the selector, the attributes and the limit.
const (
	segmentSize    = int64(unsafe.Sizeof(cpu.Segment{}))
	inSegmentBase  = int64(unsafe.Offsetof(cpu.Segment{}.Base))
	attrShift      = 8 * int64(unsafe.Offsetof(cpu.Segment{}.Attr))
	inSegmentLimit = int64(unsafe.Offsetof(cpu.Segment{}.Limit))
)

func segmentPlace(segment x86.Reg) int64 { return cpu.AtSegs + int64(segment.Num())*segmentSize }

// setFlatSegment takes the selector and the attributes in a register, with scratch pointing at the CPU.
func (b *builder) setFlatSegment(segment x86.Reg, from register) {
	s := scratch.plus(segmentPlace(segment))
	b.emit(x86.MOV, field(s, 0, 4), from.dword())
	b.emit(x86.MOV, field(s, inSegmentLimit, 4), constant(-1))
	b.emit(x86.MOV, field(s, inSegmentBase, 8), constant(0))
	b.emit(x86.MOV, field(s, cpu.InSegmentParagraph, 1), constant(0))
}

// loadDataSegment takes the loads that leave the segment's window as it is: a flat segment for another, and a null one for itself.
func (b *builder) loadDataSegment(in *x86.Inst) {
	segment := in.Args[0].Reg
	b.load(address, b.selectorToLoad(in))
	b.mayBailOut()
	b.emit(x86.MOV, selectorInTemp, address.dword())
	b.emit(x86.OR, address.qword(), b.inCPU(scratch, segmentPlace(segment), 8))
	b.emit(x86.OR, address.qword(), scratch.at(segmentPlace(segment)+inSegmentBase, 8))
	b.emit(x86.OR, address.qword(), inWindow(segment, unsafe.Offsetof(cpu.Window{}.ReadEnd)))
	staysNull := b.jump(x86.CondE)

	b.emit(x86.MOV, address.dword(), selectorInTemp)
	if !b.isFlat(segment) {
		b.emit(x86.CMP, inWindow(segment, unsafe.Offsetof(cpu.Window{}.Base)), constant(0))
		b.bailOutIf(x86.CondNE)
		b.emit(x86.CMP, field(inWindow(segment, unsafe.Offsetof(cpu.Window{}.WriteEnd)), 4, 4), constant(1))
		b.bailOutIf(x86.CondNE)
	}
	b.loadFlatSegment(segment)

	b.land(staysNull)
	if in.Op == x86.POP {
		b.advance(cpu.SP, b.stackSize(), int64(in.Size))
	}
}

var selectorInTemp = inArena(atTemp, 4)

// loadFlatSegment takes a selector in address and selectorInTemp. It leaves scratch pointing at the CPU.
func (b *builder) loadFlatSegment(segment x86.Reg) {
	b.readGlobalDescriptor()
	// What is left of a flat descriptor is its DPL, which must be 3, or else 0 like the RPL and the CPL.
	b.emit(x86.MOV, scratch.qword(), constant(cpu.FlatData))
	b.emit(x86.XOR, address.qword(), scratch.qword())
	b.emit(x86.ROR, address.qword(), constant(cpu.DescriptorDPLShift))
	b.emit(x86.CMP, address.qword(), constant(3))
	outer := b.jump(x86.CondE)
	b.emit(x86.MOVZX, scratch.dword(), b.inCPU(scratch, cpu.AtCPL, 1))
	b.emit(x86.OR, scratch.dword(), selectorInTemp)
	b.emit(x86.AND, scratch.dword(), constant(3))
	b.emit(x86.OR, scratch.qword(), address.qword())
	b.bailOutIf(x86.CondNE)
	b.land(outer)
	b.emit(x86.IMUL, address.dword(), address.dword(), constant(cpu.AttrsOuterRing/3<<attrShift))
	b.emit(x86.OR, address.dword(), constant(signExtend(cpu.AttrsFlatData<<attrShift, 4)))
	b.emit(x86.OR, address.dword(), selectorInTemp)
	b.inCPU(scratch, 0, 0)
	b.setFlatSegment(segment, address)
}

// loadLongSegment takes the null selector and flat segments, which a 64-bit kernel loads as it changes tasks.
func (b *builder) loadLongSegment(in *x86.Inst) {
	segment := in.Args[0].Reg
	b.load(address, b.selectorToLoad(in))
	b.mayBailOut()
	b.emit(x86.MOV, selectorInTemp, address.dword())
	b.emit(x86.TEST, address.dword(), address.dword())
	null := b.jump(x86.CondE)
	b.loadFlatSegment(segment)
	b.emit(x86.XOR, address.dword(), address.dword())
	done := b.jump(always)
	b.land(null)
	b.emit(x86.MOV, b.inCPU(scratch, segmentPlace(segment), 8), address.qword())
	b.emit(x86.MOV, scratch.at(segmentPlace(segment)+cpu.InSegmentParagraph, 1), constant(0))
	b.land(done)
	b.setBase(segment)
	if in.Op == x86.POP {
		b.advance(cpu.SP, b.stackSize(), int64(in.Size))
	}
}

// setBase takes the base of a segment from address, in 64-bit code. Scratch points at the CPU.
func (b *builder) setBase(segment x86.Reg) {
	const windowSize, inWindowBase = int64(unsafe.Sizeof(cpu.Window{})), unsafe.Offsetof(cpu.Window{}.Base)
	b.emit(x86.MOV, scratch.at(segmentPlace(segment)+inSegmentBase, 8), address.qword())
	b.emit(x86.MOV, scratch.at(cpu.AtWindows+int64(segment.Num())*windowSize+int64(inWindowBase), 8), address.qword())
	b.emit(x86.MOV, inWindow(segment, inWindowBase), address.qword())
	b.forgetSegment(segment)
}

// readGlobalDescriptor replaces the selector in address by its descriptor, if the GDT has it and the TLB that.
func (b *builder) readGlobalDescriptor() {
	const localTable, size = 4, 8
	b.emit(x86.TEST, address.byte(), constant(localTable))
	b.bailOutIf(x86.CondNE)
	b.emit(x86.OR, address.dword(), constant(size-1))
	b.emit(x86.CMP, address.sized(2), b.inCPU(scratch, cpu.AtGDTLimit, 2))
	b.bailOutIf(x86.CondA)
	b.emit(x86.SUB, address.dword(), constant(size-1))
	b.bailOutIf(x86.CondE)
	b.emit(x86.ADD, address.qword(), scratch.at(cpu.AtGDTBase, 8))
	b.emit(x86.MOV, address.qword(), b.systemMemory(size))
}

// systemMemory returns the host operand for reading at the linear address in address, as the supervisor and without a walk.
func (b *builder) systemMemory(size uint16) x86.Arg {
	if b.context.Has(cpu.Paged) {
		addend, tag := b.lookUpPage(0, false, size, func() { b.bailOut(toInterpreter) })
		return b.atHostAddress(addend, tag, size)
	}
	b.emit(x86.MOV, address.dword(), address.dword())
	b.check(reference{Arg: x86.Arg{Size: size}, addrSize: 4})
	return b.inRAM(address, 0, size)
}

func (b *builder) swapGS(*x86.Inst) {
	other, temp := scratch.at(cpu.AtKernelGSBase, 8), inArena(atTemp, 8)
	b.requireSupervisor()
	b.emit(x86.MOV, address.qword(), other)
	b.emit(x86.MOV, temp, address.qword())
	b.emit(x86.MOV, address.qword(), scratch.at(segmentPlace(x86.GS)+inSegmentBase, 8))
	b.emit(x86.MOV, other, address.qword())
	b.emit(x86.MOV, address.qword(), temp)
	b.setBase(x86.GS)
}
