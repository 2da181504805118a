package jit

import (
	"math/rand/v2"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/softfloat"
)

// pointers are the registers that generated code mostly leaves pointing at data.
var pointers = []int{cpu.BX, cpu.SP, cpu.BP, cpu.SI, cpu.DI, cpu.R9, cpu.R12}

// generator makes programs of random instructions that branch among themselves.
type generator struct {
	*rand.Rand
	mode x86.Mode
	// code and data are the addresses that constants point at.
	code, data uint64
}

// program returns machine code and the offsets of its instructions.
func (g generator) program(length int) (code []byte, starts []uint64) {
	insts := make([]x86.Inst, length)
	for i := range insts {
		insts[i] = g.instruction()
	}
	return g.link(insts)
}

// link encodes instructions as an endless loop, and aims their branches at some of them.
func (g generator) link(insts []x86.Inst) (code []byte, starts []uint64) {
	length := len(insts)
	insts = append(insts, x86.Inst{Op: x86.JMP, Args: [3]x86.Arg{{Kind: x86.RelArg, Size: g.nearSize()}}})
	for i := range insts {
		starts = append(starts, uint64(len(code)))
		code, _ = x86.Append(code, &insts[i], g.mode)
	}
	for i := range insts {
		branch := &insts[i].Args[0]
		if branch.Kind == x86.RelArg {
			to := min(max(i+g.IntN(16)-6, 0), length)
			if i == length || branch.Size > 1 && g.IntN(4) == 0 {
				to = g.IntN(length)
			}
			branch.Value = int64(starts[to] - starts[i])
			if patched, err := (x86.Style{FromStart: true}).Append(nil, &insts[i], g.mode); err == nil {
				copy(code[starts[i]:], patched)
			}
		}
	}
	return code, starts
}

func (g generator) nearSize() uint16 {
	if g.mode <= x86.Mode16 {
		return 2
	}
	return 4
}

func (g generator) instruction() x86.Inst {
	for {
		in, err := x86.Decode(g.bytes(), g.mode)
		if err != nil || g.IntN(100) >= chanceOf(&in) {
			continue
		}
		for i := range in.Args {
			g.tame(&in, &in.Args[i])
		}
		if _, err := x86.Append(nil, &in, g.mode); err == nil {
			return in
		}
	}
}

// bytes returns random code that often starts with the prefixes that matter.
func (g generator) bytes() (code []byte) {
	if g.mode != x86.Mode8086 {
		if g.IntN(4) == 0 {
			code = append(code, []byte{0x66, 0x66, 0x66, 0xF2, 0xF3, 0x67}[g.IntN(6)])
		}
		if g.mode == x86.Mode64 && g.IntN(2) == 0 {
			code = append(code, 0x40+byte(g.IntN(16)))
		}
		if g.IntN(3) == 0 {
			code = append(code, 0x0F)
		}
	}
	if g.IntN(8) == 0 { // the groups hold many operations under few opcodes
		code = append(code, []byte{0xC0, 0xC1, 0xD0, 0xD1, 0xD2, 0xD3, 0xF6, 0xF7, 0xFE, 0xFF, 0xBA, 0xC3, 0xD9, 0xDB, 0xDF}[g.IntN(15)])
	}
	for range 15 {
		code = append(code, byte(g.Uint32()))
	}
	if g.IntN(3) == 0 { // makes a register of what may be the ModRM byte
		code[len(code)-14] |= 0xC0
	}
	return code
}

// chanceOf gives the percentage of such instructions to keep: few of those that end a run or a trace.
func chanceOf(in *x86.Inst) int {
	first := in.Args[0]
	switch {
	case in.Op == x86.HLT || first.Reg.Class() == x86.Control || in.Op == x86.LMSW:
		return 0
	case translationOf(in, cpu.Real) == nil:
		return 3
	case first.Reg.Class() == x86.Segment, (in.Op == x86.JMP || in.Op == x86.CALL) && first.Kind != x86.RelArg,
		(in.Op == x86.JMPF || in.Op == x86.CALLF) && first.Kind != x86.FarArg, in.Op == x86.POPA:
		return 10
	case isGeneral(first) && slices.Contains(pointers, first.Reg.Num()) && in.Op != x86.PUSH, in.Op == x86.XCHG, in.Op == x86.LEAVE:
		return 12
	case in.Op == x86.JCC, in.Op == x86.DIV, in.Op == x86.IDIV:
		return 50
	}
	return 100
}

// tame mostly points memory operands at data or code, and keeps constants small.
func (g generator) tame(in *x86.Inst, arg *x86.Arg) {
	switch {
	case arg.Kind == x86.RelArg:
		arg.Value = 0
	case arg.Kind == x86.FarArg: // the program's start, under several names
		arg.Selector = 0x10 * uint16(g.IntN(3))
		arg.Value = int64(g.code) - 16*int64(arg.Selector)
	case arg.Kind == x86.ImmArg && g.IntN(2) == 0:
		arg.Value &= 0x1F
	case arg.Kind != x86.MemArg || g.IntN(30) == 0:
	case arg.Base == x86.NoReg || arg.Base.Class() == x86.IPointer:
		arg.Base, arg.Index, arg.Value = x86.NoReg, x86.NoReg, int64(g.data)+g.Int64N(600)
		if g.IntN(6) == 0 {
			arg.Value = int64(g.code) + g.Int64N(600)
		}
	default:
		arg.Value = g.Int64N(300) - 150
		if arg.Size == 16 && g.IntN(4) != 0 {
			arg.Value &^= 15
		}
		if in.AddrSize > 2 {
			if !slices.Contains(pointers, arg.Base.Num()) {
				arg.Base = arg.Base.Class().Reg(pointers[g.IntN(len(pointers))])
			}
			if g.IntN(8) != 0 {
				arg.Index = x86.NoReg
			}
		}
	}
}

// value returns a number that is often at the edge of some width.
func (g generator) value() uint64 {
	edge := uint64(1) << (8<<g.IntN(4) - g.IntN(2))
	return []uint64{g.Uint64(), g.Uint64N(40), -g.Uint64N(4), edge, edge - 1, g.Uint64N(1 << 16)}[g.IntN(6)]
}

// x87 returns a half-full unit with numbers of every kind, and now and then an exception unmasked.
func (g generator) x87() cpu.FPU {
	const masks, precisionAndRounding, conditions, unitBit = 0x7F, 0x0F00, 0x4700, 1 << 63
	unit := cpu.FPU{Control: masks | uint16(g.Uint32())&precisionAndRounding, Status: 4<<11 | uint16(g.Uint32())&conditions, Valid: 0xF0}
	if g.IntN(8) == 0 {
		unit.Control &^= 1 << g.IntN(6)
	}
	for i := range unit.Regs {
		unit.Regs[i] = softfloat.Float80{Significand: g.value() | unitBit, SignExp: uint16(0x3FF0+g.IntN(64)) | uint16(g.IntN(2))<<15}
		if g.IntN(8) == 0 {
			unit.Regs[i] = softfloat.Float80{Significand: g.value(), SignExp: uint16(g.value())}
		}
	}
	return unit
}
