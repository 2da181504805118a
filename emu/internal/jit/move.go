package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

func moveTranslation(in *x86.Inst, x cpu.Context) translation {
	switch in.Op {
	case x86.MOV:
		return (*builder).move
	case x86.MOVZX, x86.MOVSX, x86.MOVSXD:
		return (*builder).extend
	case x86.CMOVCC:
		return func(b *builder, in *x86.Inst) { b.conditional(in, updates) }
	case x86.SETCC:
		return func(b *builder, in *x86.Inst) { b.conditional(in, writes) }
	case x86.LEA:
		if in.Args[1].Kind == x86.MemArg {
			return (*builder).lea
		}
	case x86.XCHG:
		return (*builder).exchange
	case x86.XLAT:
		return (*builder).xlat
	case x86.BSWAP:
		if in.Size > 2 {
			return func(b *builder, in *x86.Inst) { b.passThrough(*in, updates) }
		}
	case x86.CBW, x86.CWD:
		return (*builder).widenAccumulator
	case x86.PAUSE:
		if !x.Has(cpu.PauseStops) {
			return func(*builder, *x86.Inst) {}
		}
	case x86.NOP, x86.LFENCE, x86.MFENCE, x86.SFENCE,
		x86.PREFETCH, x86.PREFETCHW, x86.PREFETCHNTA, x86.PREFETCHT0, x86.PREFETCHT1, x86.PREFETCHT2:
		return func(*builder, *x86.Inst) {}
	}
	return nil
}

func (b *builder) move(in *x86.Inst) {
	target, source := in.Args[0], in.Args[1]
	if b.isOverwritten() {
		b.resolve(in, writes)
		return
	}
	if !isGeneral(source) {
		b.passThrough(b.resolve(in, writes), writes)
		return
	}
	copied := b.values[source.Reg.Num()]
	if lacksHostRegister(target) && target.Size == 8 && !lacksHostRegister(source) {
		b.emit(x86.MOV, place(target), place(source))
		b.changed(target)
	} else {
		b.passThrough(b.resolve(in, writes), writes)
	}
	b.derive(target, copied, 0)
}

func (b *builder) extend(in *x86.Inst) {
	resolved := b.resolve(in, writes)
	target, source := &resolved.Args[0], &resolved.Args[1]
	if source.Size >= target.Size {
		resolved.Op, source.Size = x86.MOV, target.Size
		if source.Kind == x86.RegArg {
			*source = guest(source.Reg.Num(), target.Size)
		}
	}
	b.passThrough(resolved, writes)
}

func (b *builder) conditional(in *x86.Inst, first use) {
	resolved := b.resolve(in, first)
	b.needFlags(flagsOf[in.Cond/2])
	b.passThrough(resolved, first)
}

func (b *builder) lea(in *x86.Inst) {
	target, r := in.Args[0], reference{Arg: in.Args[1], addrSize: uint16(in.AddrSize)}
	b.makeAbsolute(&r)
	var from value
	related := r.Base != x86.NoReg && r.Index == x86.NoReg && r.addrSize == b.pointerSize()
	if related {
		from = b.values[r.Base.Num()]
	}
	if lacksHostRegister(target) || target.Size > r.addrSize || r.isConstant() {
		b.offsetOf(r)
		b.store(target, address)
	} else {
		b.emit(x86.LEA, place(target), b.sumOf(r))
		b.changed(target)
	}
	if related {
		b.derive(target, from, r.Value)
	}
}

// exchange is made of moves, since the host's own would lock the bus.
func (b *builder) exchange(in *x86.Inst) {
	first, second := in.Args[0], in.Args[1]
	if second.Kind == x86.MemArg {
		first, second = second, first
	}
	if first.Kind == x86.MemArg {
		first = b.memory(reference{Arg: first, addrSize: uint16(in.AddrSize), write: true})
		temp := inArena(atTemp, first.Size)
		b.emit(x86.MOV, temp, b.inRegister(first))
		b.emit(x86.MOV, first, b.inRegister(second))
		b.load(address, temp)
	} else {
		b.load(address, first)
		b.load(scratch, second)
		b.store(first, scratch)
	}
	b.store(second, address)
}

func (b *builder) xlat(in *x86.Inst) {
	r := reference{Arg: x86.Arg{Seg: dataSegment(in), Size: 1}, addrSize: uint16(in.AddrSize)}
	b.mayBailOut()
	b.load(scratch, guest(cpu.AX, 1))
	b.emit(x86.ADD, scratch.qword(), place(guest(cpu.BX, 8)))
	b.copyTo(guest(cpu.AX, 1), b.memoryAtScratch(r))
}

func dataSegment(in *x86.Inst) x86.Reg {
	if in.Seg != x86.NoReg {
		return in.Seg
	}
	return x86.DS
}

// copyTo moves between two operands of one size. It may use scratch.
func (b *builder) copyTo(target, source x86.Arg) {
	if target.Kind == x86.MemArg && source.Kind == x86.MemArg {
		b.emit(x86.MOV, target, b.inRegister(source))
		return
	}
	b.passThrough(x86.Inst{Op: x86.MOV, Args: [3]x86.Arg{target, source}}, writes)
}

// widenAccumulator is CBW and CWD, at every size.
func (b *builder) widenAccumulator(in *x86.Inst) {
	size := uint16(in.Size)
	if in.Op == x86.CWD {
		b.load(scratch, guest(cpu.AX, 8))
		b.encode(&x86.Inst{Op: x86.CWD, Size: in.Size})
		b.changed(guest(cpu.DX, size))
		return
	}
	op := x86.MOVSX
	if size == 8 {
		op = x86.MOVSXD
	}
	b.passThrough(x86.Inst{Op: op, Args: [3]x86.Arg{guest(cpu.AX, size), guest(cpu.AX, size/2)}}, writes)
}
