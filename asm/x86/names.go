package x86

import (
	"iter"
	"strings"
)

// condNames holds each condition's suffixes. The first is the one printed.
var condNames = [16][]string{
	{"o"}, {"no"}, {"c", "b", "nae"}, {"nc", "ae", "nb"}, {"z", "e"}, {"nz", "ne"}, {"be", "na"}, {"a", "nbe"},
	{"s"}, {"ns"}, {"p", "pe"}, {"np", "po"}, {"l", "nge"}, {"ge", "nl"}, {"le", "ng"}, {"g", "nle"},
}

// String returns the suffix that names the condition, such as "nz".
func (c Cond) String() string { return condNames[c&15][0] }

// condStem returns what stands before the condition in a mnemonic, if it has one.
func condStem(op Op) string {
	switch op {
	case JCC:
		return "j"
	case SETCC:
		return "set"
	case CMOVCC:
		return "cmov"
	}
	return ""
}

// sizedNames holds the mnemonics that state a size, for 1, 2, 4 and 8 bytes.
// That of JCXZ is the address size.
var sizedNames = [...]struct {
	op    Op
	names [4]string
}{
	{MOVS, [4]string{"movsb", "movsw", "movsd", "movsq"}},
	{CMPS, [4]string{"cmpsb", "cmpsw", "cmpsd", "cmpsq"}},
	{STOS, [4]string{"stosb", "stosw", "stosd", "stosq"}},
	{LODS, [4]string{"lodsb", "lodsw", "lodsd", "lodsq"}},
	{SCAS, [4]string{"scasb", "scasw", "scasd", "scasq"}},
	{INS, [4]string{"insb", "insw", "insd", ""}},
	{OUTS, [4]string{"outsb", "outsw", "outsd", ""}},
	{XLAT, [4]string{"xlatb", "", "", ""}},
	{CBW, [4]string{"", "cbw", "cwde", "cdqe"}},
	{CWD, [4]string{"", "cwd", "cdq", "cqo"}},
	{JCXZ, [4]string{"", "jcxz", "jecxz", "jrcxz"}},
	{PUSHA, [4]string{"", "pushaw", "pushad", ""}},
	{POPA, [4]string{"", "popaw", "popad", ""}},
	{PUSHF, [4]string{"", "pushfw", "pushfd", "pushfq"}},
	{POPF, [4]string{"", "popfw", "popfd", "popfq"}},
	{IRET, [4]string{"", "iretw", "iretd", "iretq"}},
	{RET, [4]string{"", "retw", "retd", "retq"}},
	{RETF, [4]string{"", "retfw", "retfd", "retfq"}},
	{FXSAVE, [4]string{"", "", "", "fxsave64"}},
	{FXRSTOR, [4]string{"", "", "", "fxrstor64"}},
}

// alwaysSized tells whether the operation has no name that leaves the size open.
func alwaysSized(op Op) bool {
	return op >= MOVS && op <= OUTS || op == XLAT || op == CBW || op == CWD || op == JCXZ
}

// Mnemonics yields the name of every instruction, in lower case, with an Inst
// that holds what the name says: Op, and perhaps Size, AddrSize or Cond. The
// names movsd and cmpsd come twice, first as string instructions. JMPF and
// CALLF have no names of their own.
func Mnemonics() iter.Seq2[string, Inst] {
	return func(yield func(string, Inst) bool) {
		for _, entry := range sizedNames {
			for i, name := range entry.names {
				in := Inst{Op: entry.op, Size: 1 << i}
				if entry.op == JCXZ {
					in.Size, in.AddrSize = 0, in.Size
				}
				if name != "" && !yield(name, in) {
					return
				}
			}
		}
		for op := INVALID + 1; op < NumOps; op++ {
			stem := condStem(op)
			switch {
			case stem != "":
				for cond, suffixes := range condNames {
					for _, suffix := range suffixes {
						if !yield(stem+suffix, Inst{Op: op, Cond: Cond(cond)}) {
							return
						}
					}
				}
			case alwaysSized(op), op == JMPF, op == CALLF, op == SETMO, op == ESC:
			case !yield(strings.ToLower(op.String()), Inst{Op: op}):
				return
			}
		}
	}
}

// Registers yields every register that can be an operand.
func Registers() iter.Seq[Reg] {
	return func(yield func(Reg) bool) {
		for class := Byte; class < IPointer; class++ {
			for num := range 16 {
				reg := class.Reg(num)
				if reg.exists() && !yield(reg) {
					return
				}
			}
		}
	}
}
