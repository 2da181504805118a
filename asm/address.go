package asm

import (
	"slices"

	"example.com/bootlab/asm/x86"
)

// address evaluates a memory operand, with its registers in the order that NASM sees.
func (a *assembler) address(o *operand) value {
	a.summed, a.firstRegister = false, x86.NoReg
	v := a.eval(o.expr)
	if v.terms.count() > 2 {
		a.errorf(v.terms[2].reg.String(), tooManyRegisters)
	}
	firstCancelled := !slices.ContainsFunc(v.terms[:], func(t term) bool { return t.reg == a.firstRegister })
	if a.summed || firstCancelled {
		*(*[2]term)(v.terms[:]) = inNASMOrder([2]term(v.terms[:]))
	}
	if o.index == nil {
		return v
	}
	index, bases := a.eval(o.index), v.terms.count()
	if bases > 1 || bases == 1 && v.terms[0].times != 1 || index.terms.count() > 1 || index.n != 0 || index.isAddress() {
		a.errorf(",", "an address in two parts is [base + displacement, index * scale]")
		return v
	}
	v.terms[0].multiplied = false
	v.terms[bases] = term{reg: index.terms[0].reg, times: index.terms[0].times, multiplied: true}
	return v
}

// generalForm is a displacement size that rules out the accumulator's own form of
// mov. An address without registers has its full size all the same.
const generalForm = 1

func (a *assembler) setMemory(d *resolvedInst, arg *x86.Arg, o *operand, v value, mode x86.Mode) {
	d.unknown = d.unknown || v.unknown
	arg.Size, arg.Value, d.style.DispSize = uint16(o.size), v.n, o.dispSize
	if !setRegisters(arg, [2]term(v.terms[:]), !o.has(noSplit)) {
		arg.Base, arg.Index = x86.DS, x86.NoReg // the encoder refuses it
	}
	sizeIgnored := o.dispSize == 1
	switch {
	case v.hasRegisters():
		if o.dispSize == 0 && (v.isAddress() || v.unknown) {
			d.style.DispSize = 4
		}
		return
	case mode != x86.Mode64:
		if o.dispSize > 1 {
			d.AddrSize = o.dispSize
		}
	case o.has(relative):
		if v.bases != 0 && !v.crossSection || v.unknown {
			arg.Base, arg.Value = x86.RIP, v.n-a.here.value().n
		} else {
			a.warnf(warnAbsoluteAddress, "[", "a plain number cannot be relative to rip, so this address is absolute; write abs before it")
		}
		d.style.DispSize, sizeIgnored = generalForm, o.dispSize != 0 && o.dispSize != 4
	case o.dispSize == 8 && d.AddrSize == 4:
		d.style.DispSize, sizeIgnored = generalForm, true
	case o.dispSize == 0:
		d.style.DispSize = 4
	default:
		sizeIgnored = o.dispSize < 4 || o.dispSize == 8 && !d.movesAccumulator()
	}
	if sizeIgnored {
		a.warnf(warnDisplacementSize, "[", "the size inside the brackets is ignored, because the address has no register")
	}
}

func (d *resolvedInst) movesAccumulator() bool {
	return d.Op == x86.MOV && slices.ContainsFunc(d.Args[:], func(arg x86.Arg) bool {
		reg := arg.Reg
		return reg.Num() == 0 && reg.Class() >= x86.Byte && reg.Class() <= x86.Qword && reg.Class() != x86.HighByte
	})
}

// inNASMOrder forgets how the source wrote an address's registers. NASM does so
// once it has added two constants in it, and then goes by their names.
func inNASMOrder(terms [2]term) [2]term {
	terms[0].multiplied, terms[1].multiplied = false, false
	if terms[1].reg != x86.NoReg && terms[1].reg.String() < terms[0].reg.String() {
		return [2]term{terms[1], terms[0]}
	}
	return terms
}

// setRegisters makes a base and an index of an address's registers, as NASM
// does. It reports false if they are no such thing.
func setRegisters(arg *x86.Arg, terms [2]term, split bool) bool {
	const stackPointer = 4
	base, index := terms[0], terms[1]
	switch {
	case base.reg == x86.NoReg:
		return true
	case index.reg != x86.NoReg:
		if base.times != 1 || base.multiplied && index.times == 1 {
			base, index = index, base
		}
	case base.times == 1 && (split || !base.multiplied || base.reg.Num()&7 == stackPointer):
	case base.times == 2 && (split || !base.multiplied), base.times == 3, base.times == 5, base.times == 9:
		base, index = term{reg: base.reg, times: 1}, term{reg: base.reg, times: base.times - 1}
	default:
		base, index = term{}, base
	}
	if index.times == 1 && index.reg.Num() == stackPointer {
		base, index = index, base
	}
	arg.Base, arg.Index, arg.Scale = base.reg, index.reg, uint8(index.times)
	return (base.times == 1 || base.reg == x86.NoReg) && index.times >= 0 && index.times <= 8
}
