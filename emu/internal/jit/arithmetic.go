package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

func arithmeticTranslation(in *x86.Inst, _ cpu.Context) translation {
	switch in.Op {
	case x86.ADD, x86.SUB, x86.INC, x86.DEC, x86.NEG:
		return (*builder).reversible
	case x86.AND, x86.OR, x86.XOR:
		return (*builder).logic
	case x86.CMP, x86.TEST:
		return func(b *builder, in *x86.Inst) { b.compare(b.resolve(in, reads)) }
	case x86.ADC, x86.SBB:
		return (*builder).withCarry
	case x86.NOT:
		return func(b *builder, in *x86.Inst) { b.passThrough(b.resolve(in, updates), updates) }
	case x86.CMPXCHG:
		if in.Args[0].Kind == x86.MemArg && !lacksHostRegister(in.Args[1]) {
			return (*builder).compareAndExchange
		}
	case x86.CMPXCHG16B:
		if in.Args[0].Kind == x86.MemArg {
			return (*builder).compareAndExchangePair
		}
	case x86.XADD:
		if in.Args[0].Kind == x86.MemArg {
			return (*builder).exchangeAndAdd
		}
	case x86.CLC, x86.STC, x86.CMC:
		return (*builder).carryOperation
	case x86.LAHF:
		return (*builder).lahf
	case x86.SAHF:
		return (*builder).sahf
	}
	return nil
}

// inverseOf returns the operation that undoes one of those in reversible.
func inverseOf(op x86.Op) x86.Op {
	switch op {
	case x86.ADD:
		return x86.SUB
	case x86.SUB:
		return x86.ADD
	case x86.INC:
		return x86.DEC
	case x86.DEC:
		return x86.INC
	default:
		return op
	}
}

// reversible covers the operations whose flags are had by undoing and redoing them.
func (b *builder) reversible(in *x86.Inst) {
	op, e := in.Op, likeAdd
	if op == x86.INC || op == x86.DEC {
		e = likeInc
	}
	resolved := b.resolve(in, updates)
	target := resolved.Args[0]
	before := b.values[target.Reg.Num()]
	k := b.planThunk(e)
	source := k.input(resolved.Args[1])
	b.passThrough(resolved, updates)
	k.finish(e, k.redoing(op, e, k.output(target), source))
	delta := signExtend(source.Value, uint16(in.Size))
	if source.Kind == x86.ImmArg {
		if op == x86.SUB {
			delta = -delta
		}
		b.derive(target, before, delta)
	}
}

func (k *thunkPlan) redoing(op x86.Op, e effect, result, source x86.Arg) thunk {
	if !k.wanted {
		return thunk{}
	}
	b := k.b
	return thunk{owns: e.writes, gives: e.writes, evaluate: func() {
		value := scratch.sized(result.Size)
		b.emit(x86.MOV, value, result)
		b.emit(inverseOf(op), value, source)
		b.emit(op, value, source)
	}}
}

func (b *builder) logic(in *x86.Inst) {
	resolved := b.resolve(in, updates)
	k := b.planThunk(likeLogic)
	b.passThrough(resolved, updates)
	k.finish(likeLogic, b.resultThunk(allFlags, k.output(resolved.Args[0])))
}

// compare is CMP or TEST, on operands that are resolved.
func (b *builder) compare(in x86.Inst) {
	op, e := in.Op, likeAdd
	if op == x86.TEST {
		e = likeLogic
	}
	k := b.planThunk(e)
	left := k.input(in.Args[0])
	right := left
	if in.Args[1] != in.Args[0] {
		right = k.input(in.Args[1])
	}
	b.passThrough(in, reads)
	k.finish(e, k.comparing(op, e, left, right))
}

func (k *thunkPlan) comparing(op x86.Op, e effect, left, right x86.Arg) thunk {
	if !k.wanted {
		return thunk{}
	}
	b := k.b
	return thunk{owns: allFlags, gives: e.host, evaluate: func() {
		if left.Kind == x86.MemArg && right.Kind == x86.MemArg {
			b.emit(x86.MOV, scratch.sized(left.Size), left)
			b.emit(op, scratch.sized(left.Size), right)
		} else {
			b.emit(op, left, right)
		}
	}}
}

func (b *builder) withCarry(in *x86.Inst) {
	resolved := b.resolve(in, updates)
	b.needFlags(flagC)
	b.passThrough(resolved, updates)
	b.wroteFlags(likeAdd)
}

func (b *builder) compareAndExchange(in *x86.Inst) {
	accumulator := guest(cpu.AX, 8)
	resolved := b.resolve(in, updates)
	b.load(scratch, accumulator)
	b.passThrough(resolved, updates)
	b.store(accumulator, scratch)
	b.wroteFlags(likeAdd)
}

// compareAndExchangePair is made of moves, since the first amd64 hosts lack the instruction.
func (b *builder) compareAndExchangePair(in *x86.Inst) {
	low, high := guest(cpu.AX, 8), guest(cpu.DX, 8)
	b.requireAlignment(in, in.Args[0])
	pair := b.resolve(in, updates).Args[0]
	b.clobberFlags()
	b.emit(x86.CMP, place(low), piece(pair, 0, 8))
	lowDiffers := b.jump(x86.CondNE)
	b.emit(x86.CMP, place(high), piece(pair, 1, 8))
	b.land(lowDiffers)
	b.emit(x86.LEA, address.qword(), field(pair, 0, 0))
	pair = address.plus(0)
	b.copyTo(low, piece(pair, 0, 8))
	b.copyTo(high, piece(pair, 1, 8))
	differs := b.jump(x86.CondNE)
	b.copyTo(piece(pair, 0, 8), guest(cpu.BX, 8))
	b.copyTo(piece(pair, 1, 8), guest(cpu.CX, 8))
	b.land(differs)
	b.wroteFlags(effect{writes: flagZ, host: flagZ})
}

func (b *builder) exchangeAndAdd(in *x86.Inst) {
	target, source := b.resolve(in, updates).Args[0], in.Args[1]
	b.load(scratch, source)
	b.emit(x86.XADD, target, scratch.sized(source.Size))
	b.store(source, scratch)
	b.wroteFlags(likeAdd)
}
