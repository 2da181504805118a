package cpu

import (
	"sync"

	"example.com/bootlab/asm/x86"
)

// form says where an instruction's first two operands are.
type form uint8

const (
	regForm   form = iota // a register, and a register or immediate
	loadForm              // a register, and memory
	storeForm             // memory, and a register or immediate
	forms
)

// byWidth has a handler for operands of 1, 2, 4 and 8 bytes.
type byWidth [4]threaded

func (w *byWidth) of(size uint8) threaded {
	switch size {
	case 1, 2:
		return w[size-1]
	case 4, 8:
		return w[size/4+1]
	}
	return nil
}

// shortRow has the short handlers of an operation.
type shortRow struct {
	byForm [forms]byWidth
	// fused are for its regForm together with the conditional jump that follows.
	fused byWidth
}

type shortTable struct {
	rows        [x86.NumOps]*shortRow
	fallThrough threaded
}

func widthsOf[O, F any]() byWidth {
	return byWidth{operation[uint8, O, F](), operation[uint16, O, F](), operation[uint32, O, F](), operation[uint64, O, F]()}
}

func branchesOf[O any]() byWidth {
	return byWidth{branch[uint8, O](), branch[uint16, O](), branch[uint32, O](), branch[uint64, O]()}
}

func onRegisters[O any]() *shortRow {
	return &shortRow{byForm: [forms]byWidth{regForm: widthsOf[O, [regForm]byte]()}}
}

func withLoad[O any]() *shortRow {
	row := onRegisters[O]()
	row.byForm[loadForm] = widthsOf[O, [loadForm]byte]()
	return row
}

func inAllForms[O any]() *shortRow {
	row := withLoad[O]()
	row.byForm[storeForm] = widthsOf[O, [storeForm]byte]()
	return row
}

func fusing[O any]() *shortRow {
	row := inAllForms[O]()
	row.fused = branchesOf[O]()
	return row
}

func asBranch[O any]() *shortRow { return &shortRow{byForm: [forms]byWidth{regForm: branchesOf[O]()}} }

func withPointer[O any]() *shortRow {
	widths := byWidth{pointerMove[uint8, O](), pointerMove[uint16, O](), pointerMove[uint32, O](), pointerMove[uint64, O]()}
	return &shortRow{byForm: [forms]byWidth{regForm: widths}}
}

var shortHandlers = sync.OnceValue(func() *shortTable {
	return &shortTable{fallThrough: branch[uint64, [x86.NOP]byte](), rows: [x86.NumOps]*shortRow{
		x86.MOV:    inAllForms[[x86.MOV]byte](),
		x86.ADD:    fusing[[x86.ADD]byte](),
		x86.SUB:    fusing[[x86.SUB]byte](),
		x86.CMP:    fusing[[x86.CMP]byte](),
		x86.TEST:   fusing[[x86.TEST]byte](),
		x86.DEC:    fusing[[x86.DEC]byte](),
		x86.INC:    inAllForms[[x86.INC]byte](),
		x86.AND:    inAllForms[[x86.AND]byte](),
		x86.OR:     inAllForms[[x86.OR]byte](),
		x86.XOR:    inAllForms[[x86.XOR]byte](),
		x86.ADC:    inAllForms[[x86.ADC]byte](),
		x86.SBB:    onRegisters[[x86.SBB]byte](),
		x86.NEG:    onRegisters[[x86.NEG]byte](),
		x86.NOT:    onRegisters[[x86.NOT]byte](),
		x86.SHL:    onRegisters[[x86.SHL]byte](),
		x86.SHR:    onRegisters[[x86.SHR]byte](),
		x86.SAR:    onRegisters[[x86.SAR]byte](),
		x86.ROL:    onRegisters[[x86.ROL]byte](),
		x86.SETCC:  onRegisters[[x86.SETCC]byte](),
		x86.LEA:    onRegisters[[x86.LEA]byte](),
		x86.NOP:    onRegisters[[x86.NOP]byte](),
		x86.CMOVCC: withLoad[[x86.CMOVCC]byte](),
		x86.MOVZX:  withLoad[[x86.MOVZX]byte](),
		x86.MOVSX:  withLoad[[x86.MOVSX]byte](),
		x86.PUSH:   withPointer[[x86.PUSH]byte](),
		x86.POP:    withPointer[[x86.POP]byte](),
		x86.LODS:   withPointer[[x86.LODS]byte](),
		x86.STOS:   withPointer[[x86.STOS]byte](),
		x86.JCC:    asBranch[[x86.JCC]byte](),
		x86.JMP:    asBranch[[x86.JMP]byte](),
		x86.LOOP:   asBranch[[x86.LOOP]byte](),
		x86.CALL:   asBranch[[x86.CALL]byte](),
		x86.RET:    asBranch[[x86.RET]byte](),
	}}
})

func isLowRegister(arg *x86.Arg) bool {
	class := arg.Reg.Class()
	return arg.Kind == x86.RegArg && class >= x86.Byte && class <= x86.Qword && class != x86.HighByte
}

// fuse gives an op on registers the handler that also runs the conditional jump after it, if there is one.
func (t *shortTable) fuse(o *op, in *x86.Inst) {
	row, source := t.rows[in.Op], &in.Args[1]
	simple := source.Kind == x86.None || isLowRegister(source) || source.Kind == x86.ImmArg && source.Value == int64(o.imm)
	if row != nil && row.fused[0] != nil && isLowRegister(&in.Args[0]) && simple {
		o.run = row.fused.of(uint8(in.Args[0].Size))
	}
}

// bindShort fills in the operands of an op, and returns its short handler if it has one.
func (c *CPU) bindShort(t *shortTable, o *op, in *x86.Inst, next uint64) threaded {
	kind, size := in.Op, in.Size
	if kind == x86.MOVSXD {
		kind = x86.MOVSX
	}
	row, first, second := t.rows[kind], &in.Args[0], &in.Args[1]
	if row == nil || !o.bindOperand(first, &o.dst, in, next) || !o.bindOperand(second, &o.src, in, next) {
		return nil
	}
	where := regForm
	switch {
	case kind == x86.NOP:
		return row.byForm[regForm][0]
	case first.Kind == x86.MemArg:
		where = storeForm
	case second.Kind == x86.MemArg:
		where = loadForm
	}
	if (first.Kind == x86.RegArg || first.Kind == x86.MemArg) && first.Size != 0 {
		size = uint8(first.Size)
	}
	switch kind {
	case x86.MOVZX, x86.MOVSX:
		if size < 4 {
			return nil
		}
		o.top, size = topOf(size), uint8(second.Size)
	case x86.SHL, x86.SHR, x86.SAR, x86.ROL:
		if second.Kind != x86.ImmArg || o.imm <= 0 || o.imm >= 8*int32(size) {
			return nil
		}
	case x86.LEA:
		if where != loadForm {
			return nil
		}
		where = regForm
	case x86.JCC, x86.SETCC, x86.CMOVCC:
		if in.Cond&^1 == x86.CondP {
			return nil
		}
		o.truth = truthTables[in.Cond/2] ^ -uint16(in.Cond&1)
	case x86.LOOP:
		size = in.AddrSize
	case x86.LODS, x86.STOS:
		if in.Rep != x86.NoRep {
			return nil
		}
		o.bindString(in)
	case x86.PUSH, x86.JMP, x86.CALL:
		if size != in.Size || kind == x86.PUSH && c.model == I8086 && o.dst == SP+1 {
			return nil
		}
	}
	return row.byForm[where].of(size)
}

// bindOperand reports whether short handlers can take an operand.
func (o *op) bindOperand(arg *x86.Arg, register *registerNumber, in *x86.Inst, next uint64) bool {
	switch arg.Kind {
	case x86.RegArg:
		*register = registerNumber(arg.Reg.Num() + 1)
		return isLowRegister(arg)
	case x86.ImmArg:
		o.imm = int32(arg.Value)
		return in.Size < 8 || int64(o.imm) == arg.Value
	case x86.RelArg:
		o.disp = (next + uint64(arg.Value)) & maskOf(in.Size)
	case x86.MemArg:
		o.disp, o.addrMask, o.segment = uint64(arg.Value), maskOf(in.AddrSize), uint8(arg.Seg.Num())
		if arg.Base.Class() == x86.IPointer {
			o.disp += next
		} else if arg.Base != x86.NoReg {
			o.base = registerNumber(arg.Base.Num() + 1)
		}
		if arg.Index != x86.NoReg {
			o.index, o.scale = registerNumber(arg.Index.Num()+1), max(arg.Scale, 1)
		}
	case x86.FarArg:
		return false
	case x86.None:
	}
	return true
}

func (o *op) bindString(in *x86.Inst) {
	o.dst, o.base, o.segment, o.addrMask = AX+1, SI+1, DS, maskOf(in.AddrSize)
	switch {
	case in.Op == x86.STOS:
		o.base, o.segment = DI+1, ES
	case in.Seg != x86.NoReg:
		o.segment = uint8(in.Seg.Num())
	}
}

// The combinations of flags in which each is set, as op.truth counts them.
const (
	withCF = 0xCCCC
	withOF = 0x6666
	withSF = 0xF0F0
	withZF = 0xFF00
)

// truthTables has one for each pair of conditions, but that of parity.
var truthTables = [8]uint16{withOF, withCF, withZF, withCF | withZF, withSF, 0, withSF ^ withOF, withSF ^ withOF | withZF}

func (f *lazyFlags) satisfy(truth uint16) bool {
	return truth>>((f.carries>>62|f.sf()<<2|f.zf()<<3)&15)&1 != 0
}
