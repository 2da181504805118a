package suite

import (
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/bootlab/asm/source"
)

// script is a parsed .boottest file.
type script struct {
	file  *source.File
	steps []step
	// namesStatus tells that a crash or a limit may be what the script is about.
	namesStatus bool
	// followsOurClock tells that it uses `at` or `reset`, which QEMU cannot follow.
	followsOurClock bool
}

// step is one command.
type step struct {
	line int
	kind stepKind
	run  action
}

type action func(*session) error

type stepKind uint8

const (
	booting   stepKind = iota
	typing             // gives the guest input
	waiting            // lets it run
	asserting          // looks at it
)

type command struct {
	kind  stepKind
	usage string
	// parse returns nil, or anything after an error, if the words are wrong.
	parse func(*parser) action
}

const textTests = " contains|lacks|matches|is TEXT"

func commands() map[string]command {
	return map[string]command{
		"boot":      {booting, "boot FILE [FLAG...]", (*parser).boot},
		"reboot":    {booting, "reboot", (*parser).reboot},
		"type":      {typing, "type KEYS", (*parser).typeKeys},
		"send":      {typing, "send TEXT", (*parser).send},
		"wait":      {waiting, `wait [screen|serial|debugcon|teletype] "TEXT" [within TIME], wait rest, or wait TIME`, (*parser).wait},
		"at":        {waiting, "at TIME [type KEYS | send TEXT]", (*parser).at},
		"reset":     {typing, "reset", (*parser).reset},
		"screen":    {asserting, "screen" + textTests, (*parser).screen},
		"row":       {asserting, "row N" + textTests, (*parser).row},
		"output":    {asserting, "output" + textTests, channelParser(output)},
		"teletype":  {asserting, "teletype" + textTests, channelParser(teletype)},
		"serial":    {asserting, "serial" + textTests, channelParser(serial)},
		"debugcon":  {asserting, "debugcon" + textTests, channelParser(debugcon)},
		"file":      {asserting, "file NAME" + textTests + ", or file NAME exists|missing; `on IMAGE` may follow NAME", (*parser).diskFile},
		"cursor":    {asserting, "cursor ROW COLUMN", (*parser).cursor},
		"picture":   {asserting, "picture FILE.png", (*parser).picture},
		"pixel":     {asserting, "pixel X Y RRGGBB", (*parser).pixel},
		"registers": {asserting, "registers NAME=VALUE...", (*parser).registers},
		"memory":    {asserting, "memory ADDRESS is BYTE..., or memory ADDRESS word|dword|qword VALUE...", (*parser).memory},
		"linear":    {asserting, "linear ADDRESS is BYTE..., or linear ADDRESS word|dword|qword VALUE...", (*parser).linear},
		"sector":    {asserting, "sector N[+OFFSET] is BYTE..., or sector N[+OFFSET] word|dword|qword VALUE...; `on IMAGE` may follow N", (*parser).sector},
		"status":    {asserting, "status N", (*parser).status},
	}
}

// parser reads a script a line at a time.
type parser struct {
	script
	errs  *source.Diagnostics
	line  int // the last that was read
	usage string
	words []word // those left on the line
	wrong bool   // the line has had its error
}

// parseScript reports all errors at once.
//
//	script = { [ command { word } { "|" text } ] [ "#" comment ] }
func parseScript(file *source.File) (*script, error) {
	p := &parser{script: script{file: file}, errs: source.NewDiagnostics(file)}
	known := commands()
	for p.line < len(file.Lines) && !p.errs.Full() {
		p.line++
		_, isBlock := blockLine(file.Line(p.line))
		if isBlock {
			if !p.wrong {
				p.errs.Errorf(source.Pos{File: file.Name, Line: p.line}, "lines that start with | must come right after a command that ends in `is`")
			}
			p.wrong = true
			continue
		}
		var ok bool
		p.words, ok = splitWords(file, p.line, p.errs)
		p.wrong = !ok
		if ok && len(p.words) > 0 {
			p.command(known)
		}
	}
	if !p.errs.Failed() && !slices.ContainsFunc(p.steps, func(s step) bool { return s.kind >= waiting }) {
		p.errs.Errorf(source.Pos{File: file.Name}, `the script checks nothing; add a line such as: wait "Hello"`)
	}
	return &p.script, p.errs.Err()
}

func (p *parser) command(known map[string]command) {
	name, line := p.next(), p.line
	c, ok := known[strings.ToLower(name.text)]
	if !ok {
		p.failAt(name, "there is no command %s; there are %s", quote(name.text), strings.Join(slices.Sorted(maps.Keys(known)), ", "))
		return
	}
	p.usage = c.usage
	run := c.parse(p)
	if len(p.words) > 0 {
		p.failAt(p.words[0], "this is one word too many; text with spaces needs quotes")
	}
	p.steps = append(p.steps, step{line, c.kind, run})
}

func (p *parser) failAt(w word, format string, args ...any) {
	if !p.wrong {
		p.errs.Errorf(w.pos, format, args...)
	}
	p.wrong = true
}

func (p *parser) misuse(w word) { p.failAt(w, "write: %s", p.usage) }

// next returns the next word, which must be there.
func (p *parser) next() word {
	if len(p.words) == 0 {
		missing := word{pos: source.Pos{File: p.file.Name, Line: p.line, Column: len(p.file.Line(p.line)) + 1}}
		p.misuse(missing)
		return missing
	}
	w := p.words[0]
	p.words = p.words[1:]
	return w
}

// keyword takes the next word if it is one of choices, and returns it, or else "".
func (p *parser) keyword(choices ...string) string {
	if len(p.words) == 0 || p.words[0].quoted || !slices.Contains(choices, strings.ToLower(p.words[0].text)) {
		return ""
	}
	return strings.ToLower(p.next().text)
}

// someText returns a text that is not empty, since an empty one is found everywhere.
func (p *parser) someText() string {
	w := p.next()
	if w.text == "" {
		p.failAt(w, "the text is empty")
	}
	return w.text
}

func (p *parser) number(largest uint64) int {
	w := p.next()
	n, ok := parseNumber(w.text)
	if !ok || n > largest {
		p.failAt(w, "expected a number from 0 to %d", largest)
	}
	return int(n)
}

// block is the text on the lines after a command, first to last. It has none if last is less than first.
type block struct {
	first, last int
	text        string
}

func (p *parser) block() block {
	first := p.line + 1
	var text strings.Builder
	for line, ok := blockLine(p.file.Line(first)); ok; line, ok = blockLine(p.file.Line(p.line + 1)) {
		text.WriteString(line + "\n")
		p.line++
	}
	return block{first, p.line, text.String()}
}

func blockLine(line string) (text string, ok bool) {
	text, ok = strings.CutPrefix(strings.TrimLeftFunc(line, unicode.IsSpace), "|")
	first, size := utf8.DecodeRuneInString(text)
	if unicode.IsSpace(first) {
		text = text[size:]
	}
	return text, ok
}
