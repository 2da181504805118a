package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// Hosts differ in the flags that the manuals leave undefined. The interpreter's
// are those of the last one-bit step, so a thunk makes that step on its own.

func shiftTranslation(in *x86.Inst, _ cpu.Context) translation {
	switch in.Op {
	case x86.SHL, x86.SHR, x86.SAR, x86.ROL, x86.ROR:
		if in.Args[1].Kind == x86.RegArg {
			return (*builder).shiftByCL
		}
		if countOf(in, 1) != 0 {
			return (*builder).shiftByConstant
		}
	case x86.RCL, x86.RCR:
		if countOf(in, 1) == 1 {
			return (*builder).rotateThroughCarry
		}
	case x86.SHLD, x86.SHRD:
		if (countOf(in, 2) != 0 || in.Args[2].Kind == x86.RegArg) && in.Size > 2 {
			return (*builder).doubleShift
		}
	case x86.BT, x86.BTS, x86.BTR, x86.BTC:
		return (*builder).bitTest
	case x86.BSF, x86.BSR:
		return (*builder).bitScan
	}
	return nil
}

func countMask(in *x86.Inst) int64 {
	if in.Size == 8 {
		return 63
	}
	return 31
}

// countOf returns the count in an operand, or 0 if it is not a constant.
func countOf(in *x86.Inst, operand int) int64 {
	if in.Args[operand].Kind != x86.ImmArg {
		return 0
	}
	return in.Args[operand].Value & countMask(in)
}

// lastStep is the effect of a shift or a rotation by one.
func lastStep(op x86.Op) effect {
	if op == x86.ROL || op == x86.ROR {
		return effect{writes: flagC | flagO, host: flagC | flagO}
	}
	return likeLogic
}

func (b *builder) shiftByConstant(in *x86.Inst) {
	op, n, step := in.Op, countOf(in, 1), lastStep(in.Op)
	e := step
	if n > 1 {
		e.host &^= flagO
		if op == x86.SHR || op == x86.SAR {
			e.zero |= flagO
		}
	}
	if n >= 8*int64(in.Size) {
		e.host &^= flagC
	}
	resolved := b.resolve(in, updates)
	resolved.Args[1].Value = n
	k := b.planThunk(e)
	before := k.input(resolved.Args[0])
	b.passThrough(resolved, updates)
	k.finish(e, thunk{owns: step.writes, gives: step.host, evaluate: func() {
		value := scratch.sized(before.Size)
		b.emit(x86.MOV, value, before)
		if n > 1 {
			b.emit(op, value, constant(n-1))
		}
		b.emit(op, value, constant(1))
	}})
}

// shiftByCL leaves the flags alone if the count is zero, so its thunk is laid over the earlier ones.
func (b *builder) shiftByCL(in *x86.Inst) {
	op, mask, step := in.Op, countMask(in), lastStep(in.Op)
	if b.context.Mode() == x86.Mode8086 { // which does not mask the count
		b.mayBailOut()
		b.emit(x86.CMP, hostCX.byte(), constant(mask))
		b.bailOutIf(x86.CondA)
	}
	resolved := b.resolve(in, updates)
	target := resolved.Args[0]
	b.clobberFlags()
	k := b.planThunk(effect{writes: step.writes})
	before, count := k.input(target), k.input(guest(cpu.CX, 1))
	if target.Kind == x86.RegArg && target.Size == 4 && !lacksHostRegister(target) {
		b.emit(x86.MOV, place(target), place(target)) // the upper half goes even if the count is zero
	}
	b.passThrough(resolved, updates)
	k.finish(effect{}, thunk{
		owns: step.writes, gives: step.host,
		unless: func() { b.emit(x86.TEST, count, constant(mask)) },
		evaluate: func() {
			value := scratch.sized(before.Size)
			b.emit(x86.MOV, value, before)
			b.emit(x86.MOV, inArena(atBorrowed, 8), hostCX.qword())
			b.emit(x86.MOV, hostCX.byte(), count)
			b.emit(x86.DEC, hostCX.dword())
			b.emit(op, value, hostCX.byte())
			b.emit(x86.MOV, hostCX.qword(), inArena(atBorrowed, 8))
			b.emit(op, value, constant(1))
		},
	})
}

func (b *builder) rotateThroughCarry(in *x86.Inst) {
	resolved := b.resolve(in, updates)
	resolved.Args[1].Value = 1
	b.needFlags(flagC)
	b.passThrough(resolved, updates)
	b.wroteFlags(lastStep(x86.ROL))
}

func (b *builder) doubleShift(in *x86.Inst) {
	e := effect{allFlags, allFlags &^ (flagA | flagO), flagA}
	undo, redo := x86.RCR, x86.RCL
	if in.Op == x86.SHRD {
		undo, redo = redo, undo
	}
	if in.Args[2].Kind == x86.RegArg { // a count of zero would leave the flags alone
		b.mayBailOut()
		b.emit(x86.TEST, hostCX.byte(), constant(countMask(in)))
		b.bailOutIf(x86.CondE)
	}
	resolved := b.resolve(in, updates)
	k := b.planThunk(e)
	b.passThrough(resolved, updates)
	carry, result := k.carry(), k.output(resolved.Args[0])
	k.finish(e, b.resultThunk(allFlags&^(flagC|flagO), result), thunk{owns: flagC | flagO, gives: flagC | flagO, evaluate: func() {
		value := scratch.sized(result.Size)
		b.loadCarry(carry)
		b.emit(x86.MOV, value, result)
		b.emit(undo, value, constant(1))
		b.emit(redo, value, constant(1))
	}})
}

func (b *builder) bitTest(in *x86.Inst) {
	first, e := updates, effect{writes: flagC, host: flagC}
	if in.Op == x86.BT {
		first = reads
	}
	resolved := *in
	if in.Args[0].Kind == x86.MemArg && in.Args[1].Kind == x86.RegArg {
		resolved.Args[0], resolved.Args[1] = b.wordOfBit(in, first), x86.Arg{}
	} else {
		resolved = b.resolve(in, first)
	}
	b.clobberFlags()
	k := b.planThunk(e)
	if resolved.Args[1].Kind == x86.None {
		b.load(scratch, in.Args[1])
		b.emit(x86.AND, scratch.dword(), constant(8*int64(in.Size)-1))
		b.emit(in.Op, resolved.Args[0], scratch.sized(uint16(in.Size)))
	} else {
		b.passThrough(resolved, first)
	}
	carry := k.carry()
	k.finish(e, thunk{owns: flagC, gives: flagC, evaluate: func() { b.loadCarry(carry) }})
}

// wordOfBit checks and returns the word that a bit number in a register selects, which can lie far from the memory operand.
func (b *builder) wordOfBit(in *x86.Inst, first use) x86.Arg {
	r := reference{Arg: in.Args[0], addrSize: uint16(in.AddrSize), write: first&writes != 0}
	b.makeAbsolute(&r)
	b.mayBailOut()
	b.offsetOf(r)
	b.load(scratch, in.Args[1])
	b.signExtend(scratch, r.Size)
	b.emit(x86.SAR, scratch.qword(), constant(3))
	b.emit(x86.AND, scratch.qword(), constant(-int64(r.Size)))
	b.emit(x86.ADD, scratch.qword(), address.qword())
	return b.memoryAtScratch(r)
}

func (b *builder) bitScan(in *x86.Inst) {
	resolved := b.resolve(in, writes)
	source := address.sized(uint16(in.Size))
	b.load(address, resolved.Args[1])
	b.emit(in.Op, scratch.sized(source.Size), source)
	noBit := b.jump(x86.CondE)
	b.store(resolved.Args[0], scratch)
	b.land(noBit)
	b.emit(x86.TEST, source, source)
	b.wroteFlags(likeLogic)
}
