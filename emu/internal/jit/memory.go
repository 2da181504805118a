package jit

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// A fault in host code would kill the process, so an access is made only where
// the tables of package mem, or the TLB, say that there is plain RAM.

// reference is a guest's use of memory.
type reference struct {
	x86.Arg
	addrSize uint16
	write    bool
	// shared marks the whole range of several references.
	shared bool
	// pieces marks the several accesses of one instruction.
	pieces bool
	// own is, in a shared range, the part that the current instruction uses.
	own struct {
		offset, size uint16
		write        bool
	}
}

func (r reference) failure() exitKind {
	if r.shared {
		return rangeFailed
	}
	return toInterpreter
}

// resolve returns an instruction with its memory operand, if it has one,
// checked and turned into the host's. It may use scratch, and keeps address.
func (b *builder) resolve(in *x86.Inst, first use) x86.Inst {
	resolved := *in
	for i, arg := range in.Args[:2] {
		if arg.Kind == x86.MemArg {
			resolved.Args[i] = b.memory(reference{Arg: arg, addrSize: uint16(in.AddrSize), write: i == 0 && first&writes != 0})
		}
	}
	return resolved
}

// memory checks a reference and returns the host operand for it.
func (b *builder) memory(r reference) x86.Arg {
	b.makeAbsolute(&r)
	if b.dryRun {
		b.step().access.kind = anyAccess
	}
	if !r.write && r.addrSize == 2 && b.context.Has(cpu.DirectReads) {
		return b.directRead(r)
	}
	if operand, ok := b.inSharedRange(r); ok {
		return operand
	}
	b.mayBailOut()
	if b.dryRun {
		return inArena(0, r.Size)
	}
	if b.hasKnownSlot(r) {
		b.lookUpKnownSlot(r)
		return address.at(0, r.Size)
	}
	b.offsetOf(r)
	if b.context.Has(cpu.Paged) && b.isFlat(r.Seg) && r.addrSize > 2 && (r.addrSize == 8 || hasHostRegister(r.Base) && hasHostRegister(r.Index)) {
		return b.flatThroughTLB(r)
	}
	return b.memoryAtAddress(r)
}

// findLinear puts in address the linear address of a reference that is within its segment.
func (b *builder) findLinear(r reference) {
	b.offsetOf(r)
	b.checkLimit(r)
	b.addBase(r)
}

// memoryAtScratch is memory for an offset that has been worked out, but not yet cut to size.
func (b *builder) memoryAtScratch(r reference) x86.Arg {
	if r.addrSize == 2 {
		b.emit(x86.MOVZX, address.dword(), scratch.sized(2))
	} else {
		b.emit(x86.MOV, address.sized(r.addrSize), scratch.sized(r.addrSize))
	}
	return b.memoryAtAddress(r)
}

func (b *builder) memoryAtAddress(r reference) x86.Arg {
	b.checkLimit(r)
	b.addBase(r)
	if b.context.Has(cpu.Paged) {
		addend, tag := b.throughTLB(r)
		return b.atHostAddress(addend, tag, r.Size)
	}
	b.check(r)
	return b.inRAM(address, 0, r.Size)
}

// piece returns the nth part of a host operand.
func piece(whole x86.Arg, n int, size uint16) x86.Arg {
	whole.Value, whole.Size = whole.Value+int64(n)*int64(size), size
	return whole
}

// directRead needs no look at the tables.
func (b *builder) directRead(r reference) x86.Arg {
	mayWrap := b.mayWrap(r)
	base, held := b.heldBase(r.Seg)
	if held && r.isConstant() && (!mayWrap || r.Value+int64(r.Size) <= 1<<16) {
		return b.inRAM(base, r.Value, r.Size)
	}
	b.offsetOf(r)
	if mayWrap {
		b.mayBailOut()
		b.checkLimit(r)
	}
	b.addBase(r)
	return b.inRAM(address, 0, r.Size)
}

func (r reference) isConstant() bool { return r.Base == x86.NoReg && r.Index == x86.NoReg }

func (b *builder) makeAbsolute(r *reference) {
	if r.Base.Class() == x86.IPointer {
		r.Base, r.Value = x86.NoReg, r.Value+int64(b.step().next)
	}
	if r.isConstant() && r.addrSize < 8 {
		r.Value &= 1<<(8*r.addrSize) - 1
	}
}

func (b *builder) inRAM(at register, offset int64, size uint16) x86.Arg {
	return indexed(inArena(b.t.tables.ram+offset, size), at, 1)
}

// offsetOf puts a reference's effective address in address. It may use scratch.
func (b *builder) offsetOf(r reference) {
	switch {
	case r.isConstant():
		b.emit(x86.MOV, address.qword(), constant(r.Value))
	case r.Index == x86.NoReg && r.Value == 0:
		b.load(address, guest(r.Base.Num(), r.addrSize))
	default:
		b.emit(x86.LEA, address.sized(max(r.addrSize, 4)), b.sumOf(r))
		if r.addrSize == 2 {
			b.emit(x86.MOVZX, address.dword(), address.sized(2))
		}
	}
}

// sumInto prefers a move, which most hosts do without an execution unit.
func (b *builder) sumInto(target x86.Arg, r reference) {
	if r.Index == x86.NoReg && r.Value == 0 {
		b.emit(x86.MOV, target, place(guest(r.Base.Num(), target.Size)))
		return
	}
	b.emit(x86.LEA, target, b.sumOf(r))
}

// sumOf returns a host address whose low bytes are a reference's offset. It may use scratch and address.
func (b *builder) sumOf(r reference) x86.Arg {
	home := func(reg x86.Reg, via register) x86.Reg {
		if reg == x86.NoReg {
			return reg
		}
		operand := guest(reg.Num(), 8)
		if !lacksHostRegister(operand) {
			return place(operand).Reg
		}
		b.load(via, operand)
		return via.qword().Reg
	}
	return x86.Arg{Kind: x86.MemArg, Base: home(r.Base, address), Index: home(r.Index, scratch), Scale: r.Scale, Value: int64(int32(r.Value))}
}

// isFlat reports whether offsets in a segment are linear addresses, with no limit to check.
func (b *builder) isFlat(segment x86.Reg) bool {
	if isLong(b.context) {
		return segment < x86.FS
	}
	return b.context.Has(cpu.Flat) && segment != x86.CS && segment < x86.FS
}

func (b *builder) heldBase(segment x86.Reg) (register, bool) {
	for _, held := range &heldBases {
		if held.segment == segment.Num() && !isLong(b.context) && !b.holdsHandles() {
			return hostRegisters[held.register], true
		}
	}
	return 0, false
}

func inWindow(segment x86.Reg, field uintptr) x86.Arg {
	return inArena(atWindows+int64(segment.Num())*int64(unsafe.Sizeof(cpu.Window{}))+int64(field), 8)
}

// mayWrap is false for one access on a later chip, which reads on past 64 KiB.
func (b *builder) mayWrap(r reference) bool {
	return r.addrSize == 2 && r.Size > 1 && (r.shared || r.pieces || b.context.Mode() == x86.Mode8086)
}

// checkLimit makes sure that the reference at the offset in address neither leaves its segment nor wraps around.
func (b *builder) checkLimit(r reference) {
	if b.mayWrap(r) {
		b.emit(x86.CMP, address.dword(), constant(1<<16-int64(r.Size)))
		b.outOfLine(x86.CondA, func() { b.bailOut(r.failure()) })
	}
	if b.isFlat(r.Seg) || isLong(b.context) || b.context.Has(cpu.Real) {
		return
	}
	end := unsafe.Offsetof(cpu.Window{}.ReadEnd)
	if r.write { // which can be read too
		end = unsafe.Offsetof(cpu.Window{}.WriteEnd)
	}
	b.emit(x86.LEA, scratch.qword(), address.plus(int64(r.Size)))
	b.emit(x86.CMP, scratch.qword(), inWindow(r.Seg, end))
	b.outOfLine(x86.CondA, func() { b.bailOut(r.failure()) })
}

// addBase turns the offset in address into a linear address. It may use scratch.
func (b *builder) addBase(r reference) {
	if b.isFlat(r.Seg) {
		return
	}
	base, held := b.heldBase(r.Seg)
	if !held {
		base = scratch
		b.emit(x86.MOV, base.qword(), inWindow(r.Seg, unsafe.Offsetof(cpu.Window{}.Base)))
	}
	b.emit(x86.LEA, address.sized(max(b.pointerSize(), 4)), indexed(address.plus(0), base, 1))
}

// check makes sure that the place in RAM in address allows the reference.
func (b *builder) check(r reference) {
	b.emit(x86.MOV, scratch.qword(), address.qword())
	b.checkGranule(r, func() {})
}

// checkGranule checks the place in RAM that is in scratch. On the slow path, findAddress puts it in address too.
func (b *builder) checkGranule(r reference, findAddress func()) {
	b.emit(x86.SHR, scratch.qword(), constant(mem.GranuleShift))
	if isLong(b.context) {
		b.emit(x86.CMP, scratch.qword(), constant(mem.FastLimit>>mem.GranuleShift))
		b.bailOutIf(x86.CondAE)
	}
	slow := b.newSlowPath(r, findAddress)
	// Two plain granules in a row cover any reference. Real-mode stacks often lie right below code.
	if r.Size > 1 && r.addrSize > 2 {
		b.emit(x86.CMP, indexed(inArena(b.table(r), 2), scratch, 1), constant(-1))
		slow.unless(x86.CondE)
	} else {
		b.emit(x86.CMP, indexed(inArena(b.table(r), 1), scratch, 1), constant(mem.Plain))
		slow.unless(x86.CondE)
		if r.Size > 1 {
			b.emit(x86.CMP, address.byte(), constant(mem.GranuleSize-int64(r.Size)))
			slow.unless(x86.CondBE)
		}
	}
	slow.resume = b.here()
}

func (b *builder) table(r reference) int64 {
	if r.write {
		return b.t.tables.writable
	}
	return b.t.tables.readable
}

// slowPath is the out-of-line check of a reference, after which the trace may go on at resume.
type slowPath struct {
	b             *builder
	emit          func(*slowPath)
	start, resume int
}

func (b *builder) newSlowPath(r reference, findAddress func()) *slowPath {
	return &slowPath{b: b, emit: func(d *slowPath) {
		findAddress()
		b.emit(x86.MOV, scratch.dword(), constant(int64(r.Size)-1))
		if r.write {
			b.call(b.t.routines.mayWrite)
		} else {
			b.call(b.t.routines.mayRead)
		}
		b.jumpTo(x86.CondE, d.resume)
		b.bailOut(r.failure())
	}}
}

func (d *slowPath) unless(cond x86.Cond) {
	d.b.outOfLine(cond^1, func() {
		if d.start != 0 {
			d.b.jumpTo(always, d.start)
			return
		}
		d.start = d.b.here()
		d.emit(d)
	})
}
