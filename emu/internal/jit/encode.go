package jit

import (
	"encoding/binary"
	"math/bits"

	"example.com/bootlab/asm/x86"
)

// Nine in ten host instructions have one of a few forms, which are encoded
// here several times as fast as package x86 finds them in its table.

// commonForms has the opcodes of an operation for doublewords and quadwords; 0 is none.
type commonForms struct {
	// toMemory and toRegister have a register for their source and for their target.
	toMemory, toRegister uint8
	// withByte and withDword take a constant, and have digit in place of a register.
	withByte, withDword, digit uint8
}

func arithmeticForms(digit uint8) commonForms {
	return commonForms{8*digit + 1, 8*digit + 3, 0x83, 0x81, digit}
}

func commonFormsOf(op x86.Op) commonForms {
	switch op {
	case x86.MOV:
		return commonForms{toMemory: 0x89, toRegister: 0x8B, withDword: 0xC7}
	case x86.LEA:
		return commonForms{toRegister: 0x8D}
	case x86.ADD, x86.OR, x86.ADC, x86.SBB, x86.AND, x86.SUB, x86.XOR, x86.CMP:
		return arithmeticForms(uint8(op - x86.ADD))
	case x86.TEST:
		return commonForms{toMemory: 0x85, withDword: 0xF7}
	case x86.SHL:
		return commonForms{withByte: 0xC1, digit: 4}
	case x86.SHR:
		return commonForms{withByte: 0xC1, digit: 5}
	default:
		return commonForms{}
	}
}

func isWideRegister(operand *x86.Arg) bool {
	return operand.Kind == x86.RegArg && (operand.Reg.Class() == x86.Dword || operand.Reg.Class() == x86.Qword)
}

func isCommonMemory(operand *x86.Arg) bool {
	return operand.Kind == x86.MemArg && operand.Base.Class() == x86.Qword && operand.Seg == x86.NoReg && fits32(operand.Value)
}

// encodeCommon encodes an instruction with two operands, if it has one of the forms.
func (a *assembler) encodeCommon(op x86.Op, target, source *x86.Arg) bool {
	forms, toRegister := commonFormsOf(op), isWideRegister(target)
	wide := target.Reg.Class() == x86.Qword
	if !toRegister {
		if !isCommonMemory(target) || target.Size != 4 && target.Size != 8 {
			return false
		}
		wide = target.Size == 8
	}
	switch {
	case isWideRegister(source) && forms.toMemory != 0:
		a.appendModRM(forms.toMemory, wide, uint8(source.Reg.Num()), target)
	case isCommonMemory(source) && toRegister && forms.toRegister != 0:
		a.appendModRM(forms.toRegister, wide, uint8(target.Reg.Num()), source)
	case source.Kind == x86.ImmArg && op == x86.MOV && toRegister:
		a.appendMoveOfConstant(uint8(target.Reg.Num()), wide, source.Value)
	case source.Kind != x86.ImmArg || !fits32(source.Value):
		return false
	case forms.withByte != 0 && source.Value == int64(int8(source.Value)):
		a.appendModRM(forms.withByte, wide, forms.digit, target)
		a.code = append(a.code, byte(source.Value))
	case forms.withDword != 0:
		a.appendModRM(forms.withDword, wide, forms.digit, target)
		a.code = binary.LittleEndian.AppendUint32(a.code, uint32(source.Value))
	default:
		return false
	}
	return true
}

const rexPrefix, rexW = 0x40, 8

func (a *assembler) appendMoveOfConstant(target uint8, wide bool, value int64) {
	const opcode, opcodeSigned = 0xB8, 0xC7
	switch {
	case !wide || value == int64(uint32(value)):
		if target >= 8 {
			a.code = append(a.code, rexPrefix|1)
		}
		a.code = binary.LittleEndian.AppendUint32(append(a.code, opcode|target&7), uint32(value))
	case fits32(value):
		a.code = binary.LittleEndian.AppendUint32(append(a.code, rexPrefix|rexW|target>>3, opcodeSigned, 0xC0|target&7), uint32(value))
	default:
		a.code = binary.LittleEndian.AppendUint64(append(a.code, rexPrefix|rexW|target>>3, opcode|target&7), uint64(value))
	}
}

// appendModRM appends all of an instruction but its constant.
func (a *assembler) appendModRM(opcode uint8, wide bool, reg uint8, operand *x86.Arg) {
	const noIndex, needsSIB, needsDisplacement = 4, 4, 5
	const withByte, withDword, direct = 0x40, 0x80, 0xC0
	base, index, mod := uint8(operand.Base.Num()), uint8(noIndex), uint8(withDword)
	if operand.Index != x86.NoReg {
		index = uint8(operand.Index.Num())
	}
	switch {
	case operand.Kind == x86.RegArg:
		base, mod = uint8(operand.Reg.Num()), direct
	case operand.Value == 0 && base&7 != needsDisplacement:
		mod = 0
	case operand.Value == int64(int8(operand.Value)):
		mod = withByte
	}
	code, rex := a.code, reg>>3<<2|index>>3<<1|base>>3
	if wide {
		rex |= rexW
	}
	if rex != 0 {
		code = append(code, rexPrefix|rex)
	}
	if mod != direct && (index != noIndex || base&7 == needsSIB) {
		scale := uint8(bits.TrailingZeros8(max(operand.Scale, 1)))
		code = append(code, opcode, mod|reg&7<<3|needsSIB, scale<<6|index&7<<3|base&7)
	} else {
		code = append(code, opcode, mod|reg&7<<3|base&7)
	}
	switch mod {
	case withByte:
		code = append(code, byte(operand.Value))
	case withDword:
		code = binary.LittleEndian.AppendUint32(code, uint32(operand.Value))
	}
	a.code = code
}
