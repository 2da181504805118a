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
	inEntryAddend   = int64(unsafe.Offsetof(cpu.TLBEntry{}.Addend))
	inEntryGlobal   = int64(unsafe.Offsetof(cpu.TLBEntry{}.Global))
	inEntryIndirect = int64(unsafe.Offsetof(cpu.TLBEntry{}.Indirect))
	inEntryWritable = int64(unsafe.Offsetof(cpu.TLBEntry{}.Writable))
	inEntryListed   = int64(unsafe.Offsetof(cpu.TLBEntry{}.Listed))
	// inEntryKind is a doubleword of PageShift, Global, Indirect and Writable.
	inEntryKind = int64(unsafe.Offsetof(cpu.TLBEntry{}.PageShift))
)

// tlbMiss is what a trace tells a walker about a range that it has not found in the TLB.
// Sizes are less one. The instruction's own access starts offset bytes into the range.
type tlbMiss struct {
	size, offset, rangeSize uint8
	kind                    missKind
}

func (m tlbMiss) operand() x86.Arg { return constant(int64(*(*int32)(unsafe.Pointer(&m)))) }

type missKind uint8

const (
	// missWrites tells that the instruction's own access is a write.
	missWrites missKind = 1 << iota
	// missExact tells that the interpreter would make the very same access, and so take the same fault.
	missExact
	// missNoFill tells that the interpreter might not walk the tables for it.
	missNoFill
)

// A trace whose walker has left a miss to Go goes on at one of two distances from the walker's return address.
const missRetry, missFail = -10, 9

// missExit is the number of that exit.
const missExit = 1 << 30

// throughTLB looks up the linear address in address. It returns the host operands of
// the addend and of the tag, which it has taken off address.
func (b *builder) throughTLB(r reference) (addend, tag x86.Arg) {
	if !r.write && b.accessesTwice() && b.lastReader != b.step() {
		b.lastReader = b.step()
		b.emit(x86.MOV, inArena(atRangeStarts+8*maxRanges, 8), address.qword())
	}
	var resume int
	addend, tag = b.lookUpPage(b.context, r.write, r.Size, func() {
		b.emit(x86.ADD, address.qword(), tag)
		b.callWalker(r, resume)
		b.bailOut(r.failure())
	})
	resume = b.here()
	return addend, tag
}

// lookUpPage is throughTLB in the table of any context, with other code for a miss.
func (b *builder) lookUpPage(x cpu.Context, write bool, size uint16, miss func()) (addend, tag x86.Arg) {
	e := indexed(inScratchSpace(cpu.TLBPlace(x, mem.Read), 0), scratch, 1)
	addend, tag = field(e, inEntryAddend, 8), field(e, tagOf(write), 8)
	b.entryInTLB(address)
	b.emit(x86.SUB, address.qword(), tag)
	b.emit(x86.CMP, address.qword(), constant(mem.PageSize-int64(size)))
	b.outOfLine(x86.CondA, miss)
	return addend, tag
}

// entryInTLB puts in scratch how far the running processor's entry for an address lies from the first's table.
func (b *builder) entryInTLB(addr register) {
	b.entryOffset(scratch, addr)
	if b.t.cpu.Processors() > 1 {
		b.emit(x86.ADD, scratch.dword(), inArena(atTLBOffset, 4))
	}
}

// atHostAddress turns what a lookup has left in address into a host operand.
func (b *builder) atHostAddress(addend, tag x86.Arg, size uint16) x86.Arg {
	b.emit(x86.ADD, address.qword(), tag)
	b.emit(x86.ADD, address.qword(), addend)
	return address.at(0, size)
}

// flatThroughTLB is memory for a reference whose linear address, which is in address, can be had again from its registers.
// The access then waits for the addend alone.
func (b *builder) flatThroughTLB(r reference) x86.Arg {
	addend, _ := b.throughTLB(r)
	addend = b.guessAddend(r, addend)
	if r.addrSize < 8 || r.isConstant() && !fits32(r.Value) {
		b.addOffset(r, addend)
		return address.at(0, r.Size)
	}
	b.emit(x86.MOV, address.qword(), addend)
	operand := address.at(r.Value, r.Size)
	if r.Index == x86.NoReg && r.Base != x86.NoReg && hasHostRegister(r.Base) {
		return indexed(operand, hostRegisters[r.Base.Num()], 1)
	}
	if r.Base != x86.NoReg {
		b.emit(x86.ADD, address.qword(), place(guest(r.Base.Num(), 8)))
	}
	switch {
	case r.Index == x86.NoReg:
	case hasHostRegister(r.Index):
		operand = indexed(operand, hostRegisters[r.Index.Num()], r.Scale)
	default:
		b.load(scratch, guest(r.Index.Num(), 8))
		b.emit(x86.LEA, address.qword(), indexed(address.plus(0), scratch, r.Scale))
	}
	return operand
}

// addOffset puts in address the sum of an addend and the offset of a reference whose registers are the host's.
func (b *builder) addOffset(r reference, addend x86.Arg) {
	if addend == address.qword() {
		b.sumInto(scratch.dword(), r)
		b.emit(x86.ADD, address.qword(), scratch.qword())
		return
	}
	b.offsetOf(r)
	b.emit(x86.ADD, address.qword(), addend)
}

// hasKnownSlot reports whether a reference is to a constant linear address, within one page.
func (b *builder) hasKnownSlot(r reference) bool {
	const canonicalBytes = 6
	inOnePage := r.Value&(mem.PageSize-1)+int64(r.Size) <= mem.PageSize && signExtend(r.Value, canonicalBytes) == r.Value
	return b.context.Has(cpu.Paged) && r.isConstant() && b.isFlat(r.Seg) && r.addrSize > 2 && inOnePage
}

// lookUpKnownSlot puts the host's address of such a reference in address.
func (b *builder) lookUpKnownSlot(r reference) {
	if b.t.cpu.Processors() > 1 || b.accessesTwice() {
		b.offsetOf(r)
		addend, _ := b.throughTLB(r)
		b.addOffset(r, addend)
		return
	}
	page := r.Value &^ (mem.PageSize - 1)
	slot := cpu.SlotPlace(uint64(page) / mem.PageSize % cpu.TLBSize)
	e := inScratchSpace(cpu.TLBPlace(b.context, mem.Read), 0)
	b.compareWith(field(e, slot+tagOf(r.write), 8), page)
	var resume int
	b.outOfLine(x86.CondNE, func() {
		start := b.jump(always)
		walked := b.here()
		b.addOffset(r, indexed(field(e, inEntryAddend, 8), scratch, 1))
		b.jumpTo(always, resume)
		b.land(start)
		b.offsetOf(r)
		b.callWalker(r, walked)
		b.bailOut(r.failure())
	})
	b.addOffset(r, field(e, slot+inEntryAddend, 8))
	resume = b.here()
}

// compareWith may use scratch.
func (b *builder) compareWith(operand x86.Arg, value int64) {
	if fits32(value) {
		b.emit(x86.CMP, operand, constant(value))
		return
	}
	b.emit(x86.MOV, scratch.qword(), constant(value))
	b.emit(x86.CMP, operand, scratch.qword())
}

func tagOf(write bool) int64 {
	if write {
		return inEntryWrite
	}
	return inEntryRead
}

// guess is the addend that an access had the last time.
type guess struct {
	addend uint64
	misses uint8
}

// missesPerSample is how many wrong guesses overflow the count, and so end the trace.
const missesPerSample = 256

// guessAddend returns an operand with the same value, which the host can load before it knows the address.
// So a chain of accesses in a loop runs ahead of its lookups, as long as the pages are contiguous.
func (b *builder) guessAddend(r reference, addend x86.Arg) x86.Arg {
	if !b.guesses || b.dryRun || !b.moves(r.Base) && !b.moves(r.Index) {
		return addend
	}
	t := b.t
	t.guessesMade++
	site := inArena(atGuesses+int64(t.guessesMade%len(t.frame.guesses))*int64(unsafe.Sizeof(guess{})), 8)
	b.emit(x86.MOV, address.qword(), site)
	b.emit(x86.CMP, address.qword(), addend)
	var resume int
	b.outOfLine(x86.CondNE, func() {
		b.emit(x86.MOV, address.qword(), addend)
		b.emit(x86.MOV, site, address.qword())
		b.emit(x86.INC, field(site, int64(unsafe.Offsetof(guess{}.misses)), 1))
		b.jumpTo(x86.CondNE, resume)
		b.bailOut(guessFailed)
	})
	resume = b.here()
	return address.qword()
}

// moves reports whether the path changes a register, other than the stack pointer.
func (b *builder) moves(reg x86.Reg) bool {
	changes := func(s step) bool { return s.changes>>reg.Num()&1 != 0 }
	return reg != x86.NoReg && reg.Num() != cpu.SP && slices.ContainsFunc(b.steps, changes)
}

func hasHostRegister(reg x86.Reg) bool {
	return reg == x86.NoReg || hostRegisters[reg.Num()] != toFrame
}

// accessesTwice reports whether the current instruction reads memory, and then uses another address.
func (b *builder) accessesTwice() bool {
	in := b.step().in
	switch in.Op {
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
	in := b.step().in
	switch in.Op {
	case x86.ENTER:
		return false
	case x86.SHL, x86.SHR, x86.SAR, x86.ROL, x86.ROR:
		return in.Args[1].Kind == x86.ImmArg
	default:
		return true
	}
}

// callWalker has a walker, or else Go, see to the range at address, and goes on at resume. If neither can, the code that follows runs.
func (b *builder) callWalker(r reference, resume int) {
	const opcodeShortJC = 0x72
	miss, write := tlbMiss{size: uint8(r.Size - 1), rangeSize: uint8(r.Size - 1)}, r.write
	if r.shared {
		miss.offset, miss.size, write = uint8(r.own.offset), uint8(r.own.size-1), r.own.write
	}
	if write {
		miss.kind |= missWrites
	}
	op := b.step().in.Op
	switch {
	case !b.accessesAsChecked():
		miss.kind |= missNoFill
	case op == x86.MOV, op == x86.PUSH, op == x86.CALL, op == x86.STOS, op == x86.MOVS:
		miss.kind |= missExact
	case !write && !r.pieces: // the others read before they write
		miss.kind |= missExact
	}
	purpose := forRead
	if write {
		purpose = forWrite
	} else if r.write {
		purpose = forReadThenWrite
	}
	b.emit(x86.MOV, scratch.dword(), miss.operand())
	b.call(b.t.paging.walker(b.context, purpose))
	b.jumpTo(x86.CondE, resume)
	b.code = append(b.code, opcodeShortJC, 1)
	b.emit(x86.RET)
}

// checkGuard leaves before the current step unless the page of the code at ip is mapped as it was. It uses scratch and address.
func (b *builder) checkGuard(g cpu.Guard, ip uint64) {
	retry := b.here()
	b.forgetAddress()
	key := inScratchSpace(cpu.SlotPlace(g.Slot)+inEntryWrite, 8)
	if b.t.cpu.Processors() > 1 {
		b.emit(x86.MOV, address.dword(), inArena(atTLBOffset, 4))
		key = indexed(key, address, 1)
	}
	b.compareWith(key, int64(g.Key))
	b.outOfLine(x86.CondNE, func() {
		if !b.t.cpu.IsProcess() {
			b.emit(x86.MOV, address.qword(), constant(int64(b.linearCode(ip))))
			b.call(b.t.paging.walker(b.context, forCode))
			b.jumpTo(x86.CondE, retry)
		}
		b.leaveForLookup()
	})
}

func (b *builder) leaveForLookup() {
	b.saveFlags()
	b.takeExit(exit{kind: toLookup, ip: b.step().ip, uncounted: int32(b.index)})
}

// checkStraddler comes before an instruction that lies in two pages. Nothing tells when its bytes change, so they are compared.
func (b *builder) checkStraddler(s *step, second cpu.Guard, code []byte) {
	first := b.linearCode(s.ip) % mem.PageSize
	inFirst := mem.PageSize - first
	b.mayBailOut()
	b.checkGuard(second, s.ip+inFirst)
	b.compareCode(s.block.Guard.Frame()+first, code[:inFirst])
	b.compareCode(second.Frame(), code[inFirst:])
}

func (b *builder) compareCode(offset uint64, code []byte) {
	b.emit(x86.MOV, scratch.qword(), constant(int64(offset)))
	for i, value := range code {
		b.emit(x86.CMP, b.inRAM(scratch, int64(i), 1), constant(int64(int8(value))))
		b.outOfLine(x86.CondNE, b.leaveForLookup)
	}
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
