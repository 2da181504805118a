package x86

import "errors"

// MaxLen is the length of the longest instruction that a processor after the
// 8086 accepts.
const MaxLen = 15

// maxPrefixes8086 keeps Inst.Len within a byte; the chip itself has no limit.
const maxPrefixes8086 = 240

// The errors of Decode.
var (
	ErrTruncated = errors.New("the code ends in the middle of an instruction")
	ErrInvalid   = errors.New("invalid instruction")
)

// Decode returns the instruction at the start of code. It does not allocate.
func Decode(code []byte, mode Mode) (Inst, error) {
	d := decoder{code: code, mode: mode}
	if _, err := d.decode(); err != nil {
		return Inst{}, err
	}
	return d.inst, nil
}

type decoder struct {
	inst Inst
	code []byte
	pos  int // may pass the end of code, where all bytes read as zero
	mode Mode

	has66, has67, hasVEX     bool
	selector                 uint8 // the prefix that chooses among SSE instructions
	rex, vexReg              uint8
	opcodeMap, opcode, modRM uint8
}

func (d *decoder) decode() (*encoding, error) {
	d.readOpcode()
	e := d.lookup()
	valid := e != nil && d.readOperands(e)
	switch {
	case d.mode != Mode8086 && d.pos > MaxLen && len(d.code) >= MaxLen:
		return nil, ErrInvalid
	case d.pos > len(d.code):
		return nil, ErrTruncated
	case !valid:
		return nil, ErrInvalid
	}
	d.inst.Len = uint8(d.pos)
	return e, nil
}

func (d *decoder) peek() uint8 {
	if d.pos < len(d.code) {
		return d.code[d.pos]
	}
	return 0
}

func (d *decoder) next() uint8 {
	b := d.peek()
	d.pos++
	return b
}

func (d *decoder) unsigned(size uint8) int64 {
	var v int64
	for i := range size {
		v |= int64(d.next()) << (8 * i)
	}
	return v
}

func (d *decoder) signed(size uint8) int64 { return signExtend(d.unsigned(size), size) }

func signExtend(v int64, size uint8) int64 {
	unused := 64 - 8*size
	return v << unused >> unused
}

// readOpcode reads the prefixes, the escape bytes and the opcode.
func (d *decoder) readOpcode() {
	b := d.next()
	for d.pos <= maxPrefixes8086 && d.takePrefix(b) {
		b = d.next()
	}
	switch {
	case b == 0x0F && d.mode != Mode8086:
		d.opcodeMap, b = map0F, d.next()
		if b == 0x38 {
			d.opcodeMap, b = map0F38, d.next()
		}
	case b == 0xC4 && (d.mode == Mode64 || d.mode != Mode8086 && d.peek() >= 0xC0) && d.rex == 0 && d.selector == 0:
		first, last := d.next(), d.next()
		opcodeMap := first & 0x1F
		if opcodeMap < numMaps && last&4 == 0 {
			d.hasVEX, d.opcodeMap = true, opcodeMap
			d.rex = rexBase | ^first>>5 | last>>7*rexW
			d.vexReg, d.selector = ^last>>3&15, vexPrefixes[last&3]
			b = d.next()
			if d.mode != Mode64 {
				d.rex, d.vexReg = 0, d.vexReg&7
			}
		}
	}
	d.opcode = b
}

var vexPrefixes = [4]uint8{0, 0x66, 0xF3, 0xF2}

func (d *decoder) takePrefix(b uint8) bool {
	in := &d.inst
	switch {
	case b&0xE7 == 0x26:
		if d.mode != Mode64 || in.Seg < FS {
			in.Seg = ES + Reg(b>>3&3)
		}
	case b&0xF0 == rexBase && d.mode == Mode64:
		d.rex = b
		return true
	case b == 0xF0, b == 0xF1 && d.mode == Mode8086:
		in.Lock = true
	case b == 0xF2:
		in.Rep, d.selector = RepNE, b
	case b == 0xF3:
		in.Rep, d.selector = RepE, b
	case b&0xFC != 0x64, d.mode == Mode8086:
		return false
	case b == 0x66:
		d.has66 = true
		if in.Rep == NoRep {
			d.selector = b
		}
	case b == 0x67:
		d.has67 = true
	default:
		in.Seg = FS + Reg(b&1)
	}
	d.rex = 0 // it counts only right before the opcode
	return true
}

// lookup finds the row for the opcode and the ModRM byte after it.
func (d *decoder) lookup() *encoding {
	x := tables()
	modRM := d.peek()
	candidates := x.byOpcode.get(int(d.opcodeMap)<<8 | int(d.opcode))
	for _, row := range candidates {
		e := &x.rows[row]
		if modRM&e.modRMMask == e.modRMBits && (modRM < 0xC0 || !e.memoryOnly) && e.exists(d.mode) && d.prefixesFit(e) {
			return e
		}
	}
	if len(candidates) > 0 && x.rows[candidates[0]].next != plain {
		d.pos++ // the ModRM byte decided it, and may have been missing
	}
	return nil
}

func (d *decoder) prefixesFit(e *encoding) bool {
	if (e.prefix != 0 || e.simd) && e.prefix != d.selector || (e.attr&vex != 0) != d.hasVEX {
		return false
	}
	if e.opcode == 0x90 && e.op != XCHG && e.opcodeMap == mapOneByte && d.rex&rexB != 0 {
		return false // xchg with r8, not nop
	}
	if d.rex&rexW != 0 {
		return e.attr&narrow == 0
	}
	return e.attr&wide == 0
}

func (d *decoder) operandSize(e *encoding) uint8 {
	long := d.mode == Mode64
	switch {
	case e.attr&bytewise != 0:
		return 1
	case long && e.attr&always64 != 0:
		return 8
	case d.rex&rexW != 0 && e.attr&atMost32 != 0:
		return 4
	case d.rex&rexW != 0:
		return 8
	case e.dwordSize, e.simd:
		return 4
	case d.has66:
		return 6 - d.mode.operandSize()
	case long && e.attr&stack != 0:
		return 8
	}
	return d.mode.operandSize()
}

// readOperands fills in the instruction and tells whether it is a valid one.
func (d *decoder) readOperands(e *encoding) bool {
	in := &d.inst
	in.Op, in.Size, in.AddrSize = e.op, d.operandSize(e), d.mode.addrSize()
	if d.has67 {
		in.AddrSize = d.mode.otherAddrSize()
	}
	if e.prefix != 0 {
		in.Rep = NoRep
	}
	if e.attr&plusCond != 0 {
		in.Cond = Cond(d.opcode & 15)
	}
	if e.next != plain {
		d.modRM = d.next()
	}
	valid := true
	for i := range e.operands {
		arg := &in.Args[i]
		d.readOperand(arg, &operandSpecs[e.args[i]], e)
		valid = valid && (arg.Kind != RegArg || arg.Reg.exists())
	}
	if d.mode == Mode8086 {
		return valid
	}
	if in.Lock && (e.attr&lockable == 0 || d.modRM >= 0xC0) {
		return false
	}
	return valid && (e.op != MOV || in.Args[0].Reg != CS) && (e.op != RORX || d.vexReg == 0)
}

func (d *decoder) readOperand(arg *Arg, spec *operandSpec, e *encoding) {
	arg.Size = spec.width.bytes(d.inst.Size, d.mode)
	stored := uint8(arg.Size)
	if spec.width == operandSize {
		stored = min(stored, 4)
	}
	switch spec.place {
	case inReg:
		d.setRegister(arg, spec.class, d.modRM>>3&7|d.rex&rexR<<1)
	case inRM, inRMReg, inRMMem, inRMAnyMod:
		if d.modRM >= 0xC0 || spec.place == inRMAnyMod {
			d.setRegister(arg, spec.class, d.modRM&7|d.rex&rexB<<3)
		} else {
			d.readMemory(arg)
		}
	case inOpcode:
		if e.next == plain {
			d.setRegister(arg, spec.class, d.opcode&7|d.rex&rexB<<3)
		} else {
			d.setRegister(arg, spec.class, d.modRM&7)
		}
	case inVEX:
		d.setRegister(arg, spec.class, d.vexReg)
	case impliedReg:
		d.setRegister(arg, spec.class, spec.num)
	case impliedOne:
		arg.Kind, arg.Value = ImmArg, 1
	case inImmediate:
		arg.Kind, arg.Value = ImmArg, d.unsigned(stored)
		if arg.Size == 8 {
			arg.Value = signExtend(arg.Value, stored)
		}
	case inSignedByte:
		arg.Kind, arg.Value = ImmArg, d.signed(1)
	case inRelative:
		arg.Kind, arg.Size, arg.Value = RelArg, uint16(stored), d.signed(stored)
	case inPointer:
		arg.Kind, arg.Value = FarArg, d.unsigned(d.inst.Size)
		arg.Selector = uint16(d.unsigned(2))
	case inOffset:
		arg.Value = d.unsigned(d.inst.AddrSize)
		d.finishMemory(arg)
	}
}

func (d *decoder) setRegister(arg *Arg, class RegClass, num uint8) {
	switch class {
	case general:
		class = generalClass(arg.Size)
		if class == Byte && d.rex == 0 && num >= 4 {
			class, num = HighByte, num-4
		}
	case Segment:
		num &= 7
		if d.mode == Mode8086 {
			num &= 3
		}
	case MMX:
		num &= 7
	}
	arg.Kind, arg.Reg = RegArg, class.Reg(int(num))
	if class == Control || class == Debug {
		arg.Size = nativeSize.bytes(0, d.mode)
	} else {
		arg.Size = uint16(arg.Reg.Size())
	}
}

// The numbers of the registers that addresses treat specially.
const (
	numBX = 3
	numSP = 4
	numBP = 5
	numSI = 6
	numDI = 7
)

const (
	regBX = Reg(Word)<<8 | numBX
	regBP = Reg(Word)<<8 | numBP
	regSI = Reg(Word)<<8 | numSI
	regDI = Reg(Word)<<8 | numDI
)

// addresses16 holds the base and index for each r/m field of a 16-bit address.
var addresses16 = [8][2]Reg{
	{regBX, regSI}, {regBX, regDI}, {regBP, regSI}, {regBP, regDI}, {regSI}, {regDI}, {regBP}, {regBX},
}

func (d *decoder) readMemory(arg *Arg) {
	mod, field := d.modRM>>6, d.modRM&7
	size := d.inst.AddrSize
	displacement := [3]uint8{0, 1, min(size, 4)}[mod]
	class := generalClass(uint16(size))
	switch {
	case size == 2 && mod == 0 && field == 6:
		displacement = 2
	case size == 2:
		arg.Base, arg.Index = addresses16[field][0], addresses16[field][1]
	case mod == 0 && field == numBP:
		displacement = 4
		if d.mode == Mode64 {
			arg.Base = RIP
		}
	case field == numSP:
		sib := d.next()
		index := sib>>3&7 | d.rex&rexX<<2
		if index != numSP {
			arg.Index, arg.Scale = class.Reg(int(index)), 1<<(sib>>6)
		}
		if mod == 0 && sib&7 == numBP {
			displacement = 4
		} else {
			arg.Base = class.Reg(int(sib&7 | d.rex&rexB<<3))
		}
	default:
		arg.Base = class.Reg(int(field | d.rex&rexB<<3))
	}
	switch {
	case arg.Base == NoReg && arg.Index == NoReg && size != 8:
		arg.Value = d.unsigned(displacement)
	case displacement != 0:
		arg.Value = d.signed(displacement)
	}
	d.finishMemory(arg)
}

func (d *decoder) finishMemory(arg *Arg) {
	arg.Kind, arg.Scale, arg.Seg = MemArg, max(arg.Scale, 1), d.inst.Seg
	if arg.Seg == NoReg {
		arg.Seg = defaultSegment(arg.Base)
	}
}

func defaultSegment(base Reg) Reg {
	num := base.Num()
	if num == numSP || num == numBP {
		return SS
	}
	return DS
}
