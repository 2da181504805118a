package asm

import "strings"

// context is an entry of the stack that %push and %pop work on.
type context struct {
	name string
	id   int
}

func (p *preprocessor) changeContext(directive string, args []token) {
	name, last := join(p.expand(args)), len(p.contexts)-1
	switch {
	case directive == "push":
		p.lastID++
		p.contexts = append(p.contexts, context{name, p.lastID})
	case last < 0:
		p.a.errorf("%"+directive, "%%%s, but no context has been pushed", directive)
	case directive == "repl":
		p.contexts[last].name = name
	case name != "" && !strings.EqualFold(name, p.contexts[last].name):
		p.a.errorf(name, "%%pop %s, but the context is %q", name, p.contexts[last].name)
	default:
		p.contexts = p.contexts[:last]
	}
}

// resolveContext turns %$name into a name that only its context has. Each
// further $ goes one context outwards.
func (p *preprocessor) resolveContext(t token) token {
	if t.kind != contextToken {
		return t
	}
	text := strings.Trim(t.text[1:], "{}")
	name := strings.TrimLeft(text, "$")
	id := 0
	outwards := len(text) - len(name)
	if outwards <= len(p.contexts) {
		id = p.contexts[len(p.contexts)-outwards].id
	} else {
		p.a.errorf(t.text, "%s needs a context that has not been pushed", t.text)
	}
	return token{text: localName(id, name), kind: identToken, spaced: t.spaced}
}

// stackFrame is what %stacksize, %arg and %local keep track of.
type stackFrame struct {
	pointer          string
	slot             int64
	argument, locals int64
}

func (p *preprocessor) frameDirective(directive string, args []token) {
	frames := map[string]stackFrame{
		"flat": {"ebp", 4, 8, 0}, "flat64": {"rbp", 8, 16, 0}, "large": {"bp", 2, 4, 0}, "small": {"bp", 2, 6, 0},
	}
	if directive == "stacksize" {
		var ok bool
		p.frame, ok = frames[strings.ToLower(join(args))]
		if !ok {
			p.a.errorf("", "%%stacksize needs flat, flat64, large or small")
		}
		return
	}
	if p.frame.pointer == "" {
		p.frame = frames["flat"]
	}
	var total int64
	for _, declaration := range splitList(args, 0) {
		if len(declaration) < 3 || declaration[0].kind != identToken || !declaration[1].is(":") {
			p.a.errorf("", "%%%s needs a list of NAME:SIZE", directive)
			return
		}
		size := alignUp(int64(p.a.parser.keywords.lookup(join(p.expand(declaration[2:]))).size), p.frame.slot)
		offset := "+" + join(numberTokens(p.frame.argument))
		total += size
		if directive == "arg" {
			p.frame.argument += size
		} else {
			p.frame.locals += size
			offset = join(numberTokens(-p.frame.locals))
		}
		p.store(&singleLineMacro{name: declaration[0].text, body: lex(nil, "("+p.frame.pointer+offset+")")}, false)
	}
	if directive == "local" {
		p.defineDirective("assign", append(lex(nil, "%$localsize %$localsize +"), numberTokens(total)...))
	}
}
