package object

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// Register returns general register num as an operand of size bytes.
func Register(num, size int) x86.Arg {
	class := [...]x86.RegClass{1: x86.Byte, 2: x86.Word, 4: x86.Dword, 8: x86.Qword}[size]
	return x86.Arg{Kind: x86.RegArg, Reg: class.Reg(num), Size: uint16(size)}
}

// Memory returns the operand [base+offset] of size bytes. Base may be NoReg.
func Memory(base x86.Reg, offset int64, size int) x86.Arg {
	const sp, bp = 4, 5
	arg := x86.Arg{Kind: x86.MemArg, Seg: x86.DS, Base: base, Scale: 1, Value: offset, Size: uint16(size)}
	if base != x86.NoReg && (base.Num() == sp || base.Num() == bp) {
		arg.Seg = x86.SS
	}
	return arg
}

// Immediate returns a constant operand.
func Immediate(value int64) x86.Arg { return x86.Arg{Kind: x86.ImmArg, Value: value} }

// Condition returns what the flags show after subtracting the right side of a
// comparison from the left, if it holds.
func Condition(c syntax.Comparison) x86.Cond {
	return [...]x86.Cond{
		syntax.Equal: x86.CondE, syntax.NotEqual: x86.CondNE,
		syntax.Less: x86.CondL, syntax.GreaterOrEqual: x86.CondGE,
		syntax.Greater: x86.CondG, syntax.LessOrEqual: x86.CondLE,
		syntax.Below: x86.CondB, syntax.AboveOrEqual: x86.CondAE,
		syntax.Above: x86.CondA, syntax.BelowOrEqual: x86.CondBE,
	}[c]
}

// Instruction returns the one instruction that does o, or INVALID.
func Instruction(o syntax.Operator) x86.Op {
	switch o {
	case syntax.Add:
		return x86.ADD
	case syntax.Subtract:
		return x86.SUB
	case syntax.And:
		return x86.AND
	case syntax.Or:
		return x86.OR
	case syntax.Xor:
		return x86.XOR
	}
	return x86.INVALID
}
