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

	inEntryRead  = int64(unsafe.Offsetof(cpu.TLBEntry{}.Read))
	inEntryWrite = int64(unsafe.Offsetof(cpu.TLBEntry{}.Write))
	inEntryFrame = int64(unsafe.Offsetof(cpu.TLBEntry{}.Frame))
)

// throughTLB turns the linear address in address into a place in RAM.
func (b *builder) throughTLB(r reference) {
	const pageShift = 12
	if b.dryRun {
		return
	}
	field := func(offset int64) x86.Arg {
		return indexed(inScratchSpace(cpu.TLBPlace(b.context)+offset, 8), scratch, 1)
	}
	tag := field(inEntryRead)
	if r.write {
		tag = field(inEntryWrite)
	}
	retry := b.here()
	b.emit(x86.MOV, scratch.dword(), address.dword())
	b.emit(x86.SHR, scratch.dword(), constant(pageShift-entryShift))
	b.emit(x86.AND, scratch.dword(), constant((cpu.TLBSize-1)<<entryShift))
	if b.t.cpu.Processors() > 1 {
		b.emit(x86.ADD, scratch.dword(), inArena(atTLBOffset, 4))
	}
	b.emit(x86.SUB, address.qword(), tag)
	b.emit(x86.CMP, address.qword(), constant(mem.PageSize-int64(r.Size)))
	b.outOfLine(x86.CondA, func() {
		if b.accessesAsChecked() {
			b.emit(x86.ADD, address.qword(), tag)
			b.askForFill(r, retry)
		}
		b.bailOut(r.failure())
	})
	b.emit(x86.ADD, address.qword(), field(inEntryFrame))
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

// askForFill has Go fill the TLB for the address in address. If it cannot, the code that follows runs.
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
	b.emit(x86.MOV, scratch.dword(), constant(missMark|int64(len(b.t.misses))))
	b.emit(x86.RET)
	miss.fail = int32(b.here())
	b.t.misses = append(b.t.misses, miss)
}

// checkGuard leaves before the code at ip unless its page is mapped as it was. It uses scratch and address.
func (b *builder) checkGuard(g cpu.Guard, ip uint64) {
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
		b.saveFlags()
		b.takeExit(&exit{kind: toLookup, ip: ip, uncounted: int32(b.index)})
	})
}

// hasPassed reports whether the path has checked a guard on its way to the current step.
func (b *builder) hasPassed(g cpu.Guard) bool {
	return slices.Contains(b.trace.guards[:b.step().guards], g)
}
