package asm

import (
	"cmp"

	"example.com/bootlab/asm/x86"
)

// canonicalize rewrites NASM's shorthands into the operands that the instruction
// table has, and settles what size keywords mean.
func (p *parser) canonicalize(in *instruction) {
	kw := in.mnemonic
	in.op, in.size = kw.op, kw.size
	in.addrSize, in.waits = cmp.Or(kw.addrSize, in.addrSize), in.waits || kw.waits
	count := len(in.operands)
	p.checkSegmentAndSize(in)
	op := in.op
	switch {
	case op == x86.MOVS && kw.size == 4 && count > 0:
		in.op, in.size = x86.MOVSD, 0
	case op == x86.CMPS && kw.size == 4 && count > 0:
		in.op, in.size = x86.CMPSD, 0
	case kw.predicate != 0 && count == 2:
		in.operands = append(in.operands, p.immediate(int64(kw.predicate-1)))
	case (op == x86.AAM || op == x86.AAD) && count == 0:
		in.operands = append(in.operands, p.immediate(10))
	case op >= x86.FLD && op <= x86.FXRSTOR:
		in.canonicalizeX87()
	case kw.name == "retw" && count == 1 && in.mode != x86.Mode16:
		in.size = 0
		p.a.warnf(warnAdvice, in.spelling, "as in NASM, retw with an operand gets no size prefix; write o16 ret for one")
	case op == x86.RET && in.size == 2:
		in.sizePrefix = 2 // even in 64-bit code, where Intel's chips ignore it
	case count == 0:
	case op == x86.MONITOR, op == x86.MWAIT:
		in.operands = nil // they only name the registers that it always uses
	case op == x86.BSWAP && in.operands[0].reg.Class() == x86.Word:
		in.op = x86.INVALID // it decodes, but its result is undefined
	case op >= x86.JMP && op <= x86.CALL:
		in.canonicalizeBranch()
	case op == x86.PUSH && in.operands[0].kind == x86.ImmArg:
		size := in.operands[0].size
		if size > 1 && (size != 4 || in.mode != x86.Mode64) {
			in.size = size
		}
	case count >= 2:
		p.canonicalizePair(in, &in.operands[0], &in.operands[1])
	case op == x86.LLDT, op == x86.LTR, op == x86.LMSW, op == x86.VERR, op == x86.VERW:
		in.operands[0].narrowTo(x86.Word)
	case op == x86.SLDT:
		in.operands[0].narrowTo(x86.Dword)
	}
}

func (p *parser) immediate(n int64) operand { return operand{kind: x86.ImmArg, expr: p.constant(n)} }

func (o *operand) isWideRegister() bool {
	return o.reg.Class() >= x86.Word && o.reg.Class() <= x86.Qword
}

// narrowTo renames a general register of which only a part is used.
func (o *operand) narrowTo(class x86.RegClass) {
	from := o.reg.Class()
	if from > class && from <= x86.Qword {
		o.reg = class.Reg(o.reg.Num())
	}
}

func (p *parser) canonicalizePair(in *instruction, first, second *operand) {
	op := in.op
	switch {
	case op == x86.IMUL && second.kind == x86.ImmArg && len(in.operands) == 2:
		in.operands = append(in.operands[:1], *first, *second)
	case op == x86.MOV && (first.reg.Class() == x86.Segment && second.size == 8 || second.reg.Class() == x86.Segment && first.size == 8):
		in.sizePrefix, first.size, second.size = 8, 0, 0
	case op == x86.MOV && !p.a.optimizing() && first.reg.Class() == x86.Segment && second.isWideRegister():
		in.sizePrefix = cmp.Or(in.sizePrefix, uint8(second.reg.Size()))
		second.narrowTo(x86.Word)
	case op == x86.MOV && !p.a.optimizing() && second.reg.Class() == x86.Segment:
	case op == x86.MOV && first.reg.Class() == x86.Segment, op == x86.LAR, op == x86.LSL:
		second.narrowTo(x86.Word)
	case op == x86.MOV && second.reg.Class() == x86.Segment, op == x86.PMOVMSKB:
		first.narrowTo(x86.Dword)
	case op == x86.MOVMSKPS, op == x86.MOVMSKPD, op == x86.PEXTRW:
		if in.operands[len(in.operands)-1].size == 1 && second.reg.Class() == x86.XMM {
			p.a.warnf(warnAdvice, in.spelling, "this %s has its SSE2 encoding, where NASM gives that of SSE4.1", in.spelling)
		}
		if first.reg.Class() == x86.Qword {
			in.sizePrefix = 8
		}
		first.narrowTo(x86.Dword)
	case op == x86.MOVD && (first.reg.Class() == x86.Qword || second.reg.Class() == x86.Qword):
		in.op = x86.MOVQ
	case op == x86.MOVD && (first.size == 8 || second.size == 8):
		in.sizePrefix, first.size, second.size = 8, 0, 0
	case op >= x86.PUNPCKLBW && op <= x86.PUNPCKLDQ && first.reg.Class() == x86.MMX && second.size == 8:
		second.size = 4
	case op == x86.PINSRW && second.reg.Class() >= x86.Word && second.reg.Class() <= x86.Qword:
		if second.reg.Class() == x86.Qword {
			in.sizePrefix = 8
		}
		second.reg = x86.Dword.Reg(second.reg.Num())
	case op == x86.MOVSX && first.reg.Class() == x86.Qword && (second.reg.Class() == x86.Dword || second.size == 4):
		in.op = x86.MOVSXD
	case op == x86.MOVSXD && first.reg.Class() != x86.Qword:
		in.op = x86.INVALID
	case (op == x86.MOVZX || op == x86.MOVSX) && first.reg.Class() == x86.Word:
		if max(int(second.size), second.reg.Size()) > 1 {
			in.op = x86.INVALID
		}
		second.size = 1
	case op == x86.LEA && second.kind == x86.ImmArg:
		second.kind = x86.MemArg
	case op >= x86.LDS && op <= x86.LGS:
		second.size = 0
	case (op <= x86.TEST || op == x86.MOV) && second.kind == x86.ImmArg:
		if first.kind == x86.MemArg {
			first.size = cmp.Or(first.size, second.size)
		}
		p.checkImmediateSize(in, max(int(first.size), first.reg.Size()), int(second.size))
	}
}

func (p *parser) checkImmediateSize(in *instruction, target, size int) {
	if size > 1 && size != target && (size != 4 || target != 8) {
		p.fail(token{text: in.spelling}, "invalid operands for %s: their sizes differ", in.spelling)
	}
}

func (in *instruction) canonicalizeBranch() {
	target := &in.operands[0]
	last := &in.operands[len(in.operands)-1]
	if in.op >= x86.LOOP && in.op <= x86.LOOPNE && len(in.operands) == 2 &&
		last.reg.Num() == 1 && last.reg.Class() >= x86.Word && last.reg.Class() <= x86.Qword {
		in.addrSize, in.operands = uint8(last.reg.Size()), in.operands[:1]
	}
	if target.kind == x86.FarArg || target.has(far) {
		switch in.op {
		case x86.JMP:
			in.op = x86.JMPF
		case x86.CALL:
			in.op = x86.CALLF
		default:
			in.op = x86.INVALID
		}
		in.size = cmp.Or(target.size, in.size)
		if in.size == 0 && in.mode == x86.Mode64 {
			in.size = 8
		}
		target.size = 0
	} else if target.kind == x86.ImmArg {
		target.kind, in.relative = x86.RelArg, true
		if target.size > 1 {
			in.size = target.size
		}
	}
}

func (in *instruction) canonicalizeX87() {
	st := func(i int) operand { return operand{kind: x86.RegArg, reg: x86.Float.Reg(i)} }
	op, operands := in.op, in.operands
	arithmetic, popping := op >= x86.FADD && op <= x86.FDIVR, op >= x86.FADDP && op <= x86.FDIVRP
	namesTop := op >= x86.FCMOVB && op <= x86.FCMOVNU || op >= x86.FCOMI && op <= x86.FUCOMIP
	impliesTop := op == x86.FXCH || op == x86.FCOM || op == x86.FCOMP || op == x86.FUCOM || op == x86.FUCOMP
	if len(operands) == 0 {
		if arithmetic {
			in.op, popping = op+x86.FADDP-x86.FADD, true
		}
		if popping || namesTop || impliesTop || op <= x86.FSTP || op == x86.FFREE || op == x86.FFREEP {
			operands = append(operands, st(1))
		}
	}
	switch {
	case len(operands) == 1 && (popping || arithmetic && operands[0].has(to)):
		operands = append(operands, st(0))
	case len(operands) == 1 && namesTop:
		operands = append(operands[:0], st(0), operands[0])
	case len(operands) == 2 && op == x86.FXCH && operands[1].reg == st(0).reg:
		operands = operands[:1]
	case len(operands) == 2 && impliesTop && operands[0].reg == st(0).reg && operands[1].kind == x86.RegArg:
		operands = operands[1:]
	}
	in.operands = operands
}
