package jit

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// A walker is a routine that fills the TLB from the page tables, just as cpu.FillTLB would,
// if tables and page are plain RAM and nothing is amiss. It takes the linear address in
// address. For data, the access starts as many bytes after it as the high word of scratch
// says, and its low word is the size less one.
//
// It sets ZF if it has filled the entry, and otherwise CF if it is no use to ask Go.

// pagingRoutines are the places of the routines that traces with paging share.
type pagingRoutines struct {
	// walkers are by level, the supervisor's first, and by kind of access.
	walkers [2][mem.Execute + 1]int
	// flushLocal and flushPage are for a load of CR3 and for INVLPG.
	flushLocal, flushPage int
	end                   int
}

func (p *pagingRoutines) walker(x cpu.Context, access mem.Access) int {
	if x.Has(cpu.User) {
		return p.walkers[1][access]
	}
	return p.walkers[0][access]
}

func (t *Translator) addPagingRoutines() error {
	a := &assembler{origin: t.used}
	for level, x := range [...]cpu.Context{0, cpu.User} {
		for _, access := range [...]mem.Access{mem.Read, mem.Write, mem.Execute} {
			t.paging.walkers[level][access] = a.here()
			w := walker{assembler: a, tables: t.tables, context: x, access: access}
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
	tables  tables
	context cpu.Context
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
	for _, r := range walkerRegisters {
		w.emit(x86.PUSH, r.qword())
	}
	w.findSlot()
	if w.access != mem.Execute {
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
	if w.access == mem.Write {
		w.spareStaleEntry()
	}
	w.markEntry()
	w.fillEntry()
	w.listEntry()
	w.emit(x86.XOR, scratch.dword(), scratch.dword())
	done := w.here()
	for i := range walkerRegisters {
		w.emit(x86.POP, walkerRegisters[len(walkerRegisters)-1-i].qword())
	}
	w.emit(x86.RET)

	w.landAll(w.refused)
	w.emit(x86.OR, scratch.dword(), constant(1))
	w.jumpTo(always, done)
	w.landAll(w.hopeless)
	w.emit(x86.OR, scratch.dword(), constant(1))
	w.emit(x86.STC)
	w.jumpTo(always, done)
}

// findSlot sets page and slot, and gives up unless the access lies in one page that the entry does not serve yet.
func (w *walker) findSlot() {
	if w.access == mem.Execute {
		w.emit(x86.MOV, page.qword(), address.qword())
	} else {
		w.emit(x86.MOVZX, entry.dword(), scratch.sized(2))
		w.emit(x86.SHR, scratch.dword(), constant(16))
		w.emit(x86.LEA, page.qword(), indexed(address.plus(0), scratch, 1))
		w.emit(x86.ADD, entry.qword(), page.qword())
		w.emit(x86.XOR, entry.qword(), page.qword())
		w.emit(x86.SHR, entry.qword(), constant(cpu.SmallPageShift))
		w.giveUpIf(x86.CondNE)
	}
	w.emit(x86.AND, page.qword(), constant(-mem.PageSize))
	w.entryOffset(slot, page)
	w.emit(x86.ADD, slot.dword(), w.inArena(atTLBOffset, 4))
	tag := inEntryRead
	if w.access == mem.Write {
		tag = inEntryWrite
	}
	w.emit(x86.CMP, page.qword(), w.field(tag, 8))
	w.giveUpIf(x86.CondE)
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

// readEntry reads the entry for page from the table at entryAddress, which is below 4 GiB.
func (w *walker) readEntry(shift, indexBits int64, size uint16) {
	w.emit(x86.MOV, scratch.qword(), page.qword())
	w.emit(x86.SHR, scratch.qword(), constant(shift))
	w.emit(x86.AND, scratch.dword(), constant(1<<indexBits-1))
	w.emit(x86.LEA, entryAddress.dword(), indexed(entryAddress.plus(0), scratch, uint8(size)))
	w.requirePlain(w.tables.readable)
	w.emit(x86.MOV, entry.sized(size), w.entryInRAM(size))
	if size == 8 {
		w.emit(x86.TEST, entry.qword(), unusual.qword())
		w.refuseIf(x86.CondNE)
	}
}

func (w *walker) entryInRAM(size uint16) x86.Arg {
	return indexed(w.inArena(w.tables.ram, size), entryAddress, 1)
}

func (w *walker) requirePlain(table int64) {
	w.emit(x86.MOV, scratch.dword(), entryAddress.dword())
	w.emit(x86.SHR, scratch.dword(), constant(mem.GranuleShift))
	w.emit(x86.CMP, indexed(w.inArena(table, 1), scratch, 1), constant(mem.Plain))
	w.refuseIf(x86.CondNE)
}

// descend makes the table that entry points at the next.
func (w *walker) descend() {
	w.emit(x86.MOV, entryAddress.dword(), entry.dword())
	w.emit(x86.AND, entryAddress.dword(), constant(-mem.PageSize))
}

func (w *walker) requireAddress32() {
	w.emit(x86.MOV, scratch.dword(), page.dword())
	w.emit(x86.CMP, scratch.qword(), page.qword())
	w.refuseIf(x86.CondNE)
}

// walkWide is for the entries of 8 bytes.
func (w *walker) walkWide() {
	const indexBits, highAddress, available = 9, 1<<52 - 1<<32, 1<<63 - 1<<52
	w.emit(x86.CMP, state.at(cpu.AtCR3+4, 4), constant(0))
	w.refuseIf(x86.CondNE)
	w.emit(x86.MOV, entry.dword(), state.at(cpu.AtCR3, 4))
	w.emit(x86.MOV, unusual.qword(), constant(highAddress-cpu.PageNoExecute))
	if w.access != mem.Execute {
		w.emit(x86.TEST, state.at(cpu.AtEFER, 4), constant(cpu.EFERNXE))
		reserved := w.jump(x86.CondE)
		w.emit(x86.MOV, unusual.qword(), constant(highAddress))
		w.land(reserved)
	}
	w.emit(x86.TEST, state.at(cpu.AtEFER, 4), constant(cpu.EFERLMA))
	long := w.jump(x86.CondNE)

	// The four pointers of PAE have no rights or accessed bit of their own.
	w.requireAddress32()
	w.emit(x86.MOV, scratch.qword(), constant(available))
	w.emit(x86.OR, unusual.qword(), scratch.qword())
	w.emit(x86.MOV, entryAddress.dword(), entry.dword())
	w.emit(x86.AND, entryAddress.dword(), constant(-32))
	w.readEntry(cpu.LargePageShift+indexBits, indexBits, 8)
	w.emit(x86.TEST, entry.byte(), constant(cpu.PagePresent))
	w.refuseIf(x86.CondE)
	directory := w.jump(always)

	w.land(long)
	w.requireCanonical(page, w.refuseIf)
	for _, shift := range [...]int64{cpu.LargePageShift + 2*indexBits, cpu.LargePageShift + indexBits} {
		w.descend()
		w.readEntry(shift, indexBits, 8)
		w.emit(x86.TEST, entry.byte(), constant(cpu.PageLarge))
		w.refuseIf(x86.CondNE)
		w.emit(x86.AND, rights.dword(), entry.dword())
	}
	w.land(directory)
	w.walkDirectory(cpu.LargePageShift, indexBits, 8)
}

// requireCanonical uses scratch.
func (a *assembler) requireCanonical(addr register, failIf func(x86.Cond)) {
	const unusedBits = 16
	a.emit(x86.MOV, scratch.qword(), addr.qword())
	a.emit(x86.SHL, scratch.qword(), constant(unusedBits))
	a.emit(x86.SAR, scratch.qword(), constant(unusedBits))
	a.emit(x86.CMP, scratch.qword(), addr.qword())
	failIf(x86.CondNE)
}

// walkNarrow is for the entries of 4 bytes.
func (w *walker) walkNarrow() {
	const indexBits = 10
	w.requireAddress32()
	w.emit(x86.MOV, entry.dword(), state.at(cpu.AtCR3, 4))
	w.walkDirectory(cpu.Large32PageShift, indexBits, 4)
}

// The walk leaves the page's physical address in pageFrame, and its PageShift in the low byte.
const pageFrame = unusual

// walkDirectory walks the last two levels.
func (w *walker) walkDirectory(largeShift, indexBits int64, size uint16) {
	w.descend()
	w.readEntry(largeShift, indexBits, size)
	w.emit(x86.TEST, entry.byte(), constant(cpu.PageLarge))
	large := w.jump(x86.CondNE)
	w.emit(x86.AND, rights.dword(), entry.dword())
	w.descend()
	w.readEntry(cpu.SmallPageShift, indexBits, size)
	w.emit(x86.MOV, pageFrame.dword(), entry.dword())
	w.emit(x86.AND, pageFrame.dword(), constant(-mem.PageSize))
	w.emit(x86.OR, pageFrame.dword(), constant(cpu.SmallPageShift))
	w.walked = append(w.walked, w.jump(always))

	w.land(large)
	if size == 4 {
		w.emit(x86.TEST, state.at(cpu.AtCR4, 1), constant(cpu.CR4PSE))
		w.refuseIf(x86.CondE)
	}
	inside := int64(1)<<largeShift - mem.PageSize
	w.emit(x86.TEST, entry.dword(), constant(inside))
	w.refuseIf(x86.CondNE)
	w.emit(x86.MOV, scratch.dword(), entry.dword())
	w.emit(x86.AND, scratch.dword(), constant(-mem.PageSize))
	w.emit(x86.MOV, pageFrame.dword(), page.dword())
	w.emit(x86.AND, pageFrame.dword(), constant(inside))
	w.emit(x86.LEA, pageFrame.dword(), indexed(pageFrame.plus(largeShift), scratch, 1))
	for half := range largeShift - cpu.LargePageShift + 1 { // a false entry in the filter is harmless
		w.emit(x86.MOV, scratch.qword(), page.qword())
		w.emit(x86.XOR, scratch.qword(), constant(half<<cpu.LargePageShift))
		w.filterIndex(scratch)
		w.emit(x86.ADD, scratch.dword(), w.inArena(atTLBOffset, 4))
		w.emit(x86.MOV, w.inTLB(inTLBLargePages, scratch, 1), constant(1))
	}
	w.walked = append(w.walked, w.jump(always))
}

// filterIndex turns an address into its index in TLB.LargePages.
func (a *assembler) filterIndex(r register) {
	a.emit(x86.SHR, r.qword(), constant(cpu.LargePageShift))
	a.emit(x86.IMUL, r.dword(), r.dword(), constant(cpu.FilterFactor))
	a.emit(x86.SHR, r.dword(), constant(32-cpu.FilterBits))
}

// checkRights refuses an access that faults, needs a mark in an upper table, or is not to plain RAM.
func (w *walker) checkRights() {
	needed := int64(cpu.PagePresent | cpu.PageAccessed)
	w.emit(x86.MOV, scratch.dword(), entry.dword())
	w.emit(x86.OR, scratch.dword(), constant(cpu.PageAccessed))
	w.emit(x86.AND, rights.dword(), scratch.dword())
	if w.context.Has(cpu.User) {
		needed |= cpu.PageUser
	} else if w.access != mem.Execute {
		w.emit(x86.TEST, state.at(cpu.AtCR0, 4), constant(cpu.CR0WP))
		protected := w.jump(x86.CondNE)
		w.emit(x86.OR, rights.dword(), constant(cpu.PageWritable))
		w.land(protected)
	}
	if w.access == mem.Write {
		needed |= cpu.PageWritable
	}
	w.emit(x86.MOV, scratch.dword(), rights.dword())
	w.emit(x86.NOT, scratch.dword())
	w.emit(x86.TEST, scratch.byte(), constant(needed))
	w.refuseIf(x86.CondNE)

	w.emit(x86.MOV, scratch.dword(), pageFrame.dword())
	w.emit(x86.SHR, scratch.dword(), constant(mem.GranuleShift))
	for granule := int64(0); granule < mem.PageSize/mem.GranuleSize; granule += 8 {
		w.emit(x86.CMP, indexed(w.inArena(w.tables.readable+granule, 8), scratch, 1), constant(-1))
		w.refuseIf(x86.CondNE)
	}
}

// spareStaleEntry gives up if the page has moved without a flush, since a read before the write must not notice.
func (w *walker) spareStaleEntry() {
	w.emit(x86.CMP, page.qword(), w.field(inEntryRead, 8))
	other := w.jump(x86.CondNE)
	w.emit(x86.MOV, scratch.dword(), pageFrame.dword())
	w.emit(x86.SUB, scratch.qword(), w.field(inEntryFrame, 8))
	w.emit(x86.CMP, scratch.qword(), constant(mem.PageSize))
	w.giveUpIf(x86.CondAE)
	w.land(other)
}

// markEntry sets the accessed and dirty bits.
func (w *walker) markEntry() {
	marks := int64(cpu.PageAccessed)
	if w.access == mem.Write {
		marks |= cpu.PageDirty
	}
	w.emit(x86.MOV, scratch.dword(), entry.dword())
	w.emit(x86.OR, entry.dword(), constant(marks))
	w.emit(x86.CMP, scratch.dword(), entry.dword())
	marked := w.jump(x86.CondE)
	w.requirePlain(w.tables.writable)
	w.emit(x86.MOV, w.entryInRAM(4), entry.dword())
	w.land(marked)
}

// fillEntry leaves in entry 1 for a global page, and otherwise 0.
func (w *walker) fillEntry() {
	const globalBit, enableBit, dirtyBit, writableBit = 8, 7, 6, 1
	kind := entryAddress
	w.emit(x86.MOVZX, kind.dword(), pageFrame.byte())
	w.emit(x86.AND, pageFrame.dword(), constant(-mem.PageSize))
	w.emit(x86.MOV, w.field(inEntryFrame, 8), pageFrame.qword())
	w.emit(x86.MOV, w.field(inEntryRead, 8), page.qword())
	switch w.access {
	case mem.Execute:
		w.emit(x86.SHR, page.qword(), constant(cpu.SmallPageShift+cpu.TLBBits))
		w.emit(x86.SHL, page.qword(), constant(cpu.PhysicalBits))
		w.emit(x86.LEA, page.qword(), indexed(page.plus(1), pageFrame, 1))
	case mem.Read: // the tag is another page's unless this one is writable and dirty
		w.emit(x86.MOV, scratch.dword(), entry.dword())
		w.emit(x86.SHR, scratch.dword(), constant(dirtyBit-writableBit))
		w.emit(x86.AND, scratch.dword(), rights.dword())
		w.emit(x86.NOT, scratch.dword())
		w.emit(x86.AND, scratch.dword(), constant(cpu.PageWritable))
		w.emit(x86.SHL, scratch.dword(), constant(cpu.SmallPageShift-writableBit))
		w.emit(x86.XOR, page.qword(), scratch.qword())
	case mem.Write:
	}
	w.emit(x86.MOV, w.field(inEntryWrite, 8), page.qword())
	w.emit(x86.SHR, entry.dword(), constant(globalBit-enableBit))
	w.emit(x86.AND, entry.dword(), state.at(cpu.AtCR4, 4))
	w.emit(x86.AND, entry.dword(), constant(cpu.CR4PGE))
	w.emit(x86.LEA, kind.dword(), indexed(kind.plus(0), entry, 1<<(8*(inEntryGlobal-inEntryKind)-enableBit)))
	w.emit(x86.MOV, w.field(inEntryKind, 4), kind.dword())
	w.emit(x86.SHR, entry.dword(), constant(enableBit))
}

// listEntry adds the entry to the list of its kind, unless it is there.
func (w *walker) listEntry() {
	list, listed := entry, w.inTLB(cpu.TLBPlace(w.context, w.access)+inEntryListed, scratch, 1)
	w.emit(x86.LEA, scratch.dword(), indexed(slot.plus(0), list, 1))
	w.emit(x86.CMP, listed, constant(0))
	done := w.jump(x86.CondNE)
	w.emit(x86.MOV, listed, constant(1))
	w.emit(x86.IMUL, list.dword(), list.dword(), constant(listSize))
	w.emit(x86.ADD, list.dword(), w.inArena(atTLBOffset, 4))
	w.emit(x86.SUB, slot.dword(), w.inArena(atTLBOffset, 4))
	w.emit(x86.ADD, slot.dword(), constant(cpu.TLBPlace(w.context, w.access)))
	w.emit(x86.SHR, slot.dword(), constant(entryShift))
	count := w.inTLB(inTLBFilled+inListCount, list, 4)
	w.emit(x86.MOV, scratch.dword(), count)
	w.emit(x86.INC, count)
	w.emit(x86.LEA, list.dword(), indexed(list.plus(0), scratch, 2))
	w.emit(x86.MOV, w.inTLB(inTLBFilled+inListSlots, list, 2), slot.sized(2))
	w.land(done)
}
