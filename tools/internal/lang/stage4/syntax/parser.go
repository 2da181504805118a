package syntax

import (
	"maps"
	"slices"

	"example.com/bootlab/asm/source"
)

// Syscall is the one function that a program may call without defining it.
const Syscall = "syscall"

// Parser reads a program, and then any library that a back end adds to it.
type Parser struct {
	line
	preprocessor
	scope
	program     Program
	diagnostics *source.Diagnostics
	failed      bool // the current line has an error
	stopped     bool // reading on would only give errors that follow from an earlier one
	library     bool
}

// NewParser returns a parser that reports to diagnostics.
func NewParser(diagnostics *source.Diagnostics) *Parser {
	p := &Parser{diagnostics: diagnostics}
	p.included = make(map[string]*source.File)
	return p
}

// Parse reads the program. The result is sound only if no error was reported.
func (p *Parser) Parse(file *source.File) *Program {
	p.parseUnit([]*source.File{file}, []string{Syscall})
	p.program.LibraryStart = len(p.program.Statements)
	return &p.program
}

// AddLibrary appends files to the program, with names of their own and no
// source positions. They may call the externals. It returns their labels.
func (p *Parser) AddLibrary(files []*source.File, externals []string) map[string]LabelID {
	p.library = true
	p.lines, p.size = 0, 0
	p.parseUnit(files, externals)
	return p.labels
}

func (p *Parser) parseUnit(files []*source.File, externals []string) {
	p.defines = make(map[string]string)
	p.scope = newScope()
	p.beginFunction("")
	for _, file := range files {
		p.readFile(file)
	}
	if !p.stopped {
		p.resolve(externals)
	}
}

// Includes lists the files that #include has read.
func (p *Parser) Includes() []string { return slices.Sorted(maps.Keys(p.included)) }

func (p *Parser) errorAt(where place, format string, args ...any) {
	p.diagnostics.Errorf(where.pos, format, args...).Excerpt = where.excerpt
}

// errorTwice reports a name that was first defined elsewhere.
func (p *Parser) errorTwice(where place, first source.Pos, format, name string) {
	d := p.diagnostics.Errorf(where.pos, format, name)
	d.Excerpt = where.excerpt
	d.Notef(first, "the first is here")
}

// failAt reports the first fault in the form of the current line.
func (p *Parser) failAt(offset int, format string, args ...any) {
	if !p.failed {
		p.errorAt(p.placeOf(offset), format, args...)
	}
	p.failed = true
}

func (p *Parser) expected(what string) {
	c := p.peek()
	if c < ' ' || c > '~' {
		message, _ := source.Unexpected(p.text[p.at:])
		p.failAt(p.at, "%s", message)
	}
	p.failAt(p.at, "expected %s", what)
}

func (p *Parser) expectEnd() {
	if p.peek() != endOfLine {
		p.expected("the end of the line")
	}
}

// ignoreUpTo passes over text that the original compiler accepts and never
// reads. That is nearly always a mistake, but such programs must still compile.
func (p *Parser) ignoreUpTo(stops, why string) {
	start := p.at
	c := p.peek()
	if c < ' ' || c > '~' {
		p.expected("the end of the line")
	}
	first := p.at
	p.skipTo(stops)
	if p.at == first || p.failed {
		return
	}
	if start == first {
		p.failAt(first, "%s", why)
		return
	}
	where := p.placeOf(first)
	p.diagnostics.Warnf(where.pos, "%s, so this is ignored", why).Excerpt = where.excerpt
}

func (p *Parser) add(s Statement) {
	s.Function = int32(len(p.program.Functions) - 1)
	s.Text = p.file.Line(p.number)
	if !p.library {
		s.Pos = p.pos
	}
	p.program.Statements = append(p.program.Statements, s)
	p.function().End = len(p.program.Statements)
}
