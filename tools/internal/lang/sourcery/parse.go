package sourcery

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/lower"
)

type nodeKind uint8

const (
	characters nodeKind = iota // part of a word, or all of it
	separator                  // white space, a comment or a definition
	label                      // {LABEL name}
	address                    // {$name}
	use                        // {name}
	text                       // {TEXT value}
)

// A node is a piece of the source, before macros are expanded.
type node struct {
	kind  nodeKind
	value string
	pos   source.Pos
}

// A definition is a DEF.
type definition struct {
	name string
	pos  source.Pos
	body []node
}

type parser struct {
	rest        string
	pos         source.Pos
	depth       int
	errors      *source.Diagnostics
	definitions map[string]*definition
	inOrder     []*definition
	labels      map[string]bool
	// noEscapes is set once the file has shown that a backslash before a brace is only a backslash.
	noEscapes bool
}

func (p *parser) advance(n int) string {
	taken := p.rest[:n]
	p.rest = p.rest[n:]
	last := strings.LastIndexByte(taken, '\n')
	if last >= 0 {
		p.pos.Line += strings.Count(taken, "\n")
		p.pos.Column = n - last
	} else {
		p.pos.Column += n
	}
	return taken
}

func (p *parser) spaces() {
	p.advance(len(p.rest) - len(strings.TrimLeftFunc(p.rest, unicode.IsSpace)))
}

// word takes characters up to white space or a brace.
func (p *parser) word() string {
	n := strings.IndexFunc(p.rest, func(r rune) bool { return r == '{' || r == '}' || unicode.IsSpace(r) })
	if n < 0 {
		n = len(p.rest)
	}
	return p.advance(n)
}

// program = sequence
func (p *parser) program() []node {
	nodes := p.sequence(nil)
	for p.rest != "" && !p.errors.Full() {
		p.errors.Errorf(p.pos, "this } closes no macro")
		p.advance(1)
		nodes = p.sequence(append(nodes, node{kind: separator}))
	}
	p.resolveNames(nodes)
	for _, d := range p.inOrder {
		p.resolveNames(d.body)
	}
	return nodes
}

// resolveNames lets {name} stand for a label if there is no such DEF, and {$name} for a DEF if there is no such label.
func (p *parser) resolveNames(nodes []node) {
	for i, n := range nodes {
		if n.kind != use && n.kind != address {
			continue
		}
		isDefinition, isLabel := p.definitions[n.value] != nil, p.labels[n.value]
		switch {
		case isLabel && !isDefinition:
			nodes[i].kind = address
		case isDefinition && !isLabel:
			nodes[i].kind = use
		}
	}
}

// sequence = { space | word | macro }
func (p *parser) sequence(nodes []node) []node {
	for p.rest != "" && p.rest[0] != '}' && !p.errors.Full() {
		start := p.pos
		r, _ := utf8.DecodeRuneInString(p.rest)
		switch {
		case unicode.IsSpace(r):
			p.spaces()
			nodes = append(nodes, node{kind: separator})
		case r == '{':
			nodes = append(nodes, p.macro())
		case strings.HasPrefix(p.rest, "_${"):
			// The original document's spelling of {$name}.
			p.advance(len("_${"))
			nodes = append(nodes, p.named(address, start))
		default:
			nodes = append(nodes, node{characters, p.word(), start})
		}
		if len(nodes) > maxNodes {
			p.errors.Errorf(start, "the program is too long: the limit is %d cells", MaxCells)
			p.rest = ""
		}
	}
	return nodes
}

// macro = "{" ( "!" raw | "TEXT" raw | "DEF" name sequence | [ "LABEL" | "$" ] name ) "}"
func (p *parser) macro() node {
	start := p.pos
	p.advance(1)
	p.spaces()
	switch {
	case strings.HasPrefix(p.rest, "!"):
		p.raw(start)
		return node{kind: separator}
	case strings.HasPrefix(p.rest, "$"):
		p.advance(1)
		return p.named(address, start)
	case p.keyword("LABEL"):
		n := p.named(label, start)
		p.labels[n.value] = true
		return n
	case p.keyword("TEXT"):
		p.spaces()
		return node{text, strings.TrimRightFunc(p.raw(start), unicode.IsSpace), start}
	case p.keyword("DEF"):
		p.define(start)
		return node{kind: separator}
	}
	return p.named(use, start)
}

func (p *parser) keyword(word string) bool {
	rest, found := strings.CutPrefix(p.rest, word)
	r, _ := utf8.DecodeRuneInString(rest)
	if !found || r != '}' && !unicode.IsSpace(r) {
		return false
	}
	p.advance(len(word))
	return true
}

// closingBrace returns the index of the brace that closes the macro that text is the rest of, or -1.
func closingBrace(text string, escapes bool) int {
	depth := 1
	for i := range len(text) {
		switch {
		case text[i] == '{':
			depth++
		case text[i] != '}':
		case depth > 1:
			depth--
		case !escapes || i == 0 || text[i-1] != '\\':
			return i
		}
	}
	return -1
}

// raw takes the text up to the brace that closes the macro at start, and that brace.
// In the text, \} is a brace that does not close it, unless nothing else would.
func (p *parser) raw(start source.Pos) string {
	end := closingBrace(p.rest, !p.noEscapes)
	if end < 0 && !p.noEscapes {
		end = closingBrace(p.rest, false)
		p.noEscapes = end >= 0
	}
	switch {
	case end >= 0 && p.noEscapes:
		return p.advance(end + 1)[:end]
	case end >= 0:
		return strings.ReplaceAll(p.advance(end + 1)[:end], `\}`, "}")
	}
	p.errors.Errorf(start, "this { is never closed")
	// Going on at the next line finds the errors that follow.
	p.advance(strings.IndexByte(p.rest, '\n') + 1)
	return ""
}

// named takes the name and the closing brace of a macro that holds nothing else.
func (p *parser) named(kind nodeKind, start source.Pos) node {
	p.spaces()
	name := p.word()
	p.spaces()
	extra := p.raw(start)
	switch {
	case name == "":
		p.errors.Errorf(start, "this macro needs a name")
	case extra != "" && kind == use:
		p.errors.Errorf(start, "unknown macro %s; the macros are LABEL, DEF, TEXT and !, in capitals", lower.Quoted(name))
	case extra != "":
		p.errors.Errorf(start, "a label's name is one word; expected } after %s", lower.Quoted(name))
	default:
		return node{kind, name, start}
	}
	return node{kind: separator}
}

func (p *parser) define(start source.Pos) {
	if p.depth >= MaxMacroDepth {
		p.errors.Errorf(start, "macros nest too deeply: the limit is %d", MaxMacroDepth)
		p.raw(start)
		return
	}
	p.spaces()
	d := &definition{name: p.word(), pos: start}
	p.spaces()
	p.depth++
	d.body = p.sequence(nil)
	p.depth--
	if p.rest == "" {
		p.errors.Errorf(start, "this { is never closed")
	} else {
		p.advance(1)
	}
	last := len(d.body) - 1
	if last >= 0 && d.body[last].kind == separator {
		d.body = d.body[:last]
	}
	first := p.definitions[d.name]
	switch {
	case d.name == "":
		p.errors.Errorf(start, "DEF needs a name")
	case first != nil:
		p.errors.Errorf(start, "%s is defined twice", lower.Quoted(d.name)).Notef(first.pos, "the first DEF is here")
	default:
		p.definitions[d.name] = d
		p.inOrder = append(p.inOrder, d)
	}
}
