package x86

import (
	"math/rand/v2"
)

// Instance is a random use of one row of the table.
type Instance struct {
	Inst Inst
	Code []byte // in that very row, whether or not NASM would choose it
}

// NumRows is the length of the table.
func NumRows() int { return len(tables().rows) }

// RowHasText tells whether assembly can name a row in a mode. What only the
// 8086 has is left to the chip vectors.
func RowHasText(row int, mode Mode) bool { return tables().rows[row].exists(mode) }

// RowIsFor8086Only tells whether later processors lack the row.
func RowIsFor8086Only(row int) bool { return tables().rows[row].attr&only8086 != 0 }

// NewInstance draws operands for a row. It reports false if they do not go together.
func NewInstance(rng *rand.Rand, row int, mode Mode) (Instance, bool) {
	e := &tables().rows[row]
	g := generator{rng, mode, Inst{Op: e.op, Size: e.defaultSize(mode), AddrSize: mode.addrSize()}}
	in := &g.inst
	switch {
	case e.attr&bytewise != 0:
		in.Size = 1
	case e.attr&sized != 0, e.dwordSize:
		in.Size = 2 << rng.IntN(3)
	}
	if !e.hasSize(in.Size, mode) {
		return Instance{}, false
	}
	if e.attr&plusCond != 0 {
		in.Cond = Cond(rng.IntN(16))
	}
	for i := range e.operands {
		in.Args[i] = g.operand(&operandSpecs[e.args[i]])
	}
	if in.Op >= MOVS && in.Op <= OUTS {
		in.Rep = Rep(rng.IntN(3))
	}
	if in.Op >= MOVS && in.Op <= OUTS || in.Op >= JCXZ && in.Op <= LOOPNE {
		g.varyAddrSize()
	}
	in.Lock = e.attr&lockable != 0 && in.Args[0].Kind == MemArg && rng.IntN(4) == 0

	w := encoder{match: match{e, in.Size}, in: in, mode: mode, segment: in.Seg, addrSize: in.AddrSize}
	if w.placeOperands() != nil {
		return Instance{}, false
	}
	if e.next == anyReg {
		w.modRM |= uint8(4+rng.IntN(4)) << 3 // the lower values of one hint are the prefetches
	}
	code := w.appendValues(w.appendOpcode(w.appendPrefixes(nil)), 0)
	in.Len = uint8(len(code))
	return Instance{*in, code}, !w.overflow
}

type generator struct {
	*rand.Rand
	mode Mode
	inst Inst
}

func (g *generator) operand(spec *operandSpec) Arg {
	width := spec.width.bytes(g.inst.Size, g.mode)
	stored := uint8(width)
	if spec.width == operandSize {
		stored = min(stored, 4)
	}
	switch spec.place {
	case inRM, inRMMem, inOffset:
		if spec.place != inRM || g.IntN(2) == 0 {
			return g.memory(width, spec.place == inOffset)
		}
	case impliedOne:
		return Arg{Kind: ImmArg, Size: 1, Value: 1}
	case inImmediate:
		return Arg{Kind: ImmArg, Size: width, Value: g.value(stored)}
	case inSignedByte:
		return Arg{Kind: ImmArg, Size: width, Value: g.value(1)}
	case inRelative:
		// A target within reach of any encoding, and above address 0.
		return Arg{Kind: RelArg, Size: uint16(stored), Value: g.Int64N(100) << (6 * min(stored-1, 1))}
	case inPointer:
		return Arg{Kind: FarArg, Size: width, Selector: uint16(g.Uint32()), Value: g.unsigned(g.inst.Size)}
	}
	class := spec.class
	if class == general {
		class = generalClass(width)
	}
	if spec.place == impliedReg {
		return Arg{Kind: RegArg, Size: width, Reg: class.Reg(int(spec.num))}
	}
	return Arg{Kind: RegArg, Size: width, Reg: g.register(class)}
}

func (g *generator) register(class RegClass) Reg {
	if class == Byte && g.IntN(4) == 0 {
		class = HighByte
	}
	for {
		reg := class.Reg(g.IntN(16))
		if reg.exists() && (reg.Num() < 8 || g.mode == Mode64) && reg != CS {
			return reg
		}
	}
}

// value returns a signed number of that size, often one at which an encoding changes.
func (g *generator) value(size uint8) int64 {
	edges := []int64{0, 1, -1, 127, 128, -128, -129, 255, 256, 0x7FFF, 0x8000, 0xFFFF, 0xFF80, 1<<31 - 1, 1 << 31, 1<<32 - 1, 1 << 32}
	if g.IntN(2) == 0 {
		return signExtend(edges[g.IntN(len(edges))], size)
	}
	return signExtend(int64(g.Uint64()), size)
}

func (g *generator) unsigned(size uint8) int64 { return g.value(size) & (1<<(8*size) - 1) }

func (g *generator) varyAddrSize() {
	if g.IntN(4) == 0 {
		g.inst.AddrSize = g.mode.otherAddrSize()
	}
}

func (g *generator) memory(width uint16, offsetOnly bool) Arg {
	g.varyAddrSize()
	size := g.inst.AddrSize
	arg := Arg{Kind: MemArg, Size: width, Scale: 1, Value: g.value(min(size, 4))}
	switch shape := g.IntN(6); {
	case offsetOnly || shape == 0 && size < 8:
		arg.Value = g.unsigned(size)
	case shape == 0:
	case size == 2:
		pair := addresses16[g.IntN(len(addresses16))]
		arg.Base, arg.Index = pair[0], pair[1]
	default:
		if shape <= 4 {
			arg.Base = g.register(generalClass(uint16(size)))
		}
		if shape >= 3 {
			arg.Index, arg.Scale = g.register(generalClass(uint16(size))), 1<<g.IntN(4)
		}
	}
	if arg.Seg = defaultSegment(arg.Base); g.IntN(4) == 0 {
		arg.Seg = ES + Reg(g.IntN(6))
		g.inst.Seg = arg.Seg
	}
	return arg
}
