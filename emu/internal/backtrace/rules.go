package backtrace

import "example.com/bootlab/emu/internal/cpu"

// columns counts those of DWARF's table that matter: the general registers and the return address.
const columns = 17

type ruleKind uint8

const (
	sameValue ruleKind = iota
	undefined
	atOffset     // saved at the CFA plus number
	inRegister   // held by the register with that number
	atExpression // saved where the expression says
)

// rule tells where the caller's value of a register is.
type rule struct {
	kind       ruleKind
	number     uint64
	expression []byte
}

// row is the rules at one address. The CFA, or canonical frame address, is the caller's stack pointer.
type row struct {
	cfaRegister, cfaOffset uint64
	cfaExpression          []byte
	rules                  [columns]rule
}

// The instructions of a frame entry. The first three have an operand in their low six bits.
const (
	cfaAdvance          = 0x40
	cfaOffset           = 0x80
	cfaRestore          = 0xC0
	cfaNop              = 0x00
	cfaAdvance1         = 0x02
	cfaAdvance2         = 0x03
	cfaAdvance4         = 0x04
	cfaOffsetExtended   = 0x05
	cfaRestoreExtended  = 0x06
	cfaUndefined        = 0x07
	cfaSameValue        = 0x08
	cfaRegister         = 0x09
	cfaRememberState    = 0x0A
	cfaRestoreState     = 0x0B
	cfaDefine           = 0x0C
	cfaDefineRegister   = 0x0D
	cfaDefineOffset     = 0x0E
	cfaDefineExpression = 0x0F
	cfaExpression       = 0x10
	cfaOffsetSigned     = 0x11
	cfaDefineSigned     = 0x12
	cfaDefineOffsetSign = 0x13
	cfaArgumentsSize    = 0x2E
)

// rowBuilder runs the program of a frame entry.
type rowBuilder struct {
	*commonEntry
	row
	addr       uint64
	initial    row
	remembered []row
}

// rowAt returns the rules at an address within the entry.
func (e *frameEntry) rowAt(addr uint64) (r row, understood bool) {
	b := rowBuilder{commonEntry: e.commonEntry, addr: e.addr}
	for _, program := range [...][]byte{e.commonEntry.program, e.program} {
		b.initial = b.row
		c := cursor{data: program}
		for c.more() && b.addr <= addr {
			b.execute(&c)
		}
		if c.failed {
			return row{}, false
		}
	}
	return b.row, true
}

func (b *rowBuilder) setRule(column uint64, r rule) {
	if column < columns {
		b.rules[column] = r
	}
}

func (b *rowBuilder) execute(c *cursor) {
	const operandBits, deepestState = 0x3F, 64
	op := c.byte()
	operand := uint64(op & operandBits)
	switch op {
	case cfaOffsetExtended, cfaRestoreExtended, cfaUndefined, cfaSameValue, cfaRegister, cfaExpression, cfaOffsetSigned:
		operand = c.uleb()
	default:
		if op > operandBits {
			op &^= operandBits
		}
	}
	switch op {
	case cfaNop:
	case cfaArgumentsSize:
		c.uleb()
	case cfaAdvance:
		b.addr += operand * b.codeAlign
	case cfaAdvance1, cfaAdvance2, cfaAdvance4:
		b.addr += c.unsigned(1<<(op-cfaAdvance1)) * b.codeAlign
	case cfaOffset, cfaOffsetExtended:
		b.setRule(operand, rule{kind: atOffset, number: c.uleb() * b.dataAlign})
	case cfaOffsetSigned:
		b.setRule(operand, rule{kind: atOffset, number: c.sleb() * b.dataAlign})
	case cfaRestore, cfaRestoreExtended:
		b.setRule(operand, b.initial.rules[operand%columns])
	case cfaUndefined:
		b.setRule(operand, rule{kind: undefined})
	case cfaSameValue:
		b.setRule(operand, rule{kind: sameValue})
	case cfaRegister:
		b.setRule(operand, rule{kind: inRegister, number: c.uleb()})
	case cfaExpression:
		b.setRule(operand, rule{kind: atExpression, expression: c.block()})
	case cfaRememberState:
		b.remembered = append(b.remembered, b.row)
		c.failed = len(b.remembered) > deepestState
	case cfaRestoreState:
		last := len(b.remembered) - 1
		if last >= 0 {
			b.row = b.remembered[last]
			b.remembered = b.remembered[:last]
		}
	default:
		b.defineCFA(op, c)
	}
}

func (b *rowBuilder) defineCFA(op byte, c *cursor) {
	if op == cfaDefine || op == cfaDefineSigned || op == cfaDefineRegister {
		b.cfaRegister = c.uleb()
		b.cfaExpression = nil
	}
	switch op {
	case cfaDefineRegister:
	case cfaDefine, cfaDefineOffset:
		b.cfaOffset = c.uleb()
	case cfaDefineSigned, cfaDefineOffsetSign:
		b.cfaOffset = c.sleb() * b.dataAlign
	case cfaDefineExpression:
		b.cfaExpression = c.block()
	default:
		c.failed = true
	}
}

// register returns the CPU's index of the register in a column.
func (t *frameTable) register(column uint64) (index int, exists bool) {
	first64 := [...]int{cpu.AX, cpu.DX, cpu.CX, cpu.BX, cpu.SI, cpu.DI, cpu.BP, cpu.SP}
	if t.word == 8 && column < uint64(len(first64)) {
		return first64[column], true
	}
	return int(column), column < 2*t.word
}

func (t *frameTable) read(a *activation, column uint64) (value uint64, known bool) {
	index, exists := t.register(column)
	if !exists {
		return 0, false
	}
	return a.regs[index], a.has(index)
}

// byTable follows the compiler's own account of the frame.
func (u *Unwinder) byTable(a *activation) (activation, bool) {
	if a.Object == nil || a.Differs {
		return activation{}, false
	}
	t := u.tables[a.Object]
	if t == nil {
		t = readFrameTable(a.Object.ELF)
		u.tables[a.Object] = t
	}
	addr := a.Addr - a.Object.Offset
	entry := t.entryAt(addr)
	if entry == nil {
		return activation{}, false
	}
	r, understood := entry.rowAt(addr)
	cfa, known := t.read(a, r.cfaRegister)
	cfa += r.cfaOffset
	if r.cfaExpression != nil {
		cfa, known = u.expression(t, a, r.cfaExpression)
	}
	returns := r.rules[entry.returnColumn%columns]
	if !understood || !known || returns.kind != atOffset {
		return activation{}, false
	}
	caller := *a
	for column, saved := range r.rules {
		if index, exists := t.register(uint64(column)); exists {
			value, restored := u.restore(t, a, uint64(column), saved, cfa)
			caller.set(index, value, restored)
		}
	}
	return u.functionReturn(caller, cfa+returns.number, t.word)
}

func (u *Unwinder) restore(t *frameTable, a *activation, column uint64, r rule, cfa uint64) (value uint64, known bool) {
	switch r.kind {
	case sameValue:
		return t.read(a, column)
	case inRegister:
		return t.read(a, r.number)
	case atOffset:
		return u.load(a, cfa+r.number, t.word)
	case atExpression:
		addr, computed := u.expression(t, a, r.expression)
		value, known = u.load(a, addr, t.word)
		return value, known && computed
	default:
		return 0, false
	}
}

// expression computes those that compilers write for a realigned stack: a register, offsets and loads.
func (u *Unwinder) expression(t *frameTable, a *activation, code []byte) (value uint64, known bool) {
	const opLoad, opAdd, opFirstRegister, opLastRegister = 0x06, 0x23, 0x70, 0x8F
	c := cursor{data: code}
	first := c.byte()
	if first < opFirstRegister || first > opLastRegister {
		return 0, false
	}
	value, known = t.read(a, uint64(first-opFirstRegister))
	value += c.sleb()
	for known && c.more() {
		switch c.byte() {
		case opLoad:
			value, known = u.load(a, value, t.word)
		case opAdd:
			value += c.uleb()
		default:
			known = false
		}
	}
	return value, known && !c.failed
}
