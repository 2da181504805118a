package cpu

import (
	"slices"

	"example.com/bootlab/asm/x86"
)

func isLowRegister(arg *x86.Arg) bool {
	class := arg.Reg.Class()
	return arg.Kind == x86.RegArg && class >= x86.Byte && class <= x86.Qword && class != x86.HighByte
}

// isOnRegisters reports whether an op has a short handler that uses no memory.
func isOnRegisters(o *op, in *x86.Inst) bool {
	return o.run != nil && isLowRegister(&in.Args[0]) && (in.Args[1].Kind != x86.MemArg || in.Op == x86.LEA) && in.Op != x86.PUSH && in.Op != x86.POP
}

// fuse gives an op on registers the handler that also runs the conditional jump after it, if there is one.
func fuse(o *op, in *x86.Inst, cond x86.Cond) {
	if !isOnRegisters(o, in) {
		return
	}
	fused := rowOf(in.Op).fused[cond/2].of(uint8(in.Args[0].Size))
	if fused != nil {
		o.run = fused
	}
}

// dropDeadFlags gives their quiet handlers to the ops whose flags are replaced before anything reads them or can fault.
func dropDeadFlags(ops []op, insts []x86.Inst) {
	dead := false
	for i := range slices.Backward(ops[:len(insts)]) {
		o, in := &ops[i], &insts[i]
		if !isOnRegisters(o, in) {
			dead = false
			continue
		}
		quiet := rowOf(in.Op).byForm[quietForm].of(uint8(in.Args[0].Size))
		if dead && quiet != nil {
			o.run = quiet
		}
		switch in.Op {
		case x86.ADD, x86.SUB, x86.CMP, x86.NEG, x86.AND, x86.OR, x86.XOR, x86.TEST, x86.SHL, x86.SHR, x86.SAR:
			dead = true
		case x86.MOV, x86.MOVZX, x86.MOVSX, x86.MOVSXD, x86.LEA, x86.NOT, x86.INC, x86.DEC, x86.ROL:
		default:
			dead = false
		}
	}
}

// bindShort fills in the operands of an op, and returns its short handler if it has one.
func (c *CPU) bindShort(o *op, in *x86.Inst, next uint64) threaded {
	kind, size := in.Op, in.Size
	if kind == x86.MOVSXD {
		kind = x86.MOVSX
	}
	row, first, second := rowOf(kind), &in.Args[0], &in.Args[1]
	if row == &noShortHandlers || !o.bindOperand(first, &o.dst, in, next) || !o.bindOperand(second, &o.src, in, next) {
		return nil
	}
	where := regForm
	switch {
	case kind == x86.NOP:
		return row.byForm[regForm][0]
	case first.Kind == x86.MemArg:
		where = storeForm
	case second.Kind == x86.MemArg:
		where = loadForm
	}
	if (first.Kind == x86.RegArg || first.Kind == x86.MemArg) && first.Size != 0 {
		size = uint8(first.Size)
	}
	switch kind {
	case x86.MOVZX, x86.MOVSX:
		if size < 4 {
			return nil
		}
		o.top, size = topOf(size), uint8(second.Size)
	case x86.SHL, x86.SHR, x86.SAR, x86.ROL:
		if second.Kind != x86.ImmArg || o.imm <= 0 || o.imm >= 8*int32(size) {
			return nil
		}
	case x86.LEA:
		if where != loadForm {
			return nil
		}
		where = regForm
	case x86.JCC, x86.SETCC, x86.CMOVCC:
		if in.Cond&^1 == x86.CondP {
			return nil
		}
		o.truth = truthTables[in.Cond/2] ^ -uint16(in.Cond&1)
	case x86.LOOP:
		size = in.AddrSize
	case x86.LODS, x86.STOS:
		if in.Rep != x86.NoRep {
			return nil
		}
		o.bindString(in)
	case x86.PUSH, x86.JMP, x86.CALL:
		if size != in.Size || kind == x86.PUSH && c.model == I8086 && o.dst == SP+1 {
			return nil
		}
	}
	switch {
	case first.Kind != x86.RelArg:
		return row.byForm[where].of(size)
	case o.disp == next: // which counts as no jump
		return nil
	case kind == x86.JCC:
		return row.fused[in.Cond/2][0]
	}
	return row.direct.of(size)
}

// bindOperand reports whether short handlers can take an operand.
func (o *op) bindOperand(arg *x86.Arg, register *registerNumber, in *x86.Inst, next uint64) bool {
	switch arg.Kind {
	case x86.RegArg:
		*register = registerNumber(arg.Reg.Num() + 1)
		return isLowRegister(arg)
	case x86.ImmArg:
		o.imm = int32(arg.Value)
		return in.Size < 8 || int64(o.imm) == arg.Value
	case x86.RelArg:
		o.disp = (next + uint64(arg.Value)) & maskOf(in.Size)
	case x86.MemArg:
		o.disp, o.addrMask = uint64(arg.Value), maskOf(in.AddrSize)
		o.setSegment(arg.Seg.Num())
		if arg.Base.Class() == x86.IPointer {
			o.disp += next
		} else if arg.Base != x86.NoReg {
			o.base = registerNumber(arg.Base.Num() + 1)
		}
		if arg.Index != x86.NoReg {
			o.index, o.scale = registerNumber(arg.Index.Num()+1), max(arg.Scale, 1)
		}
	case x86.FarArg:
		return false
	case x86.None:
	}
	return true
}

func (o *op) bindString(in *x86.Inst) {
	o.dst, o.base, o.addrMask = AX+1, SI+1, maskOf(in.AddrSize)
	switch {
	case in.Op == x86.STOS:
		o.base = DI + 1
		o.setSegment(ES)
	case in.Seg != x86.NoReg:
		o.setSegment(in.Seg.Num())
	default:
		o.setSegment(DS)
	}
}

// The combinations of flags in which each is set, as op.truth counts them.
const (
	withCF = 0xCCCC
	withOF = 0x6666
	withSF = 0xF0F0
	withZF = 0xFF00
)

// truthTables has one for each pair of conditions, but that of parity.
var truthTables = [8]uint16{withOF, withCF, withZF, withCF | withZF, withSF, 0, withSF ^ withOF, withSF ^ withOF | withZF}

// negated reports whether the condition is the odd one of its pair, which holds with all flags clear.
func (o *op) negated() bool { return o.truth&1 != 0 }

func (f *lazyFlags) satisfy(truth uint16) bool {
	return truth>>((f.carries>>62|f.sf()<<2|f.zf()<<3)&15)&1 != 0
}
