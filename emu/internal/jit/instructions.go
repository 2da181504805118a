package jit

import (
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// translationOf returns how to translate an instruction, or nil if the interpreter must run it.
func (t *Translator) translationOf(in *x86.Inst, x cpu.Context) translation {
	translate := translationOf(in, x)
	hooked := in.Op == x86.RDTSC && t.cpu.ReadTimeStamp != nil
	if translate == nil && !t.cpu.IsProcess() && !hooked {
		return kernelTranslation(in, x)
	}
	return translate
}

// translationOf covers the instructions that are the same in a process as on a PC.
func translationOf(in *x86.Inst, x cpu.Context) translation {
	for _, arg := range in.Args[:2] {
		switch arg.Reg.Class() {
		case x86.Segment:
			return segmentTranslation(in, x)
		case x86.Control, x86.Debug:
			return nil
		}
	}
	if x.Mode() == x86.Mode8086 && hasQuirk(in) {
		return nil
	}
	for _, family := range [...]func(*x86.Inst, cpu.Context) translation{
		moveTranslation, arithmeticTranslation, branchTranslation, stackTranslation,
		shiftTranslation, productTranslation, stringTranslation, vectorTranslation,
		x87Translation, farTranslation, systemTranslation,
	} {
		translate := family(in, x)
		if translate != nil {
			return translate
		}
	}
	return nil
}

// hasQuirk reports whether the 8086 runs an instruction unlike the host, or has a form that the host lacks.
func hasQuirk(in *x86.Inst) bool {
	switch in.Op {
	case x86.PUSH:
		return in.Args[0].Reg == x86.Word.Reg(cpu.SP) || in.Args[0].Size == 1
	case x86.JMP, x86.CALL:
		return in.Args[0].Kind != x86.RelArg && in.Args[0].Size == 1
	case x86.IMUL, x86.IDIV:
		return in.Rep != x86.NoRep
	default:
		return false
	}
}
