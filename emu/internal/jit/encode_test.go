package jit

import (
	"math/rand/v2"
	"testing"

	"example.com/bootlab/asm/x86"
)

func TestCommonFormsMeanWhatTheTableSays(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(1, 3))}
	operand := func(size uint16) x86.Arg {
		value := signExtend(int64(g.value()), 4)
		switch g.IntN(4) {
		case 0:
			return constant(value)
		case 1:
			return register(g.IntN(16)).at(value, size)
		case 2:
			return indexed(register(g.IntN(16)).at(value, size), register(5+g.IntN(15))%16, 1<<g.IntN(4))
		}
		return register(g.IntN(16)).sized(size)
	}
	canonical := func(code []byte) string {
		in, err := x86.Decode(code, x86.Mode64)
		if err != nil || int(in.Len) != len(code) {
			t.Fatalf("% X is not one instruction: %v", code, err)
		}
		if in.Op == x86.MOV && in.Args[0].Size == 4 && in.Args[0].Kind == x86.RegArg && in.Args[1].Kind == x86.ImmArg {
			in.Args[0], in.Args[1].Value, in.Size = register(in.Args[0].Reg.Num()).qword(), int64(uint32(in.Args[1].Value)), 8
		}
		shortest, _ := x86.Append(nil, &in, x86.Mode64)
		return string(shortest)
	}
	ops, compared := []x86.Op{x86.MOV, x86.LEA, x86.ADD, x86.OR, x86.ADC, x86.SBB, x86.AND, x86.SUB, x86.XOR, x86.CMP, x86.TEST, x86.SHL, x86.SHR}, 0
	for range 20000 {
		size := uint16(4) << g.IntN(2)
		in := x86.Inst{Op: ops[g.IntN(len(ops))], Args: [3]x86.Arg{operand(size), operand(size)}}
		var a assembler
		want, err := x86.Append(nil, &in, x86.Mode64)
		if err != nil || !a.encodeCommon(in.Op, &in.Args[0], &in.Args[1]) {
			continue
		}
		compared++
		if canonical(a.code) != canonical(want) {
			t.Fatalf("%s is % X, not % X", in.Text(0, x86.Mode64), want, a.code)
		}
	}
	if compared < 5000 {
		t.Errorf("only %d instructions had a common form", compared)
	}
}
