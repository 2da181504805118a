package x86

import "errors"

// The errors of Append.
var (
	ErrOperands = errors.New("invalid combination of instruction and operands")
	ErrMode     = errors.New("instruction or operand does not exist in this mode")
	ErrCPU      = errors.New("instruction needs a later processor")
	ErrNoSize   = errors.New("operation size not specified")
	ErrAddress  = errors.New("invalid effective address")
	ErrHighByte = errors.New("ah, bh, ch and dh cannot be used in an instruction that needs a REX prefix")
	// ErrRange comes with a whole instruction, in which a value is cut to fit.
	ErrRange = errors.New("value does not fit in the instruction")
)

// match is a row that can encode an instruction, and its operand size there.
type match struct {
	row  *encoding
	size uint8 // 0 if nothing in the instruction says
}

// choose finds the row that NASM would use.
func (s *Style) choose(in *Inst, mode Mode) (match, error) {
	if in.Op >= NumOps {
		return match{}, ErrOperands
	}
	x := tables()
	unsized := in.unsizedMemory()
	var chosen match
	problem := ErrOperands
	for _, row := range byOp().get(int(in.Op)) {
		e := &x.rows[row]
		if !e.kindsFit(in) {
			continue
		}
		size, ok := e.sizeFor(in, mode)
		if !ok || !s.operandsFit(e, in, size, mode) {
			continue
		}
		switch {
		case !e.exists(mode) || size != 0 && !e.hasSize(size, mode):
			if e.attr&(only8086|narrow|wide) == 0 && errors.Is(problem, ErrOperands) {
				problem = ErrMode
			}
		case s.CPU != 0 && (e.cpu > s.CPU || size == 4 && e.attr&sized != 0 && s.CPU < CPU386 && mode != Mode32):
			problem = ErrCPU
		case size == 0:
			return match{}, ErrNoSize
		case unsized < 0:
			return match{e, size}, nil
		case chosen.row == nil:
			chosen = match{e, size}
		case chosen.widthOf(unsized, mode) != (match{e, size}).widthOf(unsized, mode):
			return match{}, ErrNoSize
		}
	}
	if chosen.row == nil {
		return match{}, problem
	}
	return chosen, nil
}

func (c match) widthOf(arg int, mode Mode) uint16 {
	return operandSpecs[c.row.args[arg]].width.bytes(c.size, mode)
}

// unsizedMemory returns the position of a memory operand without a size, or -1.
func (in *Inst) unsizedMemory() int {
	for i := range in.Args {
		if in.Args[i].Kind == MemArg && in.Args[i].Size == 0 {
			return i
		}
	}
	return -1
}

// placeKinds has a bit for each kind of Arg that a place can hold.
var placeKinds = [...]uint8{
	nowhere: 1 << None,
	inReg:   1 << RegArg, inRM: 1<<RegArg | 1<<MemArg, inRMReg: 1 << RegArg, inRMAnyMod: 1 << RegArg,
	inRMMem: 1 << MemArg, inOpcode: 1 << RegArg, inVEX: 1 << RegArg, impliedReg: 1 << RegArg,
	impliedOne: 1 << ImmArg, inImmediate: 1 << ImmArg, inSignedByte: 1 << ImmArg,
	inRelative: 1 << RelArg, inPointer: 1 << FarArg, inOffset: 1 << MemArg,
}

func (e *encoding) kindsFit(in *Inst) bool {
	return e.kinds[0]>>in.Args[0].Kind&(e.kinds[1]>>in.Args[1].Kind)&(e.kinds[2]>>in.Args[2].Kind)&1 != 0
}

func (e *encoding) defaultSize(mode Mode) uint8 {
	switch {
	case mode == Mode64 && e.attr&(stack|always64) != 0:
		return 8
	case e.dwordSize:
		return 4
	}
	return mode.operandSize()
}

// sizeFor returns the operand size that the instruction would have in this row:
// that of its registers or memory, or else Inst.Size, or else the default.
func (e *encoding) sizeFor(in *Inst, mode Mode) (size uint8, ok bool) {
	needed := false
	for i := range e.operands {
		spec, arg := &operandSpecs[e.args[i]], &in.Args[i]
		tells := spec.width == operandSize || spec.width == dwordOrQword || spec.width == 1 && e.attr&bytewise != 0
		switch {
		case arg.Kind == MemArg && spec.width == farSize && arg.Size > 2:
			return uint8(arg.Size - 2), true
		case !tells:
		case arg.Kind == RegArg:
			return uint8(arg.Reg.Size()), arg.Reg.isGeneral()
		case arg.Kind == MemArg && arg.Size != 0:
			return uint8(arg.Size), arg.Size <= 8
		case arg.Kind == MemArg:
			needed = e.attr&always64 == 0 && !e.dwordSize
		}
	}
	switch {
	case e.attr&bytewise != 0:
		return 1, in.Size == 1 || in.Size == 0 && (e.operands > 0 || e.op == XLAT)
	case e.attr&sized == 0 && !e.dwordSize, mode == Mode64 && e.attr&always64 != 0:
		return e.defaultSize(mode), true
	case in.Size != 0:
		return in.Size, true
	case needed:
		return 0, true
	}
	return e.defaultSize(mode), true
}

// hasSize tells whether prefixes can give the row this operand size.
func (e *encoding) hasSize(size uint8, mode Mode) bool {
	long := mode == Mode64
	switch {
	case e.attr&sized == 0 && !e.dwordSize:
		return true
	case size == 8:
		return long && e.attr&(narrow|atMost32) == 0
	case e.attr&wide != 0, long && e.attr&always64 != 0:
		return false
	case size == 4:
		return mode != Mode8086 && (!long || e.attr&stack == 0)
	}
	return size == 2 && !e.dwordSize
}

func (s *Style) operandsFit(e *encoding, in *Inst, size uint8, mode Mode) bool {
	if size == 1 && e.attr&bytewise == 0 {
		return false
	}
	for i := range e.operands {
		spec, arg := &operandSpecs[e.args[i]], &in.Args[i]
		width := spec.width.bytes(size, mode)
		var fits bool
		switch arg.Kind {
		case RegArg:
			fits = spec.holds(arg.Reg, width)
		case MemArg:
			fits = (arg.Size == 0 || arg.Size == width || spec.width >= noSize) &&
				(spec.place != inOffset || s.takesOffset(in, arg, mode))
		case ImmArg:
			fits = s.immediateFits(in, spec, arg.Value, size)
		case RelArg:
			fits = s.distanceFits(in, spec, arg)
		default:
			fits = true
		}
		if !fits {
			return false
		}
	}
	// In 64-bit code 90 is a true nop, and would leave the top of rax uncleared.
	return e.op != XCHG || e.opcode != 0x90 || mode != Mode64 || size != 4 || in.Args[0].Reg != in.Args[1].Reg
}

func (spec *operandSpec) holds(reg Reg, width uint16) bool {
	switch {
	case !reg.exists(), spec.place == impliedReg && reg.field() != spec.num:
		return false
	case spec.class == general:
		return reg.isGeneral() && reg.Size() == int(width)
	}
	return reg.Class() == spec.class
}

// takesOffset tells whether to use the accumulator's own form for an address.
// In 64-bit code that form is the longer one.
func (s *Style) takesOffset(in *Inst, arg *Arg, mode Mode) bool {
	if arg.Base != NoReg || arg.Index != NoReg || s.DispSize == 1 {
		return false
	}
	return mode != Mode64 || in.AddrSize == 4 || s.DispSize == 8 || s.DispSize == 0 && !fitsSigned(arg.Value, 4)
}

func (s *Style) immediateFits(in *Inst, spec *operandSpec, value int64, size uint8) bool {
	switch {
	case spec.place == impliedOne:
		return value == 1 && s.ImmSize == 0
	case spec.place == inSignedByte:
		return s.ImmSize == 1 || s.ImmSize == 0 && fitsSigned(signExtend(value, min(max(size, 2), 4)), 1)
	case spec.width != operandSize:
		return spec.width != 8 || s.ImmSize == 0 || s.ImmSize == 8
	case size == 8 && in.Op == MOV && in.Args[0].Kind == RegArg:
		return s.ImmSize == 4 || s.ImmSize == 0 && fitsSigned(value, 4)
	}
	return s.ImmSize != 1
}

func (s *Style) distanceFits(in *Inst, spec *operandSpec, arg *Arg) bool {
	if spec.width != 1 {
		return arg.Size != 1
	}
	if arg.Size != 0 || in.Op != JMP && in.Op != JCC {
		return arg.Size <= 1
	}
	distance := arg.Value
	if s.FromStart {
		distance -= 2
	}
	return fitsSigned(distance, 1)
}

func fitsSigned(v int64, size uint8) bool { return signExtend(v, size) == v }

// fits tells whether size bytes can hold v, taken as signed or as unsigned.
// Like NASM it also lets pass the complement of any unsigned value.
func fits(v int64, size uint8) bool {
	rest := v >> (8*size - 1) >> 1
	return rest == 0 || rest == -1
}
