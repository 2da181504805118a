package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

func branchTranslation(in *x86.Inst, _ cpu.Context) translation {
	switch in.Op {
	case x86.JCC:
		return (*builder).jcc
	case x86.JCXZ, x86.LOOP, x86.LOOPE, x86.LOOPNE:
		return (*builder).loop
	case x86.JMP, x86.CALL:
		return (*builder).jumpOrCall
	case x86.RET:
		return (*builder).ret
	default:
		return nil
	}
}

func (b *builder) jcc(in *x86.Inst) {
	b.needFlags(flagsOf[in.Cond/2])
	b.branchIf(in.Cond)
}

// loop is the branches on CX.
func (b *builder) loop(in *x86.Inst) {
	counter, taken := guest(cpu.CX, uint16(in.AddrSize)), x86.CondNE
	watchesZF := in.Op == x86.LOOPE || in.Op == x86.LOOPNE
	if watchesZF {
		b.needFlags(flagZ)
		goesOn := x86.CondE
		if in.Op == x86.LOOPNE {
			goesOn = x86.CondNE
		}
		b.set(goesOn, address.byte())
	}
	b.clobberFlags()
	if in.Op == x86.JCXZ {
		b.emit(x86.TEST, place(counter), place(counter))
		taken = x86.CondE
	} else {
		b.emit(x86.DEC, place(counter))
		b.changed(counter)
	}
	if watchesZF {
		b.set(x86.CondNE, scratch.byte())
		b.emit(x86.TEST, scratch.byte(), address.byte())
	}
	b.branchIf(taken)
}

// branchIf leaves the path if the branch does not go the way that the path does.
func (b *builder) branchIf(taken x86.Cond) {
	s := b.step()
	if s.onward == s.target() {
		taken ^= 1
	}
	b.planLink(s.otherWay())
	b.sideExit(taken, (*builder).takeOtherWay)
}

// otherWay returns where a conditional branch leads off the path.
func (s *step) otherWay() uint64 {
	if s.onward == s.target() {
		return s.next
	}
	return s.target()
}

func (b *builder) takeOtherWay() {
	s := b.step()
	b.link(exit{ip: s.otherWay(), from: s.ip, jumped: s.onward != s.target()}, b.index+1)
}

func (b *builder) endOfPath(*x86.Inst) {
	out := exit{ip: b.step().ip}
	b.planLink(out.ip)
	if !b.dryRun {
		b.link(out, b.index)
	}
}

// beforeInterpreter ends the path at an instruction that is not translated.
func (b *builder) beforeInterpreter(*x86.Inst) {
	b.mayBailOut()
	if !b.dryRun {
		b.bailOut(toInterpreter)
	}
}

// link pays for the steps so far and goes on to the trace at a known address,
// once chain has found one, and as long as the budget lasts.
func (b *builder) link(out exit, steps int) {
	if !b.step().flagsDie {
		b.saveFlags()
	}
	b.emit(x86.SUB, budget, constant(int64(steps)))
	out.link = int(b.jump(x86.CondGE))
	b.takeExit(out)
}

func (b *builder) jumpOrCall(in *x86.Inst) {
	direct := in.Args[0].Kind == x86.RelArg
	var target x86.Arg
	if !direct {
		target = b.resolve(in, reads).Args[0]
	}
	if in.Op == x86.CALL {
		size := uint16(in.Size)
		if isGeneral(target) && target.Reg.Num() == cpu.SP {
			target = place(target)
			b.emit(x86.MOV, inArena(atTemp, size), target)
			target = inArena(atTemp, size)
		} else {
			target = b.spill(target)
		}
		b.push(constant(signExtend(int64(b.step().next), size)), size)
	}
	if !direct {
		b.load(address, target)
		b.goToAddress()
	}
}

func (b *builder) ret(in *x86.Inst) {
	b.load(address, b.onStack(cpu.SP, 0, uint16(in.Size), false))
	b.advance(cpu.SP, b.stackSize(), int64(in.Size)+int64(uint16(in.Args[0].Value)))
	b.goToAddress()
}

// goToAddress stays on the path if address holds the predicted target.
func (b *builder) goToAddress() {
	s := b.step()
	s.reads, s.branches = allFlags, true
	if s.unpredicted {
		b.lookUp()
		return
	}
	b.clobberFlags()
	b.compareAddress(s.onward)
	b.sideExit(x86.CondNE, (*builder).lookUp)
}

// lookUp pays for the steps so far and jumps to the trace for the target in address.
func (b *builder) lookUp() { b.lookUpIn(b.context) }

func (b *builder) lookUpIn(x cpu.Context) {
	if b.dryRun {
		return
	}
	b.saveFlags()
	b.emit(x86.MOV, inArena(atExit, 4), b.numberOf(exit{kind: toRegister, from: b.step().ip, jumped: true}))
	b.rename(b.trace.renaming, renaming{})
	b.emit(x86.SUB, budget, constant(int64(b.index+1)))
	b.jumpTo(x86.CondL, b.t.routines.miss)
	hash := address.plus(int64(b.t.saltOf(x)))
	base, _ := b.heldBase(x86.CS)
	if b.context.Has(cpu.Real) {
		hash = indexed(hash, base, 1)
	}
	b.emit(x86.LEA, scratch.dword(), hash)
	b.emit(x86.MOVZX, scratch.dword(), scratch.sized(2))
	b.emit(x86.MOV, scratch.dword(), indexed(inArena(atEntries, 4), scratch, 4))
	b.emit(x86.ADD, scratch.qword(), inArena(atCodeStart, 8))
	b.emit(x86.JMP, scratch.qword())
}
