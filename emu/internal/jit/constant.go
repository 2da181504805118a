package jit

import (
	"unsafe"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// readConstant starts a walker for reads. If the access is to the constant register of which
// the TLB has a copy, it makes up an entry that leads there, and returns as the walker would.
func (a *assembler) readConstant(x cpu.Context) {
	const size, place = 4, int64(unsafe.Offsetof(cpu.TLB{}.Constant))
	const pushed = 3 * 8 // the return address and two registers
	slot, tlb := hostCX, hostDX
	inEntry := func(offset int64, size uint16) x86.Arg {
		return indexed(inScratchSpace(cpu.TLBPlace(x, mem.Read)+offset+pushed, size), slot, 1)
	}
	inCopy := func(offset int64) x86.Arg { return indexed(inScratchSpace(place+offset+pushed, 8), tlb, 1) }
	a.emit(x86.CMP, scratch.dword(), tlbMiss{size: size - 1, rangeSize: size - 1, kind: missExact}.operand())
	other := a.jump(x86.CondNE)
	a.emit(x86.PUSH, slot.qword())
	a.emit(x86.PUSH, tlb.qword())
	a.emit(x86.MOV, tlb.dword(), inArena(atTLBOffset+pushed, 4))
	a.entryOffset(slot, address)
	a.emit(x86.ADD, slot.dword(), tlb.dword())
	a.emit(x86.CMP, inEntry(inEntryIndirect, 1), constant(0))
	direct := a.jump(x86.CondE)

	// The walker gives up on an indirect entry, so scratch is now free.
	a.emit(x86.MOV, scratch.qword(), inEntry(inEntryRead, 8))
	a.emit(x86.XOR, scratch.qword(), constant(mem.PageSize))
	a.emit(x86.XOR, scratch.qword(), address.qword())
	a.emit(x86.CMP, scratch.qword(), constant(mem.PageSize-size))
	hopeless := []forward{a.jump(x86.CondA)}
	a.emit(x86.MOV, scratch.qword(), inEntry(inEntryAddend, 8))
	a.emit(x86.ADD, scratch.qword(), address.qword())
	a.emit(x86.CMP, scratch.qword(), inCopy(int64(unsafe.Offsetof(cpu.ConstantRegister{}.Host))))
	hopeless = append(hopeless, a.jump(x86.CondNE))

	a.emit(x86.LEA, scratch.qword(), field(inCopy(int64(unsafe.Offsetof(cpu.ConstantRegister{}.Value))), 0, 0))
	a.emit(x86.SUB, scratch.qword(), address.qword())
	a.emit(x86.MOV, inCopy(inEntryAddend), scratch.qword())
	a.emit(x86.MOV, inCopy(inEntryRead), address.qword())
	a.emit(x86.LEA, scratch.dword(), tlb.plus(place-cpu.TLBPlace(x, mem.Read)))
	a.emit(x86.XOR, address.dword(), address.dword())
	done := a.here()
	a.emit(x86.POP, tlb.qword())
	a.emit(x86.POP, slot.qword())
	a.emit(x86.RET)

	a.landAll(hopeless)
	a.emit(x86.STC)
	a.jumpTo(always, done)

	a.land(direct)
	a.emit(x86.POP, tlb.qword())
	a.emit(x86.POP, slot.qword())
	a.land(other)
}
