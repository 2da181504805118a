package x86

import (
	"math/bits"
	"strconv"
	"strings"
)

// Text returns the instruction in NASM syntax. Jump targets and addresses
// relative to rip are worked out from addr, the instruction's offset in its
// code segment, and from Len.
func (in *Inst) Text(addr uint64, mode Mode) string {
	p := printer{in: in, end: addr + uint64(in.Len), mode: mode, operandSize: in.unprefixedSize(mode)}
	name := p.mnemonic()
	var operands []string
	for i := range in.Args {
		if in.Args[i].Kind != None {
			operands = append(operands, p.operand(&in.Args[i]))
		}
	}
	if len(operands) > 0 {
		name += " " + strings.Join(operands, ", ")
	}
	return p.prefixes() + name
}

type printer struct {
	in   *Inst
	end  uint64
	mode Mode

	// What a reader knows so far. The rest must be said in prefixes.
	operandSize, addrSize uint8
	segment               Reg
}

// unprefixedSize returns the operand size that the operation has by default, or
// its own if a prefix would make no difference to it.
func (in *Inst) unprefixedSize(mode Mode) uint8 {
	if in.Op >= NumOps || in.Size <= 1 {
		return in.Size
	}
	x := tables()
	for _, row := range byOp().get(int(in.Op)) {
		e := &x.rows[row]
		if e.attr&sized != 0 && e.exists(mode) && e.kindsFit(in) && new(Style).operandsFit(e, in, in.Size, mode) {
			return e.defaultSize(mode)
		}
	}
	return in.Size
}

func (p *printer) mnemonic() string {
	in := p.in
	stem := condStem(in.Op)
	switch {
	case stem != "":
		return stem + in.Cond.String()
	case in.Op == JMPF:
		return "jmp"
	case in.Op == CALLF:
		return "call"
	case in.Op == RET && in.Size == 2 && in.Args[0].Kind != None:
		return "ret" // NASM gives "retw N" no prefix
	}
	size, known := in.Size, &p.operandSize
	if in.Op == JCXZ {
		size, known = in.AddrSize, &p.addrSize
	}
	for _, entry := range sizedNames {
		if entry.op == in.Op && (size != *known || alwaysSized(in.Op)) {
			name := entry.names[bits.TrailingZeros8(size)&3]
			if name != "" {
				*known = size
				return name
			}
		}
	}
	return strings.ToLower(in.Op.String())
}

func (p *printer) prefixes() string {
	in, text := p.in, ""
	switch {
	case in.Rep == RepNE:
		text = "repne "
	case in.Rep == RepE && (in.Op == CMPS || in.Op == SCAS):
		text = "repe "
	case in.Rep == RepE:
		text = "rep "
	}
	if in.Lock {
		text += "lock "
	}
	if in.Seg != p.segment {
		text += in.Seg.String() + " "
	}
	if in.Size != p.operandSize {
		text += "o" + strconv.Itoa(8*int(in.Size)) + " "
	}
	if p.addrSize == 0 && in.AddrSize != 0 && in.AddrSize != p.mode.addrSize() {
		text += "a" + strconv.Itoa(8*int(in.AddrSize)) + " "
	}
	return text
}

func (p *printer) operand(arg *Arg) string {
	in := p.in
	switch arg.Kind {
	case RegArg:
		if arg.Reg.isGeneral() && arg.Reg.Size() == int(in.Size) && !in.isFixedRegister(arg) {
			p.operandSize = in.Size
		}
		return arg.Reg.String()
	case MemArg:
		return p.memorySize(arg) + p.address(arg)
	case RelArg:
		target := p.end + uint64(arg.Value)
		if in.Size == 2 || in.Size == 4 {
			target &= 1<<(8*in.Size) - 1
		}
		if arg.Size > 1 {
			return p.unusualSize() + hex(target)
		}
		return hex(target)
	case FarArg:
		return p.unusualSize() + hex(uint64(arg.Selector)) + ":" + hex(uint64(arg.Value))
	}
	if in.Op == PUSH {
		return p.unusualSize() + number(arg.Value)
	}
	return number(arg.Value)
}

// isFixedRegister tells whether arg is a port, which is dx at any operand size.
func (in *Inst) isFixedRegister(arg *Arg) bool {
	return (in.Op == IN || in.Op == OUT) && arg.Reg.Num() != 0
}

// unusualSize names the operand size if it is not the default.
func (p *printer) unusualSize() string {
	if p.operandSize == p.in.Size {
		return ""
	}
	p.operandSize = p.in.Size
	return sizeKeyword(uint16(p.in.Size))
}

func sizeKeyword(size uint16) string {
	switch size {
	case 1:
		return "byte "
	case 2:
		return "word "
	case 4:
		return "dword "
	case 8:
		return "qword "
	case 10:
		return "tword "
	}
	return ""
}

// memorySize names the size of a memory operand unless the rest implies it.
func (p *printer) memorySize(arg *Arg) string {
	in := p.in
	switch in.Op {
	case JMPF, CALLF:
		if p.mode == Mode64 {
			p.operandSize = 8 // NASM's default, though not the processor's
		}
		return p.unusualSize() + "far "
	case JMP, CALL:
		return p.unusualSize()
	case SGDT, SIDT, LGDT, LIDT:
		return ""
	case MOVZX, MOVSX, MOVSXD, CVTSI2SS, CVTSI2SD:
		return sizeKeyword(arg.Size)
	case ROL, ROR, RCL, RCR, SHL, SHR, SAR, SETMO:
	default:
		if in.Args[0].Kind == RegArg || in.Args[1].Kind == RegArg {
			return ""
		}
	}
	if arg.Size == uint16(in.Size) {
		p.operandSize = in.Size
	}
	return sizeKeyword(arg.Size)
}

func (p *printer) address(arg *Arg) string {
	in := p.in
	var qualifier, segment, sum string
	if in.Seg != NoReg {
		p.segment, segment = in.Seg, in.Seg.String()+":"
	}
	switch {
	case arg.Base == RIP:
		return "[rel " + segment + hex(p.end+uint64(arg.Value)) + "]"
	case arg.Base == NoReg && arg.Index == NoReg:
		if p.mode != Mode64 && in.AddrSize != 0 && in.AddrSize != p.mode.addrSize() {
			p.addrSize, qualifier = in.AddrSize, sizeKeyword(uint16(in.AddrSize))
		} else if in.AddrSize == 8 && arg.Value != int64(int32(arg.Value)) {
			qualifier = "qword "
		}
		return "[" + qualifier + segment + hex(uint64(arg.Value)) + "]"
	case arg.Base != NoReg:
		sum = arg.Base.String()
	case arg.Scale <= 2:
		qualifier = "nosplit " // or the assembler would make a base of the index
	}
	p.addrSize = in.AddrSize
	if arg.Index != NoReg {
		if sum != "" {
			sum += "+"
		}
		sum += arg.Index.String()
		if arg.Scale > 1 || arg.Base == NoReg {
			sum += "*" + strconv.Itoa(int(arg.Scale))
		}
	}
	if arg.Value > 0 {
		sum += "+"
	}
	if arg.Value != 0 {
		sum += number(arg.Value)
	}
	return "[" + qualifier + segment + sum + "]"
}

func hex(v uint64) string { return "0x" + strconv.FormatUint(v, 16) }

func number(v int64) string {
	switch {
	case v > -10 && v < 10:
		return strconv.FormatInt(v, 10)
	case v < 0:
		return "-" + hex(uint64(-v))
	}
	return hex(uint64(v))
}
