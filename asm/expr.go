package asm

import (
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

type operator uint8

const (
	opNumber operator = iota
	opSymbol
	opRegister
	opHere
	opSectionStart

	opNegate
	opComplement
	opNot
	opLog2Exact
	opLog2Floor
	opLog2Ceiling
	opWrt

	opChoose // left ? right.left : right.right
	opLogicalOr
	opLogicalXor
	opLogicalAnd
	opEqual
	opNotEqual
	opLess
	opLessEqual
	opGreater
	opGreaterEqual
	opCompare
	opOr
	opXor
	opAnd
	opShiftLeft
	opShiftRight
	opShiftRightSigned
	opAdd
	opSubtract
	opMultiply
	opDivide
	opDivideSigned
	opModulo
	opModuloSigned
)

// node is a part of a parsed expression.
type node struct {
	op          operator
	number      int64 // or the register
	symbol      *symbol
	left, right *node
}

// binaryOperator returns the operator that a token is and how tightly it binds,
// or 0 for none.
func binaryOperator(t token) (operator, int) {
	if t.kind != punctToken {
		return 0, 0
	}
	switch t.text {
	case "||":
		return opLogicalOr, 1
	case "^^":
		return opLogicalXor, 2
	case "&&":
		return opLogicalAnd, 3
	case "=", "==":
		return opEqual, 4
	case "<>", "!=":
		return opNotEqual, 4
	case "<":
		return opLess, 4
	case "<=":
		return opLessEqual, 4
	case ">":
		return opGreater, 4
	case ">=":
		return opGreaterEqual, 4
	case "<=>":
		return opCompare, 4
	case "|":
		return opOr, 5
	case "^":
		return opXor, 6
	case "&":
		return opAnd, 7
	case "<<", "<<<":
		return opShiftLeft, 8
	case ">>":
		return opShiftRight, 8
	case ">>>":
		return opShiftRightSigned, 8
	case "+":
		return opAdd, 9
	case "-":
		return opSubtract, 9
	case "*":
		return opMultiply, 10
	case "/":
		return opDivide, 10
	case "//":
		return opDivideSigned, 10
	case "%":
		return opModulo, 10
	case "%%":
		return opModuloSigned, 10
	}
	return 0, 0
}

func (p *parser) newNode(n node) *node {
	if len(p.nodes) == cap(p.nodes) {
		p.nodes, p.nodesKept = make([]node, 0, 256), 0
	}
	p.nodes = append(p.nodes, n)
	return &p.nodes[len(p.nodes)-1]
}

// releaseNodes reuses the nodes of a line that needs them no longer.
func (p *parser) releaseNodes() { p.nodes = p.nodes[:p.nodesKept] }

func (p *parser) constant(n int64) *node { return p.newNode(node{number: n}) }

// expression = conditional [ "wrt" special ]
func (p *parser) expression() *node {
	p.operators = 0
	expr := p.conditional()
	if p.keyword(p.peek()).name == "wrt" {
		return p.withRespectTo(expr)
	}
	return expr
}

// conditional = binary [ "?" conditional ":" conditional ]
func (p *parser) conditional() *node {
	test := p.binary(1)
	if !p.accept("?") {
		return test
	}
	yes := p.conditional()
	p.expect(":")
	return p.newNode(node{op: opChoose, left: test, right: p.newNode(node{left: yes, right: p.conditional()})})
}

// binary = unary { operator unary }
func (p *parser) binary(weakest int) *node {
	left := p.unary()
	for {
		op, strength := binaryOperator(p.peek())
		if strength < weakest {
			return left
		}
		p.next()
		left = p.newNode(node{op: op, left: left, right: p.binary(strength + 1)})
	}
}

// unary = ( "-" | "+" | "~" | "!" ) unary | "(" conditional ")" | "$" | "$$" | primary
func (p *parser) unary() *node {
	t := p.next()
	p.operators++
	if p.operators > maxOperators {
		p.fail(t, "the expression is longer than the limit of %d terms", maxOperators)
		return p.constant(0)
	}
	if t.kind != punctToken {
		return p.primary(t)
	}
	switch t.text {
	case "-":
		return p.newNode(node{op: opNegate, left: p.unary()})
	case "+":
		return p.unary()
	case "~":
		return p.newNode(node{op: opComplement, left: p.unary()})
	case "!":
		return p.newNode(node{op: opNot, left: p.unary()})
	case "(":
		inner := p.conditional()
		p.expect(")")
		return inner
	case "$":
		p.symbolic = true
		return p.newNode(node{op: opHere})
	case "$$":
		p.symbolic = true
		return p.newNode(node{op: opSectionStart})
	}
	p.unexpected(t, "an expression")
	return p.constant(0)
}

// primary = number | string | register | symbol | function
func (p *parser) primary(t token) *node {
	switch t.kind {
	case numberToken:
		n, err := parseNumber(t.text)
		if isRange(err) {
			p.a.warnf(warnOverflow, t.text, "%s does not fit in 64 bits", t.text)
		} else if err != nil {
			p.fail(t, "%s is not a valid number", t.text)
		}
		return p.constant(n)
	case stringToken:
		return p.characters(t, unquote(t.text))
	case floatToken:
		p.fail(t, "a floating-point constant must stand alone in a data directive, or inside __?float32?__() or the like")
	case identToken:
		kw := p.keyword(t)
		switch kw.class {
		case registerKeyword:
			return p.newNode(node{op: opRegister, number: int64(kw.reg)})
		case functionKeyword:
			return p.function(t)
		case unsupportedKeyword:
			p.fail(t, "%s is not supported here: flat binaries and ELF objects have no segments", t.text)
		case sizeKeyword, qualifierKeyword:
			p.unexpected(t, "an expression")
		default:
			p.checkPtr(t)
			p.symbolic = true
			return p.newNode(node{op: opSymbol, symbol: p.symbol(t.text)})
		}
	default:
		p.unexpected(t, "an expression")
	}
	return p.constant(0)
}

func (p *parser) characters(t token, text string) *node {
	most := max(4, int(p.mode/8))
	if len(text) > most {
		p.a.warnf(warnOther, t.text, "only the first %d bytes of this string are used as a number", most)
		text = text[:most]
	}
	return p.constant(littleEndian(text))
}

// functionName returns "float32" for __?float32?__ and for __float32__.
func functionName(t token) string { return strings.ToLower(strings.Trim(t.text, "_?")) }

// function = name "(" argument ")"
func (p *parser) function(t token) *node {
	name := functionName(t)
	if strings.HasPrefix(name, "utf") {
		return p.characters(t, p.wideString(name))
	}
	p.expect("(")
	defer p.expect(")")
	switch name {
	case "ilog2e", "ilog2w":
		return p.newNode(node{op: opLog2Exact, left: p.conditional()})
	case "ilog2f":
		return p.newNode(node{op: opLog2Floor, left: p.conditional()})
	case "ilog2c":
		return p.newNode(node{op: opLog2Ceiling, left: p.conditional()})
	}
	part := map[string]struct{ size, from int }{
		"float8": {1, 0}, "float16": {2, 0}, "float32": {4, 0}, "float64": {8, 0},
		"float80m": {10, 0}, "float80e": {10, 8}, "float128l": {16, 0}, "float128h": {16, 8},
	}[name]
	bytes, ok := p.float(part.size)
	if !ok {
		p.unexpected(p.peek(), "a floating-point constant")
		return p.constant(0)
	}
	return p.constant(littleEndian(string(bytes[part.from:])))
}

// unexpected reports that t stands where something else was wanted.
func (p *parser) unexpected(t token, wanted string) {
	switch {
	case t.kind == endOfLine:
		p.fail(t, "expected %s, but the line ends", wanted)
	case t.kind == badToken && isQuote(t.text[0]):
		p.fail(t, "the string has no closing %c", t.text[0])
	case t.kind == badToken && t.text[0] != '%':
		message, _ := source.Unexpected(t.text)
		p.fail(t, "%s", message)
	case t.kind == paramToken && p.a.at.call == nil:
		p.fail(t, "%s has a meaning only inside a macro; the %% operator needs a space after it", t.text)
	default:
		p.fail(t, "expected %s, not %s", wanted, t.text)
	}
}

func (n *node) register() (x86.Reg, bool) { return x86.Reg(n.number), n.op == opRegister }

func (p *parser) checkPtr(name token) {
	if len(name.text) == len("ptr") && strings.EqualFold(name.text, "ptr") {
		p.a.warnf(warnPtr, name.text, "%s is taken as a label; NASM syntax has no such keyword", name.text)
	}
}
