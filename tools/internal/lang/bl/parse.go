package bl

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/lower"
)

type parser struct {
	program *Program
	errors  *source.Diagnostics
	current *function   // nil between functions
	all     []*function // with those whose header was wrong, so that their bodies are checked
}

// Parse reads BL source. The error holds every mistake in it.
func Parse(file *source.File) (*Program, error) {
	p := parser{program: &Program{file: file, byName: map[string]*function{}}, errors: source.NewDiagnostics(file)}
	count := 0
	for n := 1; n <= len(file.Lines) && !p.errors.Full(); n++ {
		tokens, ok := p.tokens(n)
		if !ok || len(tokens) == 0 {
			continue
		}
		count++
		if count > MaxInstructions {
			p.errors.Errorf(tokens[0].pos, "the program is too long: the limit is %d instructions", MaxInstructions)
			return nil, p.errors.Err()
		}
		p.line(tokens)
	}
	p.checkTargets()
	if err := p.errors.Err(); err != nil {
		return nil, err
	}
	p.program.Warnings = p.errors.Warnings()
	return p.program, nil
}

// line = "<" name | ">" | [ "@" name ] [ instruction ]
func (p *parser) line(tokens []token) {
	first := tokens[0]
	switch {
	case !first.quoted && first.text[0] == '<':
		p.header(tokens)
		return
	case p.current == nil:
		p.errors.Errorf(first.pos, "this line is outside any function; begin one with a line such as <main")
		return
	}
	p.current.lastLine = first.pos.Line
	switch {
	case first.quoted:
		p.errors.Errorf(first.pos, "a line cannot start with a string; p prints one")
	case first.text == ">":
		p.current = nil
		p.nothingAfter(tokens[1:], "the > that ends a function")
	case first.text[0] == '@':
		p.label(first)
		if len(tokens) > 1 {
			p.instruction(tokens[1], tokens[2:])
		}
	default:
		p.instruction(first, tokens[1:])
	}
}

func (p *parser) nothingAfter(rest []token, what string) {
	if len(rest) > 0 {
		p.errors.Errorf(rest[0].pos, "unexpected %s after %s", lower.Quoted(rest[0].text), what)
	}
}

func (p *parser) header(tokens []token) {
	name := tokens[0].text[1:]
	pos := tokens[0].pos
	rest := tokens[1:]
	if name == "" && len(rest) > 0 && !rest[0].quoted {
		name, rest = rest[0].text, rest[1:]
	}
	p.nothingAfter(rest, "the function's name")
	p.current = &function{name: name, pos: pos, lastLine: pos.Line, labelLine: map[string]int{}}
	p.all = append(p.all, p.current)
	first := p.program.byName[name]
	switch {
	case name == "":
		p.errors.Errorf(pos, "a function needs a name, as in <main")
	case first != nil:
		p.errors.Errorf(pos, "function %s is defined twice", lower.Quoted(name)).Notef(first.pos, "the first is here")
	default:
		p.program.byName[name] = p.current
		p.program.functions = append(p.program.functions, p.current)
	}
}

func (p *parser) label(t token) {
	name := t.text[1:]
	first, taken := p.current.labelLine[name]
	switch {
	case name == "":
		p.errors.Errorf(t.pos, "a label needs a name, as in @loop")
	case taken:
		p.errors.Errorf(t.pos, "label %s is defined twice in this function", lower.Quoted(t.text)).
			Notef(source.Pos{File: t.pos.File, Line: first}, "the first is here")
	default:
		p.current.labelLine[name] = t.pos.Line
		p.current.body = append(p.current.body, instruction{labelMark, t.pos.Line, []operand{{text: name}}})
	}
}

// instruction = op { operand }
func (p *parser) instruction(op token, tokens []token) {
	slots, example := signature(op.text)
	if slots == nil || op.quoted {
		p.errors.Errorf(op.pos, "unknown instruction %s%s", lower.Quoted(op.text), suggestion(op.text))
		return
	}
	if len(tokens) != len(slots) {
		count := []string{1: "one operand", 2: "two operands", 3: "three operands"}[len(slots)]
		p.errors.Errorf(op.pos, "%s takes %s, not %d, as in: %s", op.text, count, len(tokens), example)
		return
	}
	in := instruction{op: op.text, line: op.pos.Line}
	for i, t := range tokens {
		o, err := parseOperand(t, slots[i])
		if err != nil {
			p.errors.Errorf(t.pos, "%v", err)
			continue
		}
		if o.kind == floatOperand && math.IsInf(math.Float64frombits(uint64(o.bits)), 0) {
			p.errors.Warnf(t.pos, "%s is too large for a float, and becomes infinity", lower.Quoted(t.text))
		}
		o.pos = t.pos
		in.operands = append(in.operands, o)
	}
	p.current.body = append(p.current.body, in)
}

func suggestion(op string) string {
	slots, _ := signature(strings.ToLower(op))
	if slots != nil {
		return "; instructions are in lower case"
	}
	if len(op) > 2 && (op[0] == 'p' || op[0] == 'r') {
		if _, err := parseOperand(token{text: op[1:]}, valueOperand); err == nil {
			return fmt.Sprintf("; did you mean %s?", lower.Quoted(op[:1]+" "+op[1:]))
		}
	}
	return "; the instructions are mov add sub mult div beq bne blt ble bgt bge jmp call p r f"
}

// operand = ( "r" | "m" ) digits | "$" number | string | "@" name | name | "w" | "a"
func parseOperand(t token, accepted operandKind) (operand, error) {
	var wanted string
	bare := !t.quoted
	switch accepted {
	case labelOperand:
		wanted = "a label, as in @loop"
		if bare && len(t.text) > 1 && t.text[0] == '@' {
			return operand{kind: labelOperand, text: t.text[1:]}, nil
		}
	case functionOperand:
		wanted = "a function's name, without quotes"
		if bare {
			return operand{kind: functionOperand, text: t.text}, nil
		}
	case modeOperand:
		wanted = "w to replace the file or a to append to it"
		if bare && (t.text == "w" || t.text == "a") {
			return operand{kind: modeOperand, text: t.text}, nil
		}
	case cellOperand:
		wanted = "a register or memory cell to store in, as in r0 or m0"
		if bare && isCell(t.text) {
			return parseCell(t.text)
		}
	default:
		wanted = `a value, as in r0, m0, $1, $2.5 or "text"`
		switch {
		case t.quoted:
			return operand{kind: stringOperand, text: t.text}, nil
		case isCell(t.text):
			return parseCell(t.text)
		case t.text[0] == '$':
			return parseNumber(t.text)
		}
	}
	return operand{}, fmt.Errorf("expected %s, not %s", wanted, lower.Quoted(t.text))
}

func isCell(text string) bool {
	return len(text) > 1 && (text[0] == 'r' || text[0] == 'm') && strings.Trim(text[1:], "0123456789") == ""
}

func parseCell(text string) (operand, error) {
	index, err := strconv.ParseUint(text[1:], 10, 63)
	switch {
	case text[0] == 'r' && (err != nil || index >= registerCount):
		return operand{}, fmt.Errorf("there is no register %s; they are r0 to r%d", lower.Quoted(text), registerCount-1)
	case err != nil:
		return operand{}, fmt.Errorf("there is no memory cell %s; the last is m%d", lower.Quoted(text), int64(math.MaxInt64))
	}
	return operand{kind: cellOperand, text: text[:1] + strconv.FormatUint(index, 10)}, nil
}

func parseNumber(text string) (operand, error) {
	digits := text[1:]
	if !strings.ContainsAny(digits, ".eE") {
		n, err := strconv.ParseInt(digits, 10, 64)
		if err == nil {
			return operand{kind: integerOperand, bits: n}, nil
		}
		if errors.Is(err, strconv.ErrRange) {
			return operand{}, fmt.Errorf("%s does not fit in a 64-bit integer; end it in .0 for a float", lower.Quoted(text))
		}
	}
	// ParseFloat would also take hexadecimal, underscores and words.
	if strings.Trim(digits, "0123456789+-.eE") == "" {
		f, err := strconv.ParseFloat(digits, 64)
		if err == nil || errors.Is(err, strconv.ErrRange) {
			return operand{kind: floatOperand, text: digits, bits: int64(math.Float64bits(f))}, nil
		}
	}
	return operand{}, fmt.Errorf("%s is not a number; write one as $1, $-2.5 or $1e300", lower.Quoted(text))
}

func (p *parser) checkTargets() {
	if p.errors.Full() {
		return
	}
	if p.program.byName["main"] == nil {
		p.errors.Errorf(source.Pos{File: p.program.file.Name, Line: 1}, "there is no function main; the program starts at a line <main")
	}
	for _, f := range p.all {
		for _, in := range f.body {
			for _, o := range in.operands {
				switch {
				case o.kind == functionOperand && p.program.byName[o.text] == nil:
					p.errors.Errorf(o.pos, "there is no function %s", lower.Quoted(o.text))
				case o.kind == labelOperand && f.labelLine[o.text] == 0:
					p.errors.Errorf(o.pos, "there is no label %s in function %s; a label is local to its function",
						lower.Quoted("@"+o.text), lower.Quoted(f.name))
				}
			}
		}
	}
}
