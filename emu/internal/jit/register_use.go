package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// registerUse tells how some code uses the general registers.
type registerUse struct {
	// cost is about how many more host instructions it takes with a register in the frame.
	cost [16]int
	// fixed has a bit for each register that its translations need under its own name.
	fixed uint16
}

// forTrading is the cost of a change of renaming and back.
const forTrading = 8

// chooseRenaming judges by the whole loop that the path lies in, so that all its traces agree and need not change over.
func (b *builder) chooseRenaming() renaming {
	if !isLong(b.context) {
		return renaming{}
	}
	var own registerUse
	for i := range b.insts {
		own.count(&b.insts[i])
	}
	if b.t.options.Eager { // which has no profile, and is there to test
		return own.best(own.fixed, renaming{}, 0)
	}
	renamedBefore := b.t.unlinked != nil && b.t.unlinked.trace.renaming != renaming{}
	least := forTrading / 2
	if b.t.Traces > manyTraces && !b.loops {
		least = 2 * forTrading
	}
	if !renamedBefore && own.best(own.fixed, renaming{}, least) == (renaming{}) {
		return renaming{}
	}
	var all registerUse
	var usual renaming
	for _, block := range b.loopAround() {
		all.add(&block.use, int(b.t.cpu.Runs(block.Block)))
		if block.Translation != 0 && usual == (renaming{}) && b.t.infoOf(block.Block).trace != nil {
			usual = b.t.infoOf(block.Block).trace.renaming
		}
	}
	return all.best(own.fixed, usual, 2*int(b.t.cpu.Runs(b.head)))
}

func (u *registerUse) count(in *x86.Inst) {
	const forReading, forWriting, forAddress = 1, 2, 2
	implied, known := impliedRegisters(in)
	u.fixed |= implied
	for i := range in.Args {
		arg := &in.Args[i]
		cost := forReading
		if i == 0 {
			cost = forWriting
		}
		u.countRegister(arg.Reg, cost, !known)
		u.countRegister(arg.Base, forAddress, !known)
		u.countRegister(arg.Index, forAddress, !known)
	}
}

func (u *registerUse) countRegister(reg x86.Reg, cost int, fixed bool) {
	if !isGeneralRegister(reg) {
		return
	}
	u.cost[reg.Num()] += cost
	if fixed || reg.Class() == x86.HighByte {
		u.fixed |= 1 << reg.Num()
	}
}

// add counts some runs of other code, which would have to trade back the registers that it needs fixed.
func (u *registerUse) add(other *registerUse, runs int) {
	for n, cost := range other.cost {
		u.cost[n] += runs * (cost + forTrading*int(other.fixed>>n&1))
	}
}

// impliedRegisters returns those that an instruction uses without naming them, and whether those that it names may be renamed.
func impliedRegisters(in *x86.Inst) (implied uint16, known bool) {
	const ax, cx, dx, sp, bp = 1 << cpu.AX, 1 << cpu.CX, 1 << cpu.DX, 1 << cpu.SP, 1 << cpu.BP
	switch in.Op {
	case x86.MOV, x86.MOVZX, x86.MOVSX, x86.MOVSXD, x86.LEA, x86.CMOVCC, x86.SETCC, x86.BSWAP, x86.NOP, x86.JCC, x86.JMP,
		x86.ADD, x86.ADC, x86.SUB, x86.SBB, x86.AND, x86.OR, x86.XOR, x86.CMP, x86.TEST, x86.INC, x86.DEC, x86.NEG, x86.NOT,
		x86.BT, x86.BTS, x86.BTR, x86.BTC, x86.BSF, x86.BSR:
		return 0, true
	case x86.SHL, x86.SHR, x86.SAR, x86.ROL, x86.ROR:
		if in.Args[1].Kind == x86.RegArg {
			return cx, true
		}
		return 0, true
	case x86.PUSH, x86.POP, x86.CALL, x86.RET:
		return sp, true
	case x86.LEAVE:
		return sp | bp, true
	case x86.IMUL, x86.MUL, x86.DIV, x86.IDIV, x86.CBW, x86.CWD:
		if in.Args[1].Kind != x86.None {
			return 0, true
		}
		return ax | dx, true
	}
	if in.Args[0].Reg.Class() == x86.XMM || in.Args[1].Reg.Class() == x86.XMM {
		return 0, true
	}
	return 1<<cpu.R8 - 1 | 1<<cpu.R11, false
}

// partners are in the order in which compilers tend to leave them unused.
var partners = [...]int{cpu.R15, cpu.R14, cpu.R13, cpu.R12, cpu.BP, cpu.BX, cpu.SP, cpu.CX, cpu.DX, cpu.R8, cpu.SI, cpu.DI, cpu.AX}

// best returns the usual renaming, if there is one, or else the trades that gain more than least. It leaves the fixed registers alone.
func (u *registerUse) best(fixed uint16, usual renaming, least int) (r renaming) {
	for i, n := range inFrame {
		most := least
		for _, partner := range partners {
			gain := u.cost[n] - u.cost[partner]
			free := (fixed>>n|fixed>>partner)&1 == 0
			if free && (int(usual[i]) == partner+1 || usual == renaming{} && gain > most) {
				r[i], most = uint8(partner+1), gain
			}
		}
		if r[i] != 0 {
			fixed |= 1 << (r[i] - 1)
		}
	}
	return r
}
