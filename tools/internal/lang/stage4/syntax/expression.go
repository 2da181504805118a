package syntax

import "strings"

// rvalue = call | term [operator term]
func (p *Parser) rvalue(s *Statement) {
	if p.startsCall() {
		p.call(s)
		return
	}
	s.A = p.term()
	if p.peek() == endOfLine {
		return
	}
	s.Operator = p.operator()
	if s.Operator == NoOperator {
		p.expected("an operator: + - * / % & | ^ < >")
	}
	c := p.here()
	if c == byte(s.Operator) && (c == '<' || c == '>') {
		p.failAt(p.at-1, "a shift is written with a single %c", c)
	}
	s.B = p.term()
	p.ignoreUpTo("", "a line has one operator at most")
}

func (p *Parser) operator() Operator {
	c := p.peek()
	if strings.IndexByte("+-*/%&|^<>", c) < 0 {
		return NoOperator
	}
	p.at++
	return Operator(c)
}

func (p *Parser) startsCall() bool {
	p.peek()
	start := p.at
	starts := p.word() != "" && p.peek() == '('
	p.at = start
	return starts
}

// call = name "(" [term {"," term}] ")"
func (p *Parser) call(s *Statement) {
	s.Kind = Call
	s.Label = p.useLabel(p.word(), "function")
	p.accept("(")
	if p.accept(")") {
		return
	}
	for more := true; more && !p.failed; more = p.accept(",") {
		if len(s.Args) == MaxArguments {
			p.failAt(p.at, "more than the limit of %d arguments", MaxArguments)
		}
		s.Args = append(s.Args, p.term())
		p.ignoreUpTo(",)", "an argument is a single term")
	}
	if !p.accept(")") {
		p.expected(", or )")
	}
}

// term = {"~"} (number | name | "&" name | "." name | "*" width name)
func (p *Parser) term() Term {
	not := false
	for p.accept("~") {
		not = !not
	}
	var t Term
	c := p.peek()
	switch {
	case isDigit(c) || c == '-' || c == '\'':
		t = Constant(p.integer())
		if not {
			t.Value = ^t.Value
		}
		return t
	case p.accept("."):
		t = Term{Kind: LabelAddress, Value: int64(p.useLabel(p.name("a label after the dot"), "label"))}
	case p.accept("&"):
		t = Term{Kind: Address, Var: p.useVariable(p.name("a variable after &"))}
	case p.accept("*"):
		t = p.load()
	case c == '"':
		p.failAt(p.at, "there are no quoted strings; put a string line under a label, and use .label")
	case c == '(':
		p.failAt(p.at, "there are no brackets in expressions; use a variable for each step")
	case p.startsCall():
		p.failAt(p.at, "a call cannot be an operand; assign its result to a variable first")
	default:
		t = Term{Kind: Variable, Var: p.useVariable(p.name("a number or a variable"))}
	}
	t.Not = not
	return t
}

// load = width name, after "*"
func (p *Parser) load() Term {
	width := p.peek()
	if strings.IndexByte("1248", width) < 0 {
		p.expected("a width of 1, 2, 4 or 8 after *")
		return Term{}
	}
	p.at++
	return Term{Kind: Load, Width: width - '0', Var: p.useVariable(p.name("a variable that holds the address"))}
}

// integer = "'" character | ["-"] (digits | "0x" hexdigits)
//
// A number that is too large wraps, as in the original.
func (p *Parser) integer() int64 {
	if p.accept("'") {
		value, ok := p.character()
		if !ok {
			p.failAt(p.at, "expected a character after '")
		} else if p.here() == '\'' {
			p.failAt(p.at, "a character has no closing quote")
		}
		return value
	}
	negative := p.accept("-")
	if !isDigit(p.peek()) {
		p.expected("a number")
		return 0
	}
	start := p.at
	word := p.word()
	digits, base := word, int64(10)
	if len(word) > 1 && word[0] == '0' && word[1]|0x20 == 'x' {
		digits, base = word[2:], 16
	} else if len(word) > 1 && word[0] == '0' {
		p.failAt(start, "%s is not a number: only 0 and 0x... start with a zero", word)
	}
	var value int64
	for _, c := range []byte(digits) {
		digit := int64(strings.IndexByte("0123456789abcdef", c|0x20))
		if digit < 0 || digit >= base {
			p.failAt(start, "%s is not a number", word)
			return 0
		}
		value = value*base + digit
	}
	if negative {
		return -value
	}
	return value
}
