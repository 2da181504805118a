package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// flushesTLB reports whether an instruction may take away the entries that a path relies on.
func flushesTLB(in *x86.Inst) bool {
	return in.Op == x86.INVLPG || in.Args[0].Reg.Class() == x86.Control
}

// loadCR3 leaves tables above 4 GiB, and loads that a debugger follows, to the interpreter.
func (b *builder) loadCR3(in *x86.Inst) {
	b.requireSupervisor()
	b.emit(x86.CMP, scratch.at(cpu.AtPagingWatched, 1), constant(0))
	b.bailOutIf(x86.CondNE)
	b.load(address, in.Args[1])
	b.emit(x86.MOV, scratch.dword(), address.dword())
	b.emit(x86.CMP, scratch.qword(), address.qword())
	b.bailOutIf(x86.CondNE)
	b.emit(x86.MOV, b.inCPU(scratch, cpu.AtCR3, 8), address.qword())
	b.call(b.t.paging.flushLocal)
}

// invalidatePage leaves large pages to the interpreter.
func (b *builder) invalidatePage(in *x86.Inst) {
	r := reference{Arg: in.Args[0], addrSize: uint16(in.AddrSize)}
	b.requireSupervisor()
	b.makeAbsolute(&r)
	b.offsetOf(r)
	b.addBase(r)
	b.call(b.t.paging.flushPage)
	b.bailOutIf(x86.CondNE)
}

// emptyEntry takes a host operand for the entry, and the tag of a page that has another.
func (a *assembler) emptyEntry(e x86.Arg, tag register) {
	a.emit(x86.MOV, field(e, inEntryRead, 8), tag.qword())
	a.emit(x86.MOV, field(e, inEntryWrite, 8), tag.qword())
	a.emit(x86.MOV, field(e, inEntryKind, 4), constant(0))
}

// field returns a part of a host operand.
func field(whole x86.Arg, offset int64, size uint16) x86.Arg {
	whole.Value, whole.Size = whole.Value+offset, size
	return whole
}

// otherPage turns the offset of an entry into the tag that it has when it is empty.
func (a *assembler) otherPage(r register) {
	a.emit(x86.SHL, r.dword(), constant(cpu.SmallPageShift-entryShift))
	a.emit(x86.AND, r.dword(), constant((cpu.TLBSize-1)*mem.PageSize))
	a.emit(x86.XOR, r.dword(), constant(mem.PageSize))
}

// flushLocal is the routine that empties the entries of all but global pages.
func (a *assembler) flushLocal() {
	const pushed = 3 * 8 // the return address and two registers
	tlb, left, e := address, hostCX, hostDX
	a.emit(x86.PUSH, left.qword())
	a.emit(x86.PUSH, e.qword())
	a.emit(x86.MOV, tlb.dword(), inArena(atTLBOffset+pushed, 4))
	a.emit(x86.LEA, tlb.qword(), indexed(inScratchSpace(pushed, 0), tlb, 1))
	a.emit(x86.MOV, left.dword(), tlb.at(inTLBFilled+inListCount, 4))
	a.emit(x86.MOV, tlb.at(inTLBFilled+inListCount, 4), constant(0))
	next := a.here()
	a.emit(x86.SUB, left.dword(), constant(1))
	done := a.jump(x86.CondB)
	a.emit(x86.MOVZX, scratch.dword(), indexed(tlb.at(inTLBFilled+inListSlots, 2), left, 2))
	a.emit(x86.SHL, scratch.dword(), constant(entryShift))
	a.emit(x86.LEA, e.qword(), indexed(tlb.plus(0), scratch, 1))
	a.emit(x86.MOV, e.at(inEntryListed, 1), constant(0))
	a.emit(x86.CMP, e.at(inEntryGlobal, 1), constant(0))
	a.jumpTo(x86.CondNE, next)
	a.otherPage(scratch)
	a.emptyEntry(e.plus(0), scratch)
	a.jumpTo(always, next)
	a.land(done)
	a.emit(x86.POP, e.qword())
	a.emit(x86.POP, left.qword())
	a.emit(x86.RET)
}

// flushPage is the routine that empties the slots of address and sets ZF, unless a large page may lie there.
func (a *assembler) flushPage() {
	const pushed = 8
	tlbOffset := inArena(atTLBOffset+pushed, 4)
	inTLB := func(place int64) x86.Arg { return indexed(inScratchSpace(place+pushed, 1), scratch, 1) }
	a.emit(x86.MOV, scratch.dword(), tlbOffset)
	a.emit(x86.CMP, inTLB(inTLBHugePages), constant(0))
	huge := a.jump(x86.CondNE)
	a.emit(x86.MOV, scratch.qword(), address.qword())
	a.filterIndex(scratch)
	a.emit(x86.ADD, scratch.dword(), tlbOffset)
	a.emit(x86.CMP, inTLB(inTLBLargePages), constant(0))
	large := a.jump(x86.CondNE)
	a.entryOffset(scratch, address)
	a.emit(x86.MOV, address.dword(), scratch.dword())
	a.otherPage(address)
	a.emit(x86.ADD, scratch.dword(), tlbOffset)
	for table := range uint64(cpu.TLBTables) {
		a.emptyEntry(inTLB(cpu.SlotPlace(table*cpu.TLBSize)), address)
	}
	a.emit(x86.XOR, scratch.dword(), scratch.dword())
	a.land(huge)
	a.land(large)
	a.emit(x86.RET)
}
