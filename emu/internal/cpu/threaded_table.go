package cpu

import (
	"sync/atomic"

	"example.com/bootlab/asm/x86"
)

// form says where an instruction's first two operands are.
type form uint8

const (
	regForm   form = iota // a register, and a register or immediate
	loadForm              // a register, and memory
	storeForm             // memory, and a register or immediate
	quietForm             // as regForm, where nothing can see the flags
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
	// fused are for its regForm together with the conditional jump that follows, by pair of conditions.
	fused [8]byWidth
	// direct are for a jump or call to a constant, and fallThrough for the end of a block that has none.
	direct      byWidth
	fallThrough threaded
}

// shortRows are made as they are first needed, so that a short run does not wait for all.
var shortRows [x86.NumOps]atomic.Pointer[shortRow]

func rowOf(kind x86.Op) *shortRow {
	row := shortRows[kind].Load()
	if row == nil {
		row = newRow(kind)
		shortRows[kind].Store(row)
	}
	return row
}

func newRow(kind x86.Op) *shortRow {
	switch kind {
	case x86.MOV:
		return inAllForms[[x86.MOV]byte]()
	case x86.ADD:
		return fusing[[x86.ADD]byte, [x86.CondB]byte](fusing[[x86.ADD]byte, [x86.CondE]byte](arithmetic[[x86.ADD]byte]()))
	case x86.SUB:
		return comparing[[x86.SUB]byte](arithmetic[[x86.SUB]byte]())
	case x86.CMP:
		return comparing[[x86.CMP]byte](inAllForms[[x86.CMP]byte]())
	case x86.TEST:
		return fusing[[x86.TEST]byte, [x86.CondS]byte](fusing[[x86.TEST]byte, [x86.CondE]byte](inAllForms[[x86.TEST]byte]()))
	case x86.DEC:
		return fusing[[x86.DEC]byte, [x86.CondE]byte](arithmetic[[x86.DEC]byte]())
	case x86.INC:
		return arithmetic[[x86.INC]byte]()
	case x86.AND:
		return arithmetic[[x86.AND]byte]()
	case x86.OR:
		return arithmetic[[x86.OR]byte]()
	case x86.XOR:
		return arithmetic[[x86.XOR]byte]()
	case x86.ADC:
		return arithmetic[[x86.ADC]byte]()
	case x86.SBB:
		return quietToo[[x86.SBB]byte](onRegisters[[x86.SBB]byte]())
	case x86.SHL:
		return quietToo[[x86.SHL]byte](onRegisters[[x86.SHL]byte]())
	case x86.SHR:
		return quietToo[[x86.SHR]byte](onRegisters[[x86.SHR]byte]())
	case x86.SAR:
		return quietToo[[x86.SAR]byte](onRegisters[[x86.SAR]byte]())
	case x86.ROL:
		return quietToo[[x86.ROL]byte](onRegisters[[x86.ROL]byte]())
	case x86.NEG:
		return onRegisters[[x86.NEG]byte]()
	case x86.NOT:
		return onRegisters[[x86.NOT]byte]()
	case x86.SETCC:
		return onRegisters[[x86.SETCC]byte]()
	case x86.LEA:
		return onRegisters[[x86.LEA]byte]()
	case x86.NOP:
		row := onRegisters[[x86.NOP]byte]()
		row.fallThrough = transfer[uint64, [x86.NOP]byte, isDirect]()
		return row
	case x86.CMOVCC:
		return withLoad[[x86.CMOVCC]byte]()
	case x86.MOVZX:
		return withLoad[[x86.MOVZX]byte]()
	case x86.MOVSX:
		return withLoad[[x86.MOVSX]byte]()
	case x86.PUSH:
		return withPointer[[x86.PUSH]byte]()
	case x86.POP:
		return withPointer[[x86.POP]byte]()
	case x86.LODS:
		return withPointer[[x86.LODS]byte]()
	case x86.STOS:
		return withPointer[[x86.STOS]byte]()
	case x86.JCC:
		return conditionalJumps()
	case x86.JMP:
		return transferring[[x86.JMP]byte]()
	case x86.CALL:
		return transferring[[x86.CALL]byte]()
	case x86.LOOP:
		return &shortRow{direct: transfersOf[[x86.LOOP]byte, isDirect]()}
	case x86.RET:
		return &shortRow{byForm: [forms]byWidth{regForm: transfersOf[[x86.RET]byte, isIndirect]()}}
	}
	return &noShortHandlers
}

var noShortHandlers shortRow

func widthsOf[O, F any]() byWidth {
	return byWidth{operation[uint8, O, F](), operation[uint16, O, F](), operation[uint32, O, F](), operation[uint64, O, F]()}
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

func quietToo[O any](row *shortRow) *shortRow {
	row.byForm[quietForm] = widthsOf[O, [quietForm]byte]()
	return row
}

func arithmetic[O any]() *shortRow { return quietToo[O](inAllForms[O]()) }

func fusing[O, C any](row *shortRow) *shortRow {
	row.fused[condOf[C]()/2] = byWidth{branch[uint8, O, C](), branch[uint16, O, C](), branch[uint32, O, C](), branch[uint64, O, C]()}
	return row
}

func comparing[O any](row *shortRow) *shortRow {
	fusing[O, [x86.CondB]byte](row)
	fusing[O, [x86.CondE]byte](row)
	fusing[O, [x86.CondBE]byte](row)
	fusing[O, [x86.CondL]byte](row)
	return fusing[O, [x86.CondLE]byte](row)
}

// conditionalJumps has them as if fused with nothing, at a width of one byte.
func conditionalJumps() *shortRow {
	type jcc = [x86.JCC]byte
	return &shortRow{fused: [8]byWidth{
		x86.CondO / 2:  {branch[uint8, jcc, [x86.CondO]byte]()},
		x86.CondB / 2:  {branch[uint8, jcc, [x86.CondB]byte]()},
		x86.CondE / 2:  {branch[uint8, jcc, [x86.CondE]byte]()},
		x86.CondBE / 2: {branch[uint8, jcc, [x86.CondBE]byte]()},
		x86.CondS / 2:  {branch[uint8, jcc, [x86.CondS]byte]()},
		x86.CondL / 2:  {branch[uint8, jcc, [x86.CondL]byte]()},
		x86.CondLE / 2: {branch[uint8, jcc, [x86.CondLE]byte]()},
	}}
}

func transfersOf[O, D any]() byWidth {
	return byWidth{nil, transfer[uint16, O, D](), transfer[uint32, O, D](), transfer[uint64, O, D]()}
}

func transferring[O any]() *shortRow {
	return &shortRow{byForm: [forms]byWidth{regForm: transfersOf[O, isIndirect]()}, direct: transfersOf[O, isDirect]()}
}

func withPointer[O any]() *shortRow {
	widths := byWidth{pointerMove[uint8, O](), pointerMove[uint16, O](), pointerMove[uint32, O](), pointerMove[uint64, O]()}
	return &shortRow{byForm: [forms]byWidth{regForm: widths}}
}
