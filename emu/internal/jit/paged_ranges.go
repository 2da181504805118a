package jit

import (
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// With paging, the check of a range yields a handle, which its references then use. In 64-bit code
// with a base register that is the addend, and otherwise the host's address of the range.

// holdsHandles reports whether the registers of heldBases, which would all be zero, have handles instead.
func (b *builder) holdsHandles() bool { return b.context.Has(cpu.Flat) && b.context.Has(cpu.Paged) }

func handleOf(n int) x86.Arg { return inArena(atHandles+slotsSize*int64(n%maxRanges), 8) }

func (b *builder) takesAddend(r reference) bool {
	return r.addrSize == 8 && b.isFlat(r.Seg) && r.Base != x86.NoReg
}

// lookUpRange keeps the handle of span n, in a register if one is free.
func (b *builder) lookUpRange(whole reference, n int) {
	start := inArena(atRangeStarts+8*int64(n%maxRanges), 8)
	switch {
	case b.hasKnownSlot(whole):
		if b.mayEvict(n) {
			b.offsetOf(whole)
			b.emit(x86.MOV, start, address.qword())
		}
		b.lookUpKnownSlot(whole)
	case b.isFlat(whole.Seg) && whole.addrSize > 2:
		b.offsetOf(whole)
		if b.mayEvict(n) {
			b.emit(x86.MOV, start, address.qword())
		}
		addend, _ := b.throughTLB(whole)
		addend = b.guessAddend(whole, addend)
		if b.takesAddend(whole) {
			b.emit(x86.MOV, address.qword(), addend)
		} else {
			b.addOffset(whole, addend)
		}
	default:
		b.findLinear(whole)
		b.emit(x86.MOV, start, address.qword())
		addend, tag := b.throughTLB(whole)
		b.atHostAddress(addend, tag, 0)
	}
	for i, holder := range b.holders {
		if b.holdsHandles() && (holder == 0 || b.spans[holder-1].used == b.spans[holder-1].references) {
			b.holders[i] = n + 1
			b.emit(x86.MOV, hostRegisters[heldBases[i].register].qword(), address.qword())
			return
		}
	}
	b.emit(x86.MOV, handleOf(n), address.qword())
	b.addressHolds = n + 1
}

// mayEvict reports whether a walk can come between the check of span n and its last use.
func (b *builder) mayEvict(n int) bool {
	mayWalk := func(s step) bool { return s.mayLeave }
	return b.accessesTwice() || slices.ContainsFunc(b.steps[b.index+1:b.spans[n].lastStep+1], mayWalk)
}

// inPagedRange is inCheckedRange with paging, for a reference at an offset into span n.
func (b *builder) inPagedRange(r reference, n int, offset int64) x86.Arg {
	holder := slices.Index(b.holders[:], n+1)
	if holder >= 0 {
		return hostRegisters[heldBases[holder].register].at(offset, r.Size)
	}
	if b.addressHolds != n+1 {
		b.emit(x86.MOV, address.qword(), handleOf(n))
		b.addressHolds = n + 1
	}
	switch {
	case !b.takesAddend(r):
		return address.at(offset, r.Size)
	case hasHostRegister(r.Base):
		return indexed(address.at(r.Value, r.Size), hostRegisters[r.Base.Num()], 1)
	}
	b.load(scratch, guest(r.Base.Num(), 8))
	b.emit(x86.LEA, address.qword(), indexed(address.plus(0), scratch, 1))
	return address.at(r.Value, r.Size)
}
