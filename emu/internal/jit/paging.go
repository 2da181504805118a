package jit

import (
	"slices"
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// The layout of a TLB entry.
const (
	entryShift = 5
	_          = uint(unsafe.Sizeof(cpu.TLBEntry{})-1<<entryShift) + uint(1<<entryShift-unsafe.Sizeof(cpu.TLBEntry{}))

	inEntryRead     = int64(unsafe.Offsetof(cpu.TLBEntry{}.Read))
	inEntryWrite    = int64(unsafe.Offsetof(cpu.TLBEntry{}.Write))
	inEntryFrame    = int64(unsafe.Offsetof(cpu.TLBEntry{}.Frame))
	inEntryGlobal   = int64(unsafe.Offsetof(cpu.TLBEntry{}.Global))
	inEntryIndirect = int64(unsafe.Offsetof(cpu.TLBEntry{}.Indirect))
	inEntryListed   = int64(unsafe.Offsetof(cpu.TLBEntry{}.Listed))
	// inEntryKind is a doubleword of PageShift, Global and Indirect.
	inEntryKind = int64(unsafe.Offsetof(cpu.TLBEntry{}.PageShift))
)

// throughTLB turns the linear address in address into a place in RAM.
func (b *builder) throughTLB(r reference) {
	if !r.write && b.accessesTwice() && b.lastReader != b.step() {
		b.lastReader = b.step()
		b.emit(x86.MOV, inArena(atRangeStarts+8*maxRanges, 8), address.qword())
	}
	retry, tag := b.here(), inEntryRead
	if r.write {
		tag = inEntryWrite
	}
	b.lookUpPage(cpu.TLBPlace(b.context, mem.Read), tag, r.Size, func(tag x86.Arg) {
		if b.accessesAsChecked() {
			b.emit(x86.ADD, address.qword(), tag)
			b.askForFill(r, retry)
		}
		b.bailOut(r.failure())
	})
}

// lookUpPage is throughTLB in any table. The code for a miss finds the tag taken off address.
func (b *builder) lookUpPage(table, inEntryTag int64, size uint16, miss func(tag x86.Arg)) {
	if b.dryRun {
		return
	}
	e := indexed(inScratchSpace(table, 0), scratch, 1)
	tag := field(e, inEntryTag, 8)
	b.entryOffset(scratch, address)
	if b.t.cpu.Processors() > 1 {
		b.emit(x86.ADD, scratch.dword(), inArena(atTLBOffset, 4))
	}
	b.emit(x86.SUB, address.qword(), tag)
	b.emit(x86.CMP, address.qword(), constant(mem.PageSize-int64(size)))
	b.outOfLine(x86.CondA, func() { miss(tag) })
	b.emit(x86.ADD, address.qword(), field(e, inEntryFrame, 8))
}

// accessesTwice reports whether the current instruction reads memory, and then uses another address.
func (b *builder) accessesTwice() bool {
	switch in := b.step().in; in.Op {
	case x86.MOVS, x86.CMPS:
		return true
	case x86.PUSH, x86.POP, x86.CALL, x86.CALLF:
		return in.Args[0].Kind == x86.MemArg
	default:
		return false
	}
}

// accessesAsChecked is false if the interpreter may not write what is checked
// for a write, or does so in another order, which the page tables would record.
func (b *builder) accessesAsChecked() bool {
	switch in := b.step().in; in.Op {
	case x86.ENTER:
		return false
	case x86.SHL, x86.SHR, x86.SAR, x86.ROL, x86.ROR:
		return in.Args[1].Kind == x86.ImmArg
	default:
		return true
	}
}

// askForFill has a walker, or else Go, fill the TLB for the address in address. If neither can, the code that follows runs.
func (b *builder) askForFill(r reference, retry int) {
	miss := tlbMiss{retry: int32(retry), size: r.Size, access: mem.Read}
	write := r.write
	if r.shared {
		miss.offset, miss.size, write = r.own.offset, r.own.size, r.own.write
	}
	if write {
		miss.access = mem.Write
	}
	switch b.step().in.Op {
	case x86.MOV, x86.PUSH, x86.CALL, x86.STOS, x86.MOVS:
		miss.exact = true
	default:
		miss.exact = !write && !r.pieces // the others read before they write
	}
	var hopeless []forward
	if !b.t.cpu.IsProcess() {
		b.emit(x86.MOV, scratch.dword(), constant(int64(miss.offset)<<16|int64(miss.size-1)))
		b.call(b.t.paging.walker(b.context, miss.access))
		b.jumpTo(x86.CondE, retry)
		hopeless = append(hopeless, b.jump(x86.CondB))
	}
	b.emit(x86.MOV, scratch.dword(), constant(missMark|int64(len(b.t.misses))))
	b.emit(x86.RET)
	b.landAll(hopeless)
	miss.fail = int32(b.here())
	b.t.misses = append(b.t.misses, miss)
}

// checkGuard leaves before the code at ip unless its page is mapped as it was. It uses scratch and address.
func (b *builder) checkGuard(g cpu.Guard, ip uint64) {
	retry := b.here()
	key := inScratchSpace(cpu.SlotPlace(g.Slot)+inEntryWrite, 8)
	if b.t.cpu.Processors() > 1 {
		b.emit(x86.MOV, address.dword(), inArena(atTLBOffset, 4))
		key = indexed(key, address, 1)
	}
	if fits32(int64(g.Key)) {
		b.emit(x86.CMP, key, constant(int64(g.Key)))
	} else {
		b.emit(x86.MOV, scratch.qword(), constant(int64(g.Key)))
		b.emit(x86.CMP, key, scratch.qword())
	}
	b.outOfLine(x86.CondNE, func() {
		if !b.t.cpu.IsProcess() {
			b.emit(x86.MOV, address.qword(), constant(int64(b.linearCode(ip))))
			b.call(b.t.paging.walker(b.context, mem.Execute))
			b.jumpTo(x86.CondE, retry)
		}
		b.saveFlags()
		b.takeExit(&exit{kind: toLookup, ip: ip, uncounted: int32(b.index)})
	})
}

// hasPassed reports whether the path has checked a guard on its way to the current step.
func (b *builder) hasPassed(g cpu.Guard) bool {
	return slices.Contains(b.trace.guards[:b.step().guards], g)
}

func (b *builder) linearCode(ip uint64) uint64 {
	if isLong(b.context) {
		return ip
	}
	return uint64(uint32(b.context.CodeBase() + ip))
}

// evictsGuard reports whether a page's entry would take the place of one that the path relies on.
func (b *builder) evictsGuard(g cpu.Guard) bool {
	return slices.ContainsFunc(b.trace.guards, func(passed cpu.Guard) bool { return passed.Slot == g.Slot && passed != g })
}
