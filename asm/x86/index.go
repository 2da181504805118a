package x86

import "sync"

// The opcode maps, numbered as VEX numbers them.
const (
	mapOneByte = iota
	map0F
	map0F38
	map0F3A
	numMaps
)

// The bits of a REX prefix.
const (
	rexB = 1 << iota
	rexX
	rexR
	rexW
	rexBase = 0x40
)

// encoding is a form together with what follows from it.
type encoding struct {
	form
	prefix, opcodeMap, opcode uint8
	opcodes                   uint8 // how many opcodes in a row it takes up
	operands                  uint8
	kinds                     [3]uint8 // for each operand, a bit for each ArgKind it may have

	// A ModRM byte fits when its bits under modRMMask equal modRMBits.
	modRMMask, modRMBits uint8
	memoryOnly           bool

	simd      bool // prefixes 66, F2 and F3 would make it another instruction
	dwordSize bool // its operand size is 4 or 8, in any mode
}

// index finds the table's rows by opcode.
type index struct {
	rows     []encoding
	byOpcode grouping
}

// grouping lists row numbers by key, in the table's order.
type grouping struct {
	start, rows []uint16
}

func (g *grouping) get(key int) []uint16 { return g.rows[g.start[key]:g.start[key+1]] }

var tables = sync.OnceValue(func() *index {
	families := [...][]form{
		forms8086[:], arithmeticForms[:], shiftForms[:], controlForms[:], moveForms[:], systemForms[:],
		x87Forms[:], packedForms[:], sseForms[:], laterForms[:], hintForms[:],
	}
	count := 0
	for _, family := range families {
		count += len(family)
	}
	x := &index{rows: make([]encoding, 0, count)}
	for _, family := range families {
		for _, f := range family {
			x.rows = append(x.rows, describe(f))
		}
	}
	x.byOpcode = group(x.rows, numMaps*256, func(e *encoding) (int, int) {
		return int(e.opcodeMap)<<8 | int(e.opcode), int(e.opcodes)
	})
	return x
})

// byOp finds them by operation, which decoding has no need of.
var byOp = sync.OnceValue(func() *grouping {
	return new(group(tables().rows, int(NumOps), func(e *encoding) (int, int) { return int(e.op), 1 }))
})

// group is a counting sort in which a row may have several keys in a row.
func group(rows []encoding, numKeys int, keys func(*encoding) (first, count int)) grouping {
	start := make([]uint16, numKeys+1)
	for i := range rows {
		first, count := keys(&rows[i])
		for key := first; key < first+count; key++ {
			start[key]++
		}
	}
	for key := range numKeys {
		start[key+1] += start[key]
	}
	sorted := make([]uint16, start[numKeys])
	for i := len(rows) - 1; i >= 0; i-- {
		first, count := keys(&rows[i])
		for key := first; key < first+count; key++ {
			start[key]--
			sorted[start[key]] = uint16(i)
		}
	}
	return grouping{start, sorted}
}

func describe(f form) encoding {
	e := encoding{form: f, opcode: uint8(f.code), opcodes: 1}
	lead := f.code >> 8
	switch {
	case lead&0xFFFF == 0x0F38:
		e.prefix, e.opcodeMap = uint8(lead>>16), map0F38
	case lead&0xFFFF == 0x0F3A:
		e.prefix, e.opcodeMap = uint8(lead>>16), map0F3A
	case lead&0xFF == 0x0F:
		e.prefix, e.opcodeMap = uint8(lead>>8), map0F
	default:
		e.prefix = uint8(lead)
	}
	switch {
	case f.next >= literal:
		e.modRMMask, e.modRMBits = 0xFF, uint8(f.next)
	case f.next >= slash0:
		e.modRMMask, e.modRMBits = 0x38, uint8(f.next-slash0)<<3
	}
	if f.attr&plusCond != 0 {
		e.opcodes = 16
	}
	if f.attr&(stack|always64) != 0 {
		e.attr |= sized
	}
	for i, kind := range f.args {
		e.kinds[i] = placeKinds[operandSpecs[kind].place]
		if kind != noOperand {
			e.describeOperand(operandSpecs[kind])
		}
	}
	if e.attr&sized != 0 {
		e.attr &^= bytewise
	}
	return e
}

func (e *encoding) describeOperand(spec operandSpec) {
	e.operands++
	switch {
	case spec.place == inOpcode && e.next == plain:
		e.opcodes = 8
	case spec.place == inOpcode:
		e.modRMMask = 0xF8
	case spec.place == inRMReg:
		e.modRMMask |= 0xC0
		e.modRMBits |= 0xC0
	case spec.place == inRMMem:
		e.memoryOnly = true
	}
	switch {
	case spec.width == operandSize, spec.width == farSize:
		e.attr |= sized
	case spec.width == dwordOrQword:
		e.dwordSize = true
	case spec.width == 1 && (spec.place <= impliedReg || spec.place == inOffset):
		e.attr |= bytewise
	}
	e.simd = e.simd || spec.class == MMX || spec.class == XMM
}

// exists tells whether code of the given mode has the encoding.
func (e *encoding) exists(mode Mode) bool {
	switch mode {
	case Mode8086:
		return e.cpu == CPU8086 && e.attr&only64 == 0
	case Mode64:
		return e.attr&(no64|only8086) == 0
	}
	return e.attr&(only64|only8086) == 0
}
