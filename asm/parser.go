package asm

import (
	"strings"

	"example.com/bootlab/asm/x86"
)

// parser turns preprocessed lines into actions.
type parser struct {
	a        *assembler
	keywords keywordTable

	// What earlier lines have set.
	mode          x86.Mode
	cpu           x86.CPU
	defaultRel    bool
	outerLabel    string
	userSection   string // the directive that returns to the section that the user chose
	returnTo      action
	structures    []structure
	noSectAlign   bool
	padding       *padding // set by %use smartalign
	arityMismatch string   // the last macro that was given the wrong number of arguments

	// The line in hand.
	tokens    []token
	failed    bool
	symbolic  bool // it uses a symbol, $ or $$
	operators int
	operands  [3]operand

	nodes     []node
	nodesKept int
	bytes     []byte
}

func (p *parser) start(tokens []token) {
	p.tokens, p.failed, p.symbolic, p.nodesKept = tokens, false, false, len(p.nodes)
}

func (p *parser) peekAt(i int) token {
	if i < len(p.tokens) {
		return p.tokens[i]
	}
	return token{}
}

func (p *parser) peek() token { return p.peekAt(0) }
func (p *parser) atEnd() bool { return len(p.tokens) == 0 }

func (p *parser) next() token {
	t := p.peek()
	if !p.atEnd() {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *parser) accept(punct string) bool {
	found := p.peek().is(punct)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(punct string) {
	if !p.accept(punct) {
		p.unexpected(p.peek(), punct)
	}
}

func (p *parser) expectEnd() {
	if !p.atEnd() {
		p.unexpected(p.peek(), "the end of the line")
	}
}

// fail reports the line's first error, and skips the rest of it.
func (p *parser) fail(t token, format string, args ...any) {
	if !p.failed {
		p.a.errorf(t.text, format, args...)
	}
	p.failed, p.tokens = true, nil
}

func (p *parser) keyword(t token) *keyword {
	if t.kind != identToken {
		return &notReserved
	}
	return p.keywords.lookup(t.text)
}

func isLocal(name string) bool { return name[0] == '.' && !strings.HasPrefix(name, "..") }

// symbol returns what a name means here. A leading $ only says that it is one.
func (p *parser) symbol(name string) *symbol {
	name = strings.TrimPrefix(name, "$")
	if name != "" && isLocal(name) {
		name = p.outerLabel + name
	}
	return p.a.symbol(name)
}

// add keeps the action unless the line had an error.
func (p *parser) add(act action) {
	p.expectEnd()
	if !p.failed && act != nil {
		p.a.add(act)
	}
}

// line = "[" directive "]" | [ label [ ":" ] ] [ "equ" expression | directive | statement ]
func (p *parser) line(tokens []token) {
	p.start(tokens)
	if p.accept("[") {
		p.bracketedDirective()
		return
	}
	first := p.peek()
	kw := p.keyword(first)
	if p.padding != nil && strings.EqualFold(first.text, "alignmode") {
		p.next()
		p.alignMode()
		return
	}
	if first.kind == identToken && p.namesLabel(kw) {
		if !p.label() {
			return
		}
		kw = p.keyword(p.peek())
	} else if kw.class != notKeyword && p.peekAt(1).is(":") && kw.reg.Class() != x86.Segment {
		p.fail(first, "%s is a reserved word; write $%[1]s to use it as a label", first.text)
	}
	switch {
	case p.atEnd():
	case kw.class == directiveKeyword:
		p.next()
		p.directive(kw.name, false)
	default:
		p.add(p.statement())
	}
}

// namesLabel tells whether the line's first word is a label. With a colon even
// a mnemonic is one.
func (p *parser) namesLabel(first *keyword) bool {
	second := p.peekAt(1)
	if first.class == directiveKeyword && !second.is(":") {
		class := p.keyword(second).class
		return class == dataKeyword || class == reserveKeyword || class == pseudoKeyword
	}
	return first.class == notKeyword || first.class >= instructionKeyword && second.is(":")
}

// label reads a label, and tells whether the line goes on.
func (p *parser) label() bool {
	name := p.next()
	p.checkPtr(name)
	colon := p.accept(":")
	following := p.keyword(p.peek())
	switch {
	case following.name == "equ":
		p.next()
		p.equate(p.symbol(name.text))
		return false
	case colon:
	case following.class != dataKeyword && following.class != reserveKeyword && isUnsupportedMnemonic(name.text):
		p.unknownInstruction(name)
		return false
	case p.atEnd() && name.text == p.arityMismatch:
		p.a.warnf(warnMacroArguments, name.text, "%s is taken as a label, because the macro of that name needs arguments", name.text)
	case p.atEnd():
		p.a.warnf(warnOrphan, name.text, "%s is taken as a label; add a colon if it is one", name.text)
	case p.peek().kind == badToken:
		p.unexpected(p.peek(), "an instruction")
	case following.class < instructionKeyword && (following.reg.Class() != x86.Segment || p.peekAt(1).is(",")):
		p.unknownInstruction(name)
		return false
	}
	p.defineLabel(name.text)
	return true
}

func (p *parser) defineLabel(name string) {
	s := p.symbol(name)
	name = strings.TrimPrefix(name, "$")
	if byteAt(name, 0) != '.' {
		p.outerLabel = name
	}
	p.a.add((*label)(s))
}

func (p *parser) equate(s *symbol) {
	expr := p.expression()
	p.expectEnd()
	if p.failed {
		expr = p.constant(0) // so that its uses are not errors too
	}
	p.a.add(&equate{s, expr})
}

// statement = [ "times" expression ] ( data | reservation | incbin | instruction )
func (p *parser) statement() action {
	t := p.peek()
	kw := p.keyword(t)
	if kw.class == dataKeyword || kw.class == reserveKeyword {
		p.a.at.outermost().unit = kw.size
	}
	switch {
	case kw.name == "times":
		p.next()
		count := p.expression()
		for p.keyword(p.peek()).name == "times" {
			p.a.warnf(warnAdvice, p.next().text, "as in NASM, only the last times of a line counts")
			count = p.expression()
		}
		p.symbolic, p.nodesKept = false, len(p.nodes)
		return &repetition{count, p.statement()}
	case kw.name == "incbin":
		p.next()
		return p.incbin()
	case kw.name == "equ":
		p.fail(t, "equ needs a name before it")
	case kw.class == dataKeyword:
		p.next()
		return p.data(int(kw.size))
	case kw.class == reserveKeyword:
		p.next()
		return &reservation{p.expression(), int64(kw.size)}
	case kw.class == instructionKeyword, kw.class == opcodeOnlyKeyword, kw.class == prefixKeyword, kw.reg.Class() == x86.Segment:
		return p.instruction()
	case t.kind == identToken && kw.class == notKeyword:
		p.unknownInstruction(p.next())
	default:
		p.unexpected(t, "a label or an instruction")
	}
	return nil
}

// constantBytes is bytes that are the same in every pass.
type constantBytes struct {
	bytes []byte
	code  bool
	mode  x86.Mode // of code
}

func (f *constantBytes) run(a *assembler) {
	if f.code {
		a.emitCode(f.bytes, f.mode)
	} else {
		a.emit(f.bytes)
	}
}

// foldConstant replaces a line that uses no symbol with its bytes.
func (p *parser) foldConstant(bytes []byte, code bool) action {
	p.releaseNodes()
	if len(bytes) > cap(p.bytes)-len(p.bytes) {
		p.bytes = make([]byte, 0, max(len(bytes), 2048))
	}
	p.bytes = append(p.bytes, bytes...)
	return &constantBytes{p.bytes[len(p.bytes)-len(bytes):], code, p.mode}
}
