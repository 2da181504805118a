package jit

import (
	"math/bits"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

func stringTranslation(in *x86.Inst, _ cpu.Context) translation {
	switch in.Op {
	case x86.MOVS, x86.CMPS, x86.STOS, x86.LODS, x86.SCAS:
		if in.Rep == x86.NoRep {
			return (*builder).stringOperation
		}
		return (*builder).repeat
	case x86.CLD, x86.STD:
		return (*builder).setDirection
	}
	return nil
}

// setDirection never touches the host's DF, which Go needs clear.
func (b *builder) setDirection(in *x86.Inst) {
	stride := int64(1)
	if in.Op == x86.STD {
		stride = -1
	}
	b.emit(x86.MOV, inArena(atStride, 8), constant(stride))
}

func (b *builder) stringOperation(in *x86.Inst) {
	size, addrSize := uint16(in.Size), uint16(in.AddrSize)
	element := func(segment x86.Reg, pointer int, write bool) x86.Arg {
		arg := x86.Arg{Kind: x86.MemArg, Size: size, Seg: segment, Base: x86.Qword.Reg(pointer)}
		return b.memory(reference{Arg: arg, addrSize: addrSize, write: write})
	}
	accumulator := guest(cpu.AX, size)
	switch in.Op {
	case x86.LODS:
		b.copyTo(accumulator, element(dataSegment(in), cpu.SI, false))
	case x86.STOS:
		b.copyTo(element(x86.ES, cpu.DI, true), accumulator)
	case x86.MOVS:
		source := b.spill(element(dataSegment(in), cpu.SI, false))
		b.copyTo(element(x86.ES, cpu.DI, true), source)
	case x86.SCAS:
		b.compare(x86.Inst{Op: x86.CMP, Args: [3]x86.Arg{accumulator, element(x86.ES, cpu.DI, false)}})
	default:
		source := b.spill(element(dataSegment(in), cpu.SI, false))
		target := element(x86.ES, cpu.DI, false)
		b.emit(x86.CMP, b.inRegister(source), target)
		b.wroteFlags(likeAdd)
	}
	b.emit(x86.MOV, scratch.qword(), inArena(atStride, 8))
	move := func(pointer int) {
		b.emit(x86.LEA, place(guest(pointer, addrSize)), indexed(hostRegisters[pointer].plus(0), scratch, in.Size))
		b.changed(guest(pointer, addrSize))
	}
	if in.Op != x86.STOS && in.Op != x86.SCAS {
		move(cpu.SI)
	}
	if in.Op != x86.LODS {
		move(cpu.DI)
	}
}

// repeat is a loop within the trace, which pays for each round but the last as it goes.
func (b *builder) repeat(in *x86.Inst) {
	// The interpreter copies and fills forwards at the speed of the host's memory.
	const longestForwardMove = 24
	s, counter := b.step(), guest(cpu.CX, uint16(in.AddrSize))
	compares := in.Op == x86.CMPS || in.Op == x86.SCAS
	b.mayBailOut()
	b.saveFlags() // so that every round finds them in the same place
	b.emit(x86.TEST, place(counter), place(counter))
	ends := []forward{b.jump(x86.CondE)}
	moves := in.Op == x86.MOVS || in.Op == x86.STOS
	byPage := moves && b.context.Has(cpu.Paged) && counter.Size > 2 && b.isFlat(x86.ES) && b.isFlat(dataSegment(in))
	if moves && !byPage {
		b.emit(x86.MOV, scratch.qword(), inArena(atStride, 8))
		b.emit(x86.SAR, scratch.qword(), constant(1))
		b.emit(x86.NOT, scratch.qword())
		b.emit(x86.AND, scratch.qword(), place(guest(cpu.CX, 8)))
		b.emit(x86.CMP, scratch.sized(counter.Size), constant(longestForwardMove))
		b.bailOutIf(x86.CondA)
	}

	b.forgetValue(cpu.SI) // no check from before the loop holds within it
	b.forgetValue(cpu.DI)
	round := b.here()
	b.stringOperation(in)
	b.saveFlags()
	b.emit(x86.DEC, place(counter))
	b.changed(counter)
	ends = append(ends, b.jump(x86.CondE))
	if compares {
		stop := x86.CondNE
		if in.Rep == x86.RepE {
			stop = x86.CondE
		}
		b.emit(x86.TEST, inArena(atFlags, 4), constant(int64(flagZ)))
		ends = append(ends, b.jump(stop))
	}
	b.emit(x86.DEC, budget)
	b.bailOutIf(x86.CondS)
	if byPage {
		b.repeatWithinPages(in, round)
	}
	b.jumpTo(always, round)
	b.landAll(ends)
	s.writes = 0 // there may be no round
}

// repeatWithinPages runs on the host as many forward rounds of MOVS or STOS as the
// pages in the TLB and the budget allow. It leaves the last to the code at round.
func (b *builder) repeatWithinPages(in *x86.Inst, round int) {
	const fewest = 6 // the host takes as long to start as for that many rounds
	count, left := hostCX.qword(), inArena(atBorrowed, 8)
	pointers := []register{cpu.DI, cpu.SI}
	if in.Op == x86.STOS {
		pointers = pointers[:1]
	}
	addendOf := func(i int) x86.Arg { return inArena(atStringAddends+8*int64(i), 8) }
	atMost := func(limit x86.Arg) {
		b.emit(x86.CMP, count, limit)
		b.encode(&x86.Inst{Op: x86.CMOVCC, Cond: x86.CondA, Args: [3]x86.Arg{count, limit}})
	}
	b.emit(x86.CMP, count, constant(fewest))
	b.jumpTo(x86.CondB, round)
	b.emit(x86.CMP, inArena(atStride, 8), constant(0))
	b.jumpTo(x86.CondS, round)
	b.emit(x86.MOV, left, count)
	b.emit(x86.DEC, count)
	atMost(budget)
	var missing []forward
	for i, pointer := range pointers {
		e := indexed(inScratchSpace(cpu.TLBPlace(b.context, mem.Read), 0), scratch, 1)
		b.entryInTLB(pointer)
		b.emit(x86.MOV, address.qword(), field(e, [...]int64{inEntryWrite, inEntryRead}[i], 8))
		b.emit(x86.SUB, address.qword(), pointer.qword())
		b.emit(x86.ADD, address.qword(), constant(mem.PageSize))
		b.emit(x86.CMP, address.qword(), constant(mem.PageSize))
		missing = append(missing, b.jump(x86.CondA))
		b.emit(x86.SHR, address.qword(), constant(int64(bits.TrailingZeros8(in.Size))))
		atMost(address.qword())
		b.copyTo(addendOf(i), field(e, inEntryAddend, 8))
	}
	b.emit(x86.SUB, left, count)
	b.emit(x86.SUB, budget, count)
	for i, pointer := range pointers {
		b.emit(x86.ADD, pointer.qword(), addendOf(i))
	}
	b.load(scratch, guest(cpu.AX, 8))
	b.encode(&x86.Inst{Op: in.Op, Size: in.Size, Rep: x86.RepE})
	for i, pointer := range pointers {
		b.emit(x86.SUB, pointer.sized(uint16(in.AddrSize)), field(addendOf(i), 0, uint16(in.AddrSize)))
	}
	b.landAll(missing)
	b.emit(x86.MOV, count, left)
}
