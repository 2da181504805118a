package asm

import (
	"errors"

	"example.com/bootlab/asm/x86"
)

// explain reports why an instruction could not be encoded as it stands.
func (a *assembler) explain(err error, in *instruction, d *resolvedInst) {
	name := in.spelling
	switch {
	case errors.Is(err, x86.ErrRange) && d.unknown:
	case errors.Is(err, x86.ErrRange) && d.Args[0].Kind == x86.RelArg:
		a.explainDistance(in, &d.Args[0])
	case errors.Is(err, x86.ErrRange):
		a.warnf(warnOverflow, name, "a value does not fit in this %s, and is cut short", name)
	case errors.Is(err, x86.ErrCPU):
		a.errorf(name, "this %s needs %s, but the source says cpu %s", name, neededCPU(in, d), in.cpu)
	case errors.Is(err, x86.ErrMode):
		a.errorf(name, "%s with these operands does not exist in %d-bit code", name, in.mode)
	case errors.Is(err, x86.ErrNoSize):
		a.errorf("[", "operation size not specified; write byte, word or the like before the address")
	case errors.Is(err, x86.ErrAddress) && in.mode == x86.Mode16:
		a.errorf("[", "%v; a 16-bit address may add a number, one of bx and bp, and one of si and di", err)
	case errors.Is(err, x86.ErrAddress):
		a.errorf("[", "%v; it may add a number, a register, and a register of the same size times 1, 2, 4 or 8", err)
	case errors.Is(err, x86.ErrOperands):
		a.errorf(name, "invalid operands for %s%s", name, operandHint(&d.Inst))
	default:
		a.errorf(name, "%v", err)
	}
}

func (a *assembler) explainDistance(in *instruction, target *x86.Arg) {
	if target.Size != 1 {
		a.warnf(warnOverflow, in.spelling, "the target of this %s is out of reach, and its address is cut short", in.spelling)
		return
	}
	distance := target.Value - int64(len(a.scratch))
	a.errorf(in.spelling, "short jump is out of range: the target is %d bytes away, and %s reaches from -128 to 127",
		distance, in.spelling)
}

func neededCPU(in *instruction, d *resolvedInst) string {
	style := d.style
	for style.CPU = in.cpu + 1; style.CPU < x86.CPULatest; style.CPU++ {
		_, err := style.Append(nil, &d.Inst, in.mode)
		if !errors.Is(err, x86.ErrCPU) {
			return "cpu " + style.CPU.String()
		}
	}
	return "a later processor"
}

// operandHint names the mistakes that beginners make most.
func operandHint(in *x86.Inst) string {
	first, second := &in.Args[0], &in.Args[1]
	general := func(arg *x86.Arg) bool { return arg.Reg.Class() >= x86.Byte && arg.Reg.Class() <= x86.Qword }
	switch {
	case first.Kind == x86.MemArg && second.Kind == x86.MemArg:
		return ": only one can be in memory"
	case in.Op == x86.MOV && first.Reg.Class() == x86.Segment && !general(second):
		return ": a segment register is loaded from a general register or from memory"
	case in.Op > x86.TEST && in.Op != x86.MOV && in.Op != x86.XCHG:
	case general(first) && general(second) && first.Reg.Size() != second.Reg.Size(),
		general(first) && second.Size != 0 && int(second.Size) != first.Reg.Size(),
		general(second) && first.Size != 0 && int(first.Size) != second.Reg.Size():
		return ": their sizes differ"
	}
	return ""
}

// uses386Addressing finds what NASM lets pass under an older cpu directive.
func (d *resolvedInst) uses386Addressing() bool {
	found := d.Seg >= x86.FS || d.AddrSize == 4 || d.style.SizePrefix == 4
	for i := range d.Args {
		arg := &d.Args[i]
		found = found || arg.Reg == x86.FS || arg.Reg == x86.GS || arg.Base.Size() == 4 || arg.Index.Size() == 4
	}
	return found
}

// checkPrefixes warns of an instruction that the processor will not run as written.
func (a *assembler) checkPrefixes(code []byte, in *instruction) {
	cpu, err := x86.OldestCPU(code, in.mode)
	switch {
	case err != nil && in.lock:
		a.warnf(warnLock, in.spelling, "this %s cannot be locked, and is an invalid instruction", in.spelling)
	case in.cpu != 0 && cpu > in.cpu:
		a.warnf(warnAdvice, in.spelling, "this %s needs cpu %s, but the source says cpu %s", in.spelling, cpu, in.cpu)
	}
}

// checkSegmentAndSize warns of prefixes and operands that do not do what they say.
func (p *parser) checkSegmentAndSize(in *instruction) {
	if in.mode == x86.Mode64 && in.segment != x86.NoReg && in.segment < x86.FS {
		p.a.warnf(warnSegment, in.segment.String(), "64-bit code ignores the prefix %s", in.segment)
	}
	if len(in.operands) == 0 {
		return
	}
	first := &in.operands[0]
	if in.op == x86.POP && first.reg == x86.CS && in.cpu != x86.CPU8086 {
		p.a.warnf(warnRemoved, in.spelling, "only the 8086 has pop cs")
	}
	sized := in.op <= x86.TEST || in.op == x86.MOV && in.operands[len(in.operands)-1].reg.Class() < x86.Segment ||
		in.op == x86.PUSH || in.op == x86.POP
	size := max(int(first.size), first.reg.Size())
	if sized && first.reg.Class() < x86.Segment && in.sizePrefix != 0 && (size == 2 || size == 4) && size != int(in.sizePrefix) {
		p.a.warnf(warnOperandSize, in.spelling, "the prefix o%d contradicts the operand of %d bits", 8*in.sizePrefix, 8*size)
	}
}

// checkRepeatedPrefix compares an instruction before and after one more prefix.
func (p *parser) checkRepeatedPrefix(before, after *instruction, name string, mayRepeat bool) {
	old := [...]uint8{uint8(before.rep), before.sizePrefix, before.addrSize, uint8(boolToInt(before.lock)), uint8(boolToInt(before.waits))}
	now := [...]uint8{uint8(after.rep), after.sizePrefix, after.addrSize, uint8(boolToInt(after.lock)), uint8(boolToInt(after.waits))}
	if old == now && !mayRepeat {
		p.a.warnf(warnOther, name, "the prefix %s is given twice", name)
	}
	for i := range old {
		if old[i] != 0 && old[i] != now[i] {
			p.fail(token{text: name}, "the prefix %s contradicts an earlier one", name)
		}
	}
}
