package jit

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// A walker is a routine that fills the TLB from the page tables, just as cpu.FillTLB would, if tables and
// page are plain RAM and nothing is amiss. It takes the linear address in address, and sets ZF if it succeeds.
//
// One for data takes a tlbMiss in scratch, and also checks a write to a page that has no Write tag. On success
// scratch and address are as after a lookup. On failure it sets CF if it is no use to ask Go, and otherwise
// prepares the exit that does.

// purpose tells the walkers apart.
type purpose uint8

const (
	forRead purpose = iota
	forWrite
	// forReadThenWrite is for a read that shares its check with a later write.
	forReadThenWrite
	forCode
	purposes
)

// pagingRoutines are the places of the routines that traces with paging share.
type pagingRoutines struct {
	// walkers are by level, the supervisor's first.
	walkers [2][purposes]int
	// mayWrite is the routine of that name, for a walker to call.
	mayWrite int
	// flushLocal and flushPage are for a load of CR3 and for INVLPG.
	flushLocal, flushPage int
	end                   int
}

func (p *pagingRoutines) walker(x cpu.Context, why purpose) int {
	if x.Has(cpu.User) {
		return p.walkers[1][why]
	}
	return p.walkers[0][why]
}

func (t *Translator) addPagingRoutines() error {
	a := &assembler{section: section{origin: t.used}}
	t.paging.mayWrite = a.here()
	a.mayAccess(t.tables, true, walkerStack)
	for level, x := range [...]cpu.Context{0, cpu.User} {
		for why, access := range [purposes]mem.Access{mem.Read, mem.Write, mem.Read, mem.Execute} {
			t.paging.walkers[level][why] = a.here()
			w := walker{assembler: a, t: t, tables: t.tables, context: x, purpose: purpose(why), access: access}
			w.emitAll()
		}
	}
	t.paging.flushLocal = a.here()
	a.flushLocal()
	t.paging.flushPage = a.here()
	a.flushPage()
	t.paging.end = a.here()
	t.addCode(a.code)
	return a.err
}

// The layout of a TLB.
const (
	inTLBFilled     = int64(unsafe.Offsetof(cpu.TLB{}.Filled))
	inTLBLargePages = int64(unsafe.Offsetof(cpu.TLB{}.LargePages))
	inTLBHugePages  = int64(unsafe.Offsetof(cpu.TLB{}.HugePages))
	inListCount     = int64(unsafe.Offsetof(cpu.SlotList{}.Count))
	inListSlots     = int64(unsafe.Offsetof(cpu.SlotList{}.Slots))
	listSize        = int64(unsafe.Sizeof(cpu.SlotList{}))
)

// The registers of a walker, which it saves.
const (
	// page is the linear address of the page, and slot the offset of its entry from the first TLB's table.
	page register = cpu.DI
	slot register = cpu.BP
	// state points at the CPU.
	state register = cpu.SI
	// entry is the last one that was read from the page tables, and entryAddress its physical address.
	entry        = hostCX
	entryAddress = hostDX
	// rights are the bits that all entries above it have.
	rights register = cpu.BX
	// unusual are the bits that leave an entry to Go.
	unusual = address
)

var walkerRegisters = [...]register{page, slot, state, entry, entryAddress, rights, unusual}

// walkerStack is what a walker has pushed, with its return address.
const walkerStack = int64(8 * (1 + len(walkerRegisters)))

// walker emits one.
type walker struct {
	*assembler
	t       *Translator
	tables  tables
	context cpu.Context
	purpose purpose
	access  mem.Access
	// These jumps lead to the two ways to fail, and to the code that follows the walk.
	refused, hopeless, walked []forward
}

func (w *walker) inArena(displacement int64, size uint16) x86.Arg {
	return inArena(displacement+walkerStack, size)
}

func (w *walker) inTLB(place int64, index register, size uint16) x86.Arg {
	return indexed(inScratchSpace(place+walkerStack, size), index, 1)
}

func (w *walker) field(offset int64, size uint16) x86.Arg {
	return w.inTLB(cpu.TLBPlace(w.context, w.access)+offset, slot, size)
}

func (w *walker) refuseIf(cond x86.Cond) { w.refused = append(w.refused, w.jump(cond)) }
func (w *walker) giveUpIf(cond x86.Cond) { w.hopeless = append(w.hopeless, w.jump(cond)) }

func (w *walker) emitAll() {
	if w.purpose == forRead {
		w.readConstant(w.context)
	}
	for _, r := range walkerRegisters {
		w.emit(x86.PUSH, r.qword())
	}
	present := w.findSlot()
	if w.t.cpu.IsProcess() {
		w.refuseIf(always)
	} else {
		w.walkAndFill()
	}
	if w.purpose == forCode {
		w.hopeless = append(w.hopeless, present)
	} else {
		w.land(present)
		w.checkRange()
	}
	w.emit(x86.CMP, scratch.dword(), scratch.dword())
	done := w.here()
	for i := range walkerRegisters {
		w.emit(x86.POP, walkerRegisters[len(walkerRegisters)-1-i].qword())
	}
	w.emit(x86.RET)

	w.landAll(w.refused)
	w.emit(x86.MOV, scratch.qword(), inArena(walkerStack-8, 8))
	w.emit(x86.MOV, w.inArena(atResume, 8), scratch.qword())
	w.emit(x86.MOV, scratch.dword(), constant(missExit))
	w.emit(x86.TEST, scratch.dword(), scratch.dword())
	w.jumpTo(always, done)
	w.landAll(w.hopeless)
	w.emit(x86.OR, scratch.dword(), constant(1))
	w.emit(x86.STC)
	w.jumpTo(always, done)
}

func (w *walker) miss(field uintptr) x86.Arg { return w.inArena(atMiss+int64(field), 1) }

// savedAddress is where the walker has pushed the register.
var savedAddress = inArena(0, 8)

// findSlot sets page and slot, and gives up unless the access lies in one page. It returns the jump for an entry that serves it.
func (w *walker) findSlot() (present forward) {
	w.emit(x86.MOV, page.qword(), address.qword())
	if w.purpose != forCode {
		w.emit(x86.MOV, w.inArena(atMiss, 4), scratch.dword())
		w.emit(x86.MOVZX, entry.dword(), scratch.highByte())
		w.emit(x86.ADD, page.qword(), entry.qword())
		w.emit(x86.MOVZX, entry.dword(), scratch.byte())
		w.emit(x86.ADD, entry.qword(), page.qword())
		w.emit(x86.XOR, entry.qword(), page.qword())
		w.emit(x86.SHR, entry.qword(), constant(cpu.SmallPageShift))
		w.giveUpIf(x86.CondNE)
	}
	w.emit(x86.AND, page.qword(), constant(-mem.PageSize))
	w.entryOffset(slot, page)
	w.emit(x86.ADD, slot.dword(), w.inArena(atTLBOffset, 4))
	var readOnly []forward
	if w.purpose == forWrite {
		w.emit(x86.CMP, w.field(inEntryWritable, 1), constant(0))
		readOnly = append(readOnly, w.jump(x86.CondE))
	}
	w.emit(x86.CMP, page.qword(), w.field(inEntryRead, 8))
	present = w.jump(x86.CondE)
	w.landAll(readOnly)
	if w.purpose != forCode {
		w.emit(x86.TEST, w.miss(unsafe.Offsetof(tlbMiss{}.kind)), constant(int64(missNoFill)))
		w.giveUpIf(x86.CondNE)
	}
	return present
}

func (w *walker) walkAndFill() {
	if w.purpose != forCode {
		w.spareRanges()
	}
	w.emit(x86.MOV, state.qword(), w.inArena(atCPU, 8))
	w.emit(x86.OR, rights.dword(), constant(-1))
	w.emit(x86.TEST, state.at(cpu.AtCR4, 1), constant(cpu.CR4PAE))
	narrow := w.jump(x86.CondE)
	w.walkWide()
	w.land(narrow)
	w.walkNarrow()
	w.landAll(w.walked)
	w.checkRights()
	if w.purpose == forWrite {
		w.spareStaleEntry()
	}
	w.markEntry()
	w.fillEntry()
	w.listEntry()
}

// findFrame puts in a register the place in RAM that the entry for page leads to.
func (w *walker) findFrame(r register) {
	w.emit(x86.MOV, r.qword(), constant(-w.tables.hostRAM))
	w.emit(x86.ADD, r.qword(), page.qword())
	w.emit(x86.ADD, r.qword(), w.field(inEntryAddend, 8))
}

// checkRange gives up unless the entry serves the whole range. It sets the Write tag if it can.
func (w *walker) checkRange() {
	inPage, last := rights, scratch
	w.emit(x86.MOV, inPage.qword(), savedAddress)
	w.emit(x86.SUB, inPage.qword(), page.qword())
	w.emit(x86.MOVZX, last.dword(), w.miss(unsafe.Offsetof(tlbMiss{}.rangeSize)))
	w.emit(x86.LEA, entry.qword(), indexed(inPage.plus(0), last, 1))
	w.emit(x86.OR, entry.qword(), inPage.qword())
	w.emit(x86.CMP, entry.qword(), constant(mem.PageSize))
	w.giveUpIf(x86.CondAE)
	if w.purpose != forRead {
		w.emit(x86.CMP, w.field(inEntryWritable, 1), constant(0))
		w.giveUpIf(x86.CondE)
		w.findFrame(address)
		partly := w.unlessPageIsPlain(w.tables.writable, address, entry)
		w.emit(x86.MOV, w.field(inEntryWrite, 8), page.qword())
		done := w.jump(always)
		w.land(partly)
		w.emit(x86.ADD, address.qword(), inPage.qword())
		w.call(w.t.paging.mayWrite)
		w.giveUpIf(x86.CondNE)
		w.emit(x86.ADD, inPage.qword(), page.qword())
		w.emit(x86.SUB, inPage.qword(), w.field(inEntryWrite, 8))
		w.land(done)
	}
	w.emit(x86.MOV, savedAddress, inPage.qword())
	w.emit(x86.MOV, scratch.dword(), slot.dword())
}

// unlessPageIsPlain jumps unless a table allows all of a page.
func (w *walker) unlessPageIsPlain(table int64, frame, granule register) forward {
	const half = mem.PageSize / mem.GranuleSize / 2
	granules := indexed(w.inArena(table, half), granule, 1)
	w.emit(x86.MOV, granule.qword(), frame.qword())
	w.emit(x86.SHR, granule.qword(), constant(mem.GranuleShift))
	w.emit(x86.CMP, granules, constant(-1))
	partly := w.jump(x86.CondNE)
	w.emit(x86.CMP, piece(granules, 1, half), constant(-1))
	w.land(partly)
	return w.jump(x86.CondNE)
}

// entryOffset works out how far into its table the entry for an address lies.
func (a *assembler) entryOffset(to, addr register) {
	a.emit(x86.MOV, to.dword(), addr.dword())
	a.emit(x86.SHR, to.dword(), constant(cpu.SmallPageShift-entryShift))
	a.emit(x86.AND, to.dword(), constant((cpu.TLBSize-1)<<entryShift))
}

// spareRanges gives up rather than evict the entry of a device, or of a range that a trace has checked.
func (w *walker) spareRanges() {
	w.emit(x86.CMP, w.field(inEntryKind, 1), constant(0))
	empty := w.jump(x86.CondE)
	w.emit(x86.CMP, w.field(inEntryIndirect, 1), constant(0))
	w.giveUpIf(x86.CondNE)
	w.emit(x86.MOV, entry.qword(), w.field(inEntryRead, 8))
	w.emit(x86.CMP, entry.qword(), page.qword())
	same := w.jump(x86.CondE)
	for n := range int64(maxRanges + 1) {
		w.emit(x86.MOV, scratch.qword(), w.inArena(atRangeStarts+8*n, 8))
		w.emit(x86.SUB, scratch.qword(), entry.qword())
		w.emit(x86.CMP, scratch.qword(), constant(mem.PageSize))
		w.giveUpIf(x86.CondB)
	}
	w.land(empty)
	w.land(same)
}

// fillEntry leaves in entry 1 for a global page, and otherwise 0.
func (w *walker) fillEntry() {
	const globalBit, enableBit, dirtyBit, writableBit = 8, 7, 6, 1
	kind := entryAddress
	w.emit(x86.MOVZX, kind.dword(), pageFrame.byte())
	w.emit(x86.AND, pageFrame.dword(), constant(-mem.PageSize))
	w.emit(x86.MOV, scratch.qword(), constant(w.tables.hostRAM))
	w.emit(x86.ADD, scratch.qword(), pageFrame.qword())
	w.emit(x86.SUB, scratch.qword(), page.qword())
	w.emit(x86.MOV, w.field(inEntryAddend, 8), scratch.qword())
	w.emit(x86.MOV, w.field(inEntryRead, 8), page.qword())
	w.emit(x86.MOV, scratch.qword(), page.qword())
	if w.purpose == forCode {
		w.emit(x86.SHR, scratch.qword(), constant(cpu.SmallPageShift+cpu.TLBBits))
		w.emit(x86.SHL, scratch.qword(), constant(cpu.PhysicalBits))
		w.emit(x86.LEA, scratch.qword(), indexed(scratch.plus(1), pageFrame, 1))
		w.emit(x86.MOV, w.field(inEntryWrite, 8), scratch.qword())
	} else {
		w.emit(x86.XOR, scratch.qword(), constant(mem.PageSize))
		w.emit(x86.MOV, w.field(inEntryWrite, 8), scratch.qword())
		w.emit(x86.MOV, scratch.dword(), entry.dword())
		w.emit(x86.SHR, scratch.dword(), constant(dirtyBit-writableBit))
		w.emit(x86.AND, scratch.dword(), rights.dword())
		w.emit(x86.AND, scratch.dword(), constant(cpu.PageWritable))
		w.emit(x86.SHL, scratch.dword(), constant(8*(inEntryWritable-inEntryKind)-writableBit))
		w.emit(x86.OR, kind.dword(), scratch.dword())
	}
	w.emit(x86.SHR, entry.dword(), constant(globalBit-enableBit))
	w.emit(x86.AND, entry.dword(), state.at(cpu.AtCR4, 4))
	w.emit(x86.AND, entry.dword(), constant(cpu.CR4PGE))
	w.emit(x86.LEA, kind.dword(), indexed(kind.plus(0), entry, 1<<(8*(inEntryGlobal-inEntryKind)-enableBit)))
	w.emit(x86.MOV, w.field(inEntryKind, 4), kind.dword())
	w.emit(x86.SHR, entry.dword(), constant(enableBit))
}

// listEntry adds the entry to the list of its kind, unless it is there.
func (w *walker) listEntry() {
	list, index := entry, entryAddress
	listed := w.inTLB(cpu.TLBPlace(w.context, w.access)+inEntryListed, scratch, 1)
	w.emit(x86.LEA, scratch.dword(), indexed(slot.plus(0), list, 1))
	w.emit(x86.CMP, listed, constant(0))
	done := w.jump(x86.CondNE)
	w.emit(x86.MOV, listed, constant(1))
	w.emit(x86.IMUL, list.dword(), list.dword(), constant(listSize))
	w.emit(x86.ADD, list.dword(), w.inArena(atTLBOffset, 4))
	w.emit(x86.LEA, index.dword(), slot.plus(cpu.TLBPlace(w.context, w.access)))
	w.emit(x86.SUB, index.dword(), w.inArena(atTLBOffset, 4))
	w.emit(x86.SHR, index.dword(), constant(entryShift))
	count := w.inTLB(inTLBFilled+inListCount, list, 4)
	w.emit(x86.MOV, scratch.dword(), count)
	w.emit(x86.INC, count)
	w.emit(x86.LEA, list.dword(), indexed(list.plus(0), scratch, 2))
	w.emit(x86.MOV, w.inTLB(inTLBFilled+inListSlots, list, 2), index.sized(2))
	w.land(done)
}
