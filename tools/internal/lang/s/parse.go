package s

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/lower"
)

const letters = "ABCDE"

// A label is a letter, 0 for A, and a number from 1.
type label struct{ letter, number uint16 }

func (l label) String() string { return letters[l.letter:l.letter+1] + strconv.Itoa(int(l.number)) }

// label returns what a TAG names, unless its letter is not one of the five.
func (in instruction) label() (label, bool) {
	return label{uint16(in.variable), max(in.value, 1)}, in.op == opTAG && int(in.variable) < len(letters)
}

type jump struct {
	index int // in code
	to    label
	pos   source.Pos
}

type parser struct {
	program *Program
	errors  *source.Diagnostics
	targets map[label]int // counted from 1
	jumps   []jump

	rest   string // of the line, after token
	token  string // "" at the end of the line
	pos    source.Pos
	failed bool // the line has had its error
}

// Parse compiles source to bytecode. The error holds every mistake in it.
func Parse(file *source.File) (*Program, error) {
	p := parser{program: &Program{name: file.Name, file: file}, errors: source.NewDiagnostics(file), targets: map[label]int{}}
	for n := 1; n <= len(file.Lines) && !p.errors.Full(); n++ {
		p.rest = file.Line(n)
		p.token = ""
		p.failed = false
		p.pos = source.Pos{File: file.Name, Line: n, Column: 1}
		for p.next(); p.token != "" && !p.failed; {
			p.statement()
			if len(p.program.code) > MaxInstructions {
				p.errors.Errorf(p.pos, "the program is too long: the limit is %d instructions", MaxInstructions)
				return nil, p.errors.Err()
			}
		}
	}
	for _, j := range p.jumps {
		target := p.targets[j.to]
		if target > math.MaxUint16 {
			p.errors.Errorf(j.pos, "label %s is instruction %d, and the limit on a jump's target is %d", j.to, target, math.MaxUint16)
		}
		p.program.code[j.index].value = uint16(target)
	}
	if err := p.errors.Err(); err != nil {
		return nil, err
	}
	p.program.Warnings = p.errors.Warnings()
	return p.program, nil
}

// next moves to the next token: a word, an operator or any other character.
func (p *parser) next() {
	trimmed := strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	p.pos.Column += len(p.token) + len(p.rest) - len(trimmed)
	size := 0
	for size < len(trimmed) && lower.IsNameByte(trimmed[size]) {
		size++
	}
	switch {
	case size > 0 || strings.HasPrefix(trimmed, "#"):
	case strings.HasPrefix(trimmed, "<-") || strings.HasPrefix(trimmed, "!="):
		size = 2
	default:
		_, size = utf8.DecodeRuneInString(trimmed)
	}
	p.token, p.rest = trimmed[:size], trimmed[size:]
}

func (p *parser) fail(format string, args ...any) {
	if !p.failed {
		p.errors.Errorf(p.pos, format, args...)
	}
	p.failed = true
}

func (p *parser) expected(what string) {
	r, _ := utf8.DecodeRuneInString(p.token)
	explanation, pasted := source.Lookalike(r)
	switch {
	case p.token == "":
		p.fail("expected %s before the end of the line", what)
	case pasted:
		p.fail("expected %s, not %s", what, explanation)
	default:
		p.fail("expected %s, not %s", what, lower.Quoted(p.token))
	}
}

func (p *parser) accept(spellings ...string) bool {
	for _, spelling := range spellings {
		if strings.EqualFold(p.token, spelling) {
			p.next()
			return true
		}
	}
	return false
}

func (p *parser) expect(spellings ...string) {
	if !p.accept(spellings...) {
		p.expected(spellings[0])
	}
}

func (p *parser) emit(op opcode, v variable, value uint16) {
	p.program.code = append(p.program.code, instruction{op, v, value})
	p.program.lines = append(p.program.lines, p.pos.Line)
}

// statement = "[" label "]" | "goto" label | "if" variable "!=" "0" "goto" label | assignment
func (p *parser) statement() {
	switch {
	case p.accept("["):
		p.tag()
		p.expect("]")
	case p.accept("goto"):
		p.jump(opJMP, 0)
	case p.accept("if"):
		v := p.variable()
		p.expect("!=", "≠")
		if !p.accept("0") {
			p.expected("0, the only value that S compares with")
		}
		p.expect("goto")
		p.jump(opJNZ, v)
	case p.isName("xyz"):
		p.assignment()
	default:
		p.expected("a variable (y, x1, z1), if, goto or a label in brackets")
	}
}

func (p *parser) tag() {
	pos := p.pos
	in := p.label()
	if p.failed {
		return
	}
	p.emit(opTAG, in.variable, in.value)
	name, _ := in.label()
	first := p.targets[name]
	if first != 0 {
		p.errors.Warnf(pos, "label %s is already on line %d; jumps go to that one", name, p.program.lines[first-1])
		return
	}
	p.targets[name] = len(p.program.code)
}

func (p *parser) jump(op opcode, v variable) {
	pos := p.pos
	to, _ := p.label().label()
	if !p.failed {
		p.jumps = append(p.jumps, jump{len(p.program.code), to, pos})
		p.emit(op, v, 0)
	}
}

// assignment = variable "<-" ( number | variable [ ( "+" | "-" ) number ] )
func (p *parser) assignment() {
	to := p.variable()
	p.expect("<-", "←")
	if p.isNumber() {
		p.emit(opVAR, to, p.number())
		return
	}
	if !p.isName("xyz") {
		p.expected("a variable or a number")
	}
	from := p.variable()
	if from != to {
		p.emit(opCPY, to, uint16(from))
	}
	switch {
	case p.accept("+"):
		p.emit(opINC, to, p.number())
	case p.accept("-"):
		p.emit(opDEC, to, p.number())
	case from == to:
		p.emit(opNOP, to, 0)
	}
}

func isDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }

func (p *parser) isNumber() bool { return p.token != "" && isDigits(p.token) }

// isName reports whether the token is one of the letters in initials, and digits.
func (p *parser) isName(initials string) bool {
	return p.token != "" && strings.Contains(initials, strings.ToLower(p.token[:1])) && isDigits(p.token[1:])
}

func (p *parser) number() uint16 {
	n, err := strconv.ParseUint(p.token, 10, 16)
	switch {
	case !p.isNumber():
		p.expected("a number")
	case err != nil:
		p.fail("%s is too large: an instruction holds 16 bits, up to %d; add it in parts", lower.Quoted(p.token), math.MaxUint16)
	}
	p.next()
	return uint16(n)
}

// index takes a name, and returns the number after its letter, or 0 if there is none.
func (p *parser) index(what string, limit int) uint16 {
	n, err := strconv.ParseUint(p.token[1:], 10, 16)
	if len(p.token) > 1 && (err != nil || n == 0 || int(n) > limit) {
		p.fail("there is no %s %s; the numbers go from 1 to %d", what, lower.Quoted(p.token), limit)
	}
	p.next()
	return uint16(n)
}

// variable = "y" | ( "x" | "z" ) [ number ]
func (p *parser) variable() variable {
	switch {
	case p.accept("y"):
	case p.isName("x"):
		return variable(max(p.index("variable", maxIndex), 1))
	case p.isName("z"):
		return zBit | variable(max(p.index("variable", maxIndex), 1))
	default:
		p.expected("a variable: y, or x or z with a number")
	}
	return 0
}

// label = ( "A" | "B" | "C" | "D" | "E" ) [ number ]
func (p *parser) label() instruction {
	if !p.isName("abcde") {
		p.expected("a label: A to E, with a number")
		return instruction{}
	}
	letter := strings.Index(letters, strings.ToUpper(p.token[:1]))
	return instruction{opTAG, variable(letter), p.index("label", math.MaxUint16)}
}
