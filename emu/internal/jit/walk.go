package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// This is the part of a walker that reads the page tables, in each of their formats.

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

	w.refused = append(w.refused, w.unlessPageIsPlain(w.tables.readable, pageFrame, scratch))
}

// spareStaleEntry gives up if the page has moved without a flush, since a read before the write must not notice.
func (w *walker) spareStaleEntry() {
	w.emit(x86.CMP, page.qword(), w.field(inEntryRead, 8))
	other := w.jump(x86.CondNE)
	w.findFrame(scratch)
	w.emit(x86.XOR, scratch.qword(), pageFrame.qword())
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
