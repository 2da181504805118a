package asm

import (
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
)

// preprocessor expands macros and obeys the directives that start with %. It
// hands each line to the parser at once, so that %if can see labels and $.
type preprocessor struct {
	a *assembler

	defines  nameTable[*singleLineMacro]
	macros   nameTable[*macro]
	contexts []context
	frame    stackFrame
	packages map[string]bool
	lastID   int // numbers the labels local to a macro call or a context

	call         *macroCall
	depth        int // of macro calls and %rep
	includeDepth int
	nesting      int // of expansions within a line
	included     map[*source.File]bool
	// endsInEmptyArgument tells that an empty argument ended the line in hand. NASM lets that
	// call a macro of one parameter.
	endsInEmptyArgument       bool
	tokensExpanded, textBuilt int // against maxExpansion and maxBuiltText
}

// nameTable holds the definitions of each name, some of which ignore case.
type nameTable[T any] struct {
	exact, folded map[string][]T
}

func (t *nameTable[T]) table(name string, ignoreCase bool) (map[string][]T, string) {
	if t.exact == nil {
		t.exact, t.folded = map[string][]T{}, map[string][]T{}
	}
	if ignoreCase {
		return t.folded, strings.ToLower(name)
	}
	return t.exact, name
}

func (t *nameTable[T]) lookup(name string) []T {
	found := t.exact[name]
	if len(t.folded) == 0 {
		return found
	}
	more := t.folded[strings.ToLower(name)]
	if len(found) == 0 {
		return more
	} else if len(more) > 0 {
		return append(found[:len(found):len(found)], more...)
	}
	return found
}

// exit says why a block of lines ended early.
type exit uint8

const (
	noExit exit = iota
	exitRep
	exitMacro
)

// block is the state of one run through a file, a macro or a %rep body.
type block struct {
	lines      []line
	next       int
	conditions []condition
	exit       exit
}

func newPreprocessor(a *assembler) *preprocessor {
	return &preprocessor{a: a, included: map[*source.File]bool{}, packages: map[string]bool{}}
}

func (p *preprocessor) run() {
	var text strings.Builder
	for _, definition := range p.a.options.Defines {
		text.WriteString("%define " + strings.Replace(definition, "=", " ", 1) + "\n")
	}
	for _, name := range p.a.options.Preincludes {
		text.WriteString("%include " + quoted(name).text + "\n")
	}
	for _, line := range p.a.options.Prelude {
		text.WriteString(line + "\n")
	}
	p.runText("command line", text.String())
	p.process(p.a.main, false)
}

// runText obeys lines that are in no file, and keeps them out of the listing.
func (p *preprocessor) runText(name, text string) {
	if text == "" {
		return
	}
	listing := p.a.options.Listing
	p.a.options.Listing = false
	p.process(splitLines(source.New(name, []byte(text))), false)
	p.a.options.Listing = listing
}

// chargeTokens counts work against the limit, and tells whether to go on.
func (p *preprocessor) chargeTokens(tokens int) bool {
	p.tokensExpanded += tokens
	if p.tokensExpanded > maxExpansion {
		p.a.fatalf("macros, %%rep and includes expand to more than the limit of %d tokens", maxExpansion)
	}
	return !p.a.stopped
}

// chargeText counts text that is put together against the limit.
func (p *preprocessor) chargeText(bytes int) bool {
	p.textBuilt += bytes
	if p.textBuilt > maxBuiltText {
		p.a.fatalf("macros build more than the limit of %d MiB of names and strings", maxBuiltText>>20)
	}
	return !p.a.stopped
}

// process goes through lines. Repeated ones count against the limit.
func (p *preprocessor) process(lines []line, repeated bool) exit {
	b := block{lines: lines}
	outer := p.a.at
	for b.next < len(lines) && b.exit == noExit && !p.a.stopped {
		l := &lines[b.next]
		b.next++
		p.a.at = sourceSite{l, p.call}
		if repeated {
			p.chargeTokens(len(l.tokens) + 1)
		}
		p.processLine(&b, l)
	}
	if b.exit == noExit {
		for _, open := range b.conditions {
			p.a.at = open.sourceSite
			p.a.errorf("", "this %%if has no %%endif")
		}
	}
	p.a.at = outer
	return b.exit
}

// nested processes the body of a macro or of %rep.
func (p *preprocessor) nested(lines []line) exit {
	if p.depth >= maxMacroDepth {
		p.a.fatalf("macros and %%rep are nested deeper than the limit of %d", maxMacroDepth)
		return noExit
	}
	p.depth++
	defer func() { p.depth-- }()
	return p.process(lines, true)
}

func directiveOf(tokens []token) string {
	if len(tokens) == 0 || tokens[0].kind != directiveToken || len(tokens) > 1 && isFunctionCall(tokens[0], tokens[1]) {
		return ""
	}
	return strings.ToLower(tokens[0].text[1:])
}

func (p *preprocessor) processLine(b *block, l *line) {
	tokens := l.tokens
	if p.depth == 0 {
		p.list(l, nil)
	}
	if len(tokens) == 0 || p.conditional(b, directiveOf(tokens), tokens[1:]) || !b.active() {
		return
	}
	p.endsInEmptyArgument = false
	tokens = p.substitute(tokens)
	name := directiveOf(tokens)
	if name != "" {
		p.directive(b, name, tokens[1:])
		return
	}
	tokens = p.expand(tokens)
	if len(tokens) == 0 || p.a.stopped {
		return
	}
	if p.depth > 0 && (p.call == nil || !p.call.macro.unlisted) {
		p.list(l, tokens)
	}
	if !p.callMacro(tokens) {
		const costOfAssembling = 8
		p.chargeIfNested(costOfAssembling)
		p.assembleLine(tokens)
	}
}

// list adds a line to the listing, as it is written or as it has expanded.
func (p *preprocessor) list(l *line, expanded []token) {
	if !p.a.options.Listing {
		return
	}
	text := l.file.Line(l.number)
	if expanded != nil {
		text = text[:len(text)-len(strings.TrimLeft(text, " \t"))] + join(expanded)
	}
	p.a.add(&listedLine{number: l.number, depth: p.depth + p.includeDepth, text: text})
}

func (p *preprocessor) directive(b *block, name string, args []token) {
	switch name {
	case "macro", "imacro", "rmacro", "irmacro":
		p.defineMacro(name, args, p.body(b, "macro"))
	case "unmacro", "unimacro":
		p.removeMacro(name, args)
	case "rep":
		b.exit = p.repeat(args, p.body(b, "rep"))
	case "endmacro", "endm", "endrep":
		p.a.errorf("%"+name, "%%%s has nothing to end", name)
	case "exitrep", "exitmacro":
		p.leave(b, name)
	case "rotate":
		p.rotate(args)
	case "include", "require":
		p.include(args, name == "require")
	case "push", "pop", "repl":
		p.changeContext(name, args)
	case "stacksize", "arg", "local":
		p.frameDirective(name, args)
	case "error", "warning", "fatal":
		p.message(name, args)
	case "use":
		p.use(args)
	case "clear":
		p.defines, p.macros = nameTable[*singleLineMacro]{}, nameTable[*macro]{}
	case "pragma":
		p.a.pragma(p.expand(args))
	case "depend":
		if path, ok := p.text(args, name); ok {
			p.a.files.depend(path)
		}
	case "note":
	case "line":
		p.a.errorf("%line", "%%line needs a line number")
	default:
		if !p.defineDirective(name, args) {
			p.a.errorf("%"+name, "%%%s is not a known directive", name)
		}
	}
}

// body takes the lines up to the end of the %macro or %rep that has just begun.
func (p *preprocessor) body(b *block, kind string) []line {
	start, depth := b.next, 1
	for ; b.next < len(b.lines); b.next++ {
		l := &b.lines[b.next]
		if p.depth == 0 {
			p.list(l, nil)
		}
		name := directiveOf(l.tokens)
		switch {
		case name == "end"+kind, kind == "macro" && name == "endm":
			depth--
			if depth == 0 {
				b.next++
				p.chargeIfNested(b.next - start)
				return b.lines[start : b.next-1]
			}
		case name == kind, kind == "macro" && (name == "imacro" || name == "rmacro" || name == "irmacro"):
			depth++
		}
	}
	p.a.errorf("", "this %%%s has no %%end%[1]s", kind)
	p.chargeIfNested(b.next - start)
	return nil
}

func (p *preprocessor) chargeIfNested(tokens int) {
	if p.depth > 0 {
		p.chargeTokens(tokens)
	}
}

func (p *preprocessor) number(tokens []token) int64 { return p.a.evaluate(p.expand(tokens)) }

func (p *preprocessor) repeat(args []token, body []line) exit {
	count := p.number(args)
	if count < 0 {
		p.a.warnf(warnNegativeRep, "", "the count of %%rep is negative: %d", count)
	}
	leaves := func(l line) bool { return strings.HasPrefix(directiveOf(l.tokens), "exit") }
	if count > maxExpansion && !slices.ContainsFunc(body, leaves) {
		p.chargeTokens(maxExpansion + 1)
	}
	for ; count > 0 && p.chargeTokens(1); count-- {
		switch p.nested(body) {
		case exitRep:
			return noExit
		case exitMacro:
			return exitMacro
		}
	}
	return noExit
}

func (p *preprocessor) leave(b *block, name string) {
	switch {
	case name == "exitrep" && p.depth > 0:
		b.exit = exitRep
	case name == "exitmacro" && p.call != nil:
		b.exit = exitMacro
	default:
		p.a.errorf("%"+name, "%%%s has nothing to leave", name)
	}
}

// text returns the one string that the tokens expand to.
func (p *preprocessor) text(tokens []token, directive string) (string, bool) {
	tokens = p.expand(tokens)
	if len(tokens) == 1 && tokens[0].kind == stringToken {
		return unquote(tokens[0].text), true
	}
	p.a.parser.start(tokens)
	p.a.parser.unexpected(p.a.parser.peek(), "one string in quotes after %"+directive)
	return "", false
}

func (p *preprocessor) include(args []token, once bool) {
	name, ok := p.text(args, "include")
	if !ok {
		return
	}
	from := p.a.at.line.file
	if p.includeDepth >= maxIncludeDepth {
		p.a.fatalf("includes are nested deeper than the limit of %d; does %s include itself?", maxIncludeDepth, from.Name)
		return
	}
	lines, err := p.a.files.text(name, from.Name)
	if err != nil && p.a.options.AssumeGenerated && p.a.transcript != nil {
		p.a.files.depend(name)
	} else if err != nil {
		// What follows would only be errors about the names that the file defines.
		p.a.fatalf("%v", err)
	}
	if len(lines) == 0 {
		return
	}
	repeated := p.included[lines[0].file]
	const costOfOpening = 100
	if repeated && (!p.chargeTokens(costOfOpening) || once) {
		return
	}
	p.included[lines[0].file] = true
	p.includeDepth++
	p.process(lines, repeated)
	p.includeDepth--
}

func (p *preprocessor) message(kind string, args []token) {
	args = p.expand(args)
	text := join(args)
	if len(args) == 1 && args[0].kind == stringToken {
		text = unquote(text)
	}
	switch kind {
	case "warning":
		p.a.warnf(warnUser, "", "%s", text)
	case "error":
		p.a.errorf("", "%s", text)
	default:
		p.a.fatalf("%s", text)
	}
}
