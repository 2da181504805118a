package x86

import "math/bits"

// Append adds the instruction's machine code to dst, in the encoding that NASM
// chooses, which is the shortest.
//
// Registers and the Size of a memory operand decide the operand size; Inst.Size
// is needed only where they are silent. The Size of a RelArg picks a short (1)
// or a near jump (2 or 4), and 0 leaves it open. The Size of other operands is
// ignored, and AddrSize, Scale and Arg.Seg may be left zero.
func Append(dst []byte, in *Inst, mode Mode) ([]byte, error) {
	return Style{}.Append(dst, in, mode)
}

// Style chooses among the encodings of an instruction. Its zero value asks for
// the shortest.
type Style struct {
	// ImmSize is the stored width of the immediate, where there is a choice.
	ImmSize uint8
	// DispSize is the stored width of the displacement, where there is a choice.
	DispSize uint8
	// FromStart makes a RelArg or an offset from RIP count from the start of the
	// instruction, so that the caller need not know its length.
	FromStart bool
	// SizePrefix, if set, is the operand size that the prefixes state, whatever
	// the instruction needs.
	SizePrefix uint8
	// CPU, if set, rules out the instructions of later processors.
	CPU CPU
}

// Append is like the function Append, in this style.
func (s Style) Append(dst []byte, in *Inst, mode Mode) ([]byte, error) {
	w := encoder{style: s, in: in, mode: mode}
	return w.encode(dst)
}

// Field is the part of an instruction that holds an operand's Value.
type Field struct {
	Offset, Size uint8 // in bytes; the Size is 0 if the operand has no such part
	Signed       bool  // the processor extends it by its sign
}

// Fields tells where Append puts each operand's displacement, immediate or
// offset, so that a linker can change it.
func (s Style) Fields(in *Inst, mode Mode) [3]Field {
	var room [16]byte
	w := encoder{style: s, in: in, mode: mode}
	_, _ = w.encode(room[:0]) // what cannot be encoded has no fields
	return w.fields
}

func (w *encoder) encode(dst []byte) ([]byte, error) {
	chosen, err := w.style.choose(w.in, w.mode)
	if err != nil {
		return dst, err
	}
	w.match, w.segment, w.addrSize = chosen, w.in.Seg, w.in.AddrSize
	if err := w.placeOperands(); err != nil {
		return dst, err
	}
	start := len(dst)
	dst = w.appendOpcode(w.appendPrefixes(dst))
	dst = w.appendValues(dst, start)
	if w.overflow {
		return dst, ErrRange
	}
	return dst, nil
}

type encoder struct {
	match
	style Style
	in    *Inst
	mode  Mode

	segment            Reg
	addrSize           uint8
	rex, vexReg        uint8
	opcode, modRM, sib uint8
	hasSIB, highByte   bool
	memory             *Arg
	dispSize           uint8
	overflow           bool
	fields             [3]Field
}

// placeOperands works out every field but the immediates.
func (w *encoder) placeOperands() error {
	e := w.row
	w.opcode, w.modRM = e.opcode, e.modRMBits
	if e.attr&plusCond != 0 {
		w.opcode |= uint8(w.in.Cond & 15)
	}
	wideBySize := w.size == 8 && e.attr&(stack|always64) == 0 && (e.attr&sized != 0 || e.dwordSize)
	if wideBySize || e.attr&wide != 0 || w.style.SizePrefix == 8 {
		w.rex = rexBase | rexW
	}
	for i := range e.operands {
		place, arg := operandSpecs[e.args[i]].place, &w.in.Args[i]
		switch arg.Kind {
		case RegArg:
			w.placeRegister(place, arg.Reg)
		case MemArg:
			if err := w.placeMemory(place, arg); err != nil {
				return err
			}
		}
	}
	switch {
	case (w.rex != 0 || w.vexReg >= 8) && w.mode != Mode64, w.mode == Mode8086 && (w.segment >= FS || w.in.namesFSOrGS()):
		return ErrMode
	case w.addrSize != 0 && w.addrSize != w.mode.addrSize() && (w.addrSize != w.mode.otherAddrSize() || w.mode == Mode8086):
		return ErrMode
	case w.rex != 0 && w.highByte:
		return ErrHighByte
	case w.segment != NoReg && (w.segment < ES || w.segment > GS):
		return ErrOperands
	}
	return nil
}

// extend returns the low three bits of a register and puts the fourth in REX.
func (w *encoder) extend(reg Reg, bit uint8) uint8 {
	if reg.field() >= 8 {
		w.rex |= rexBase | bit
	}
	return reg.field() & 7
}

func (w *encoder) placeRegister(place place, reg Reg) {
	switch {
	case reg.Class() == HighByte:
		w.highByte = true
	case reg.Class() == Byte && reg.Num() >= 4:
		w.rex |= rexBase
	}
	switch place {
	case inReg:
		w.modRM |= w.extend(reg, rexR) << 3
	case inRM, inRMReg, inRMAnyMod:
		w.modRM |= 0xC0 | w.extend(reg, rexB)
	case inOpcode:
		if w.row.next == plain {
			w.opcode |= w.extend(reg, rexB)
		} else {
			w.modRM |= reg.field()
		}
	case inVEX:
		w.vexReg = reg.field()
	}
}

func (w *encoder) placeMemory(place place, arg *Arg) error {
	w.memory = arg
	if w.segment == NoReg && arg.Seg != defaultSegment(arg.Base) {
		w.segment = arg.Seg
	}
	size := 0
	for _, reg := range [2]Reg{arg.Base, arg.Index} {
		if reg == NoReg || reg == RIP && arg.Index == NoReg {
			continue
		}
		if !reg.exists() || !reg.isGeneral() || reg.Size() == 1 || size != 0 && size != reg.Size() {
			return ErrAddress
		}
		size = reg.Size()
	}
	if size != 0 {
		w.addrSize = uint8(size)
	} else if w.addrSize == 0 {
		w.addrSize = w.mode.addrSize()
	}
	switch {
	case arg.Base == RIP && w.mode != Mode64:
		return ErrMode
	case place == inOffset:
		w.dispSize = w.addrSize
		return nil
	case w.addrSize == 2:
		return w.placeAddress16(arg)
	}
	return w.placeAddress(arg)
}

func (w *encoder) placeAddress16(arg *Arg) error {
	if arg.Base == NoReg && arg.Index == NoReg {
		w.modRM, w.dispSize = w.modRM|6, 2
		return nil
	}
	for field, regs := range addresses16 {
		if arg.Scale <= 1 && (regs == [2]Reg{arg.Base, arg.Index} || regs == [2]Reg{arg.Index, arg.Base}) {
			w.modRM |= uint8(field)
			w.chooseDisplacement(arg.Value, field == 6)
			return nil
		}
	}
	return ErrAddress
}

func (w *encoder) placeAddress(arg *Arg) error {
	scale := max(arg.Scale, 1)
	index := uint8(numSP) // stands for none
	if arg.Index != NoReg {
		if arg.Index.Num() == numSP || scale > 8 || scale&(scale-1) != 0 {
			return ErrAddress
		}
		index = uint8(bits.TrailingZeros8(scale))<<3 | w.extend(arg.Index, rexX)
	}
	base := uint8(numBP) // with no mod bits, stands for none
	if arg.Base == NoReg || arg.Base == RIP {
		w.dispSize = 4
	} else {
		base = w.extend(arg.Base, rexB)
		w.chooseDisplacement(arg.Value, base == numBP)
	}
	if arg.Index != NoReg || base == numSP || arg.Base == NoReg && w.mode == Mode64 {
		w.hasSIB, w.sib = true, index<<3|base
		base = numSP
	}
	w.modRM |= base
	return nil
}

func (w *encoder) chooseDisplacement(value int64, required bool) {
	full := min(w.addrSize, 4)
	value = signExtend(value, full)
	forced := w.style.DispSize
	switch {
	case forced == 0 && value == 0 && !required:
	case forced == 1, forced == 0 && fitsSigned(value, 1):
		w.modRM, w.dispSize = w.modRM|0x40, 1
	default:
		w.modRM, w.dispSize = w.modRM|0x80, full
	}
}

var segmentPrefixes = [...]uint8{0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65}

// appendPrefixes writes the optional prefixes, in NASM's order.
func (w *encoder) appendPrefixes(dst []byte) []byte {
	switch w.in.Rep {
	case RepE:
		dst = append(dst, 0xF3)
	case RepNE:
		dst = append(dst, 0xF2)
	}
	if w.in.Lock {
		dst = append(dst, 0xF0)
	}
	if w.segment != NoReg {
		dst = append(dst, segmentPrefixes[w.segment.Num()])
	}
	stated := w.style.SizePrefix
	if stated == 0 && w.row.attr&sized != 0 {
		stated = w.size
	}
	if stated == 6-w.mode.operandSize() {
		dst = append(dst, 0x66)
	}
	if w.addrSize == w.mode.otherAddrSize() {
		dst = append(dst, 0x67)
	}
	return dst
}

func (w *encoder) appendOpcode(dst []byte) []byte {
	e := w.row
	if e.attr&vex != 0 {
		last := w.rex&rexW<<4 | ^w.vexReg&15<<3
		for field, prefix := range vexPrefixes {
			if prefix == e.prefix {
				last |= uint8(field)
			}
		}
		dst = append(dst, 0xC4, ^w.rex<<5|e.opcodeMap, last)
	} else {
		if e.prefix != 0 {
			dst = append(dst, e.prefix)
		}
		if w.rex != 0 {
			dst = append(dst, w.rex)
		}
		if e.opcodeMap != mapOneByte {
			dst = append(dst, 0x0F)
		}
		if e.opcodeMap == map0F38 {
			dst = append(dst, 0x38)
		}
	}
	dst = append(dst, w.opcode)
	if e.next != plain {
		dst = append(dst, w.modRM)
	}
	if w.hasSIB {
		dst = append(dst, w.sib)
	}
	return dst
}

// appendValues writes the displacement and immediates of the instruction that
// begins at dst[start].
func (w *encoder) appendValues(dst []byte, start int) []byte {
	displacement := len(dst)
	if w.dispSize != 0 {
		dst = w.appendValue(dst, w.memory.Value, w.dispSize, w.addrSize)
	}
	for i := range w.row.operands {
		spec, arg := &operandSpecs[w.row.args[i]], &w.in.Args[i]
		if arg == w.memory {
			w.fields[i] = Field{uint8(displacement - start), w.dispSize, w.dispSize < w.addrSize}
		}
		if spec.place < inImmediate || spec.place == inOffset {
			continue
		}
		width := uint8(spec.width.bytes(w.size, w.mode))
		stored := width
		if spec.width == operandSize {
			stored = min(width, 4)
		}
		switch spec.place {
		case inSignedByte:
			stored = 1
		case inPointer:
			stored, width = w.size, w.size
		}
		w.fields[i] = Field{uint8(len(dst) - start), stored, stored < width}
		switch spec.place {
		case inImmediate, inSignedByte:
			dst = w.appendValue(dst, arg.Value, stored, width)
		case inRelative:
			distance := arg.Value
			if w.style.FromStart {
				distance -= int64(len(dst)-start) + int64(stored)
			}
			dst = w.appendValue(dst, distance, stored, w.size)
		case inPointer:
			dst = w.appendValue(dst, arg.Value, w.size, w.size)
			dst = w.appendValue(dst, int64(arg.Selector), 2, 2)
		}
	}
	if w.style.FromStart && w.memory != nil && w.memory.Base == RIP {
		w.appendValue(dst[:displacement], w.memory.Value-int64(len(dst)-start), 4, w.addrSize)
	}
	return dst
}

// appendValue writes v in stored bytes, which the processor sign-extends to used.
func (w *encoder) appendValue(dst []byte, v int64, stored, used uint8) []byte {
	if !fits(v, used) || signExtend(v, stored) != signExtend(v, used) {
		w.overflow = true
	}
	for range stored {
		dst = append(dst, uint8(v))
		v >>= 8
	}
	return dst
}
