package syntax

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
)

// preprocessor is the state of #include and #define.
type preprocessor struct {
	defines     map[string]string
	longestName int
	open        []string // the files being read, outermost first
	included    map[string]*source.File
	includes    int
	lines, size int
}

// numbering gives lines the positions that #line and #pin ask for.
type numbering struct {
	next   source.Pos
	pinned bool
}

func (n *numbering) advance() source.Pos {
	pos := n.next
	if !n.pinned && pos.Line != 0 {
		n.next.Line++
	}
	return pos
}

func (p *Parser) readFile(file *source.File) {
	p.open = append(p.open, file.Name)
	defer func() { p.open = p.open[:len(p.open)-1] }()
	p.lines += len(file.Lines)
	if p.lines > MaxLines {
		p.giveUp(file, "the program is longer than the limit of %d lines", MaxLines)
		return
	}
	// Statements are large, so growing in long strides saves much copying.
	all := p.program.Statements
	if len(all)+len(file.Lines) > cap(all) {
		p.program.Statements = slices.Grow(all, max(len(file.Lines), min(4*len(all), MaxLines-len(all))))
	}
	numbers := numbering{next: source.Pos{File: file.Name, Line: 1}}
	for n := 1; n <= len(file.Lines) && !p.stopped && !p.diagnostics.Full(); n++ {
		p.line = line{text: file.RawLine(n), replaced: p.replaced[:0], file: file, number: n, pos: numbers.advance()}
		p.failed = false
		p.size += len(p.text)
		if p.accept("#") {
			p.directive(&numbers)
		} else {
			p.replaceNames()
			if p.size <= MaxText {
				p.statement()
			}
		}
		if p.size > MaxText {
			p.giveUp(file, "with includes and defines, the text is over the limit of %d MiB", MaxText>>20)
		}
	}
}

func (p *Parser) giveUp(file *source.File, format string, limit int) {
	if !p.stopped {
		p.diagnostics.Errorf(source.Pos{File: file.Name}, format, limit)
	}
	p.stopped = true
}

// directive = "#" ("include" file | "define" name text | ("line" | "pin") number [file])
func (p *Parser) directive(numbers *numbering) {
	start := p.at - 1
	name := p.word()
	switch name {
	case "include":
		p.include()
	case "define":
		p.define()
	case "line", "pin":
		p.peek()
		start = p.at
		n, err := strconv.ParseUint(p.word(), 0, 64)
		if err != nil || n > math.MaxInt32-MaxLines {
			p.failAt(start, "expected a line number after #%s", name)
			return
		}
		numbers.next.Line, numbers.pinned = int(n), name == "pin"
		file := p.rest()
		if file != "" {
			numbers.next.File = file
		}
	default:
		p.failAt(start, "unknown directive #%s; there are #include, #define, #line and #pin, and a comment starts with ;", name)
	}
}

func (p *Parser) include() {
	p.peek()
	start := p.at
	name := strings.Trim(p.rest(), `"`)
	if name == "" {
		p.expected("a file name after #include")
		return
	}
	file, err := p.findInclude(name)
	p.includes++
	switch {
	case errors.Is(err, fs.ErrNotExist):
		p.failAt(start, "cannot find %s beside this file or in the current folder", name)
	case err != nil:
		p.failAt(start, "%v", err)
	case len(p.open) >= MaxIncludeDepth:
		p.failAt(start, "includes nest deeper than the limit of %d; does %s include itself?", MaxIncludeDepth, name)
	case p.includes > MaxIncludes:
		p.failAt(start, "more than the limit of %d includes", MaxIncludes)
	default:
		p.readFile(file)
		return
	}
	// Without the file, every use of its names would be an error too.
	p.stopped = true
}

// findInclude looks beside the including file, beside the main file, and in
// the current folder.
func (p *Parser) findInclude(name string) (*source.File, error) {
	for _, dir := range []string{filepath.Dir(p.file.Name), filepath.Dir(p.open[0]), "."} {
		path := name
		if !filepath.IsAbs(name) {
			path = filepath.Join(dir, name)
		}
		known := p.included[path]
		if known != nil {
			return known, nil
		}
		info, err := os.Stat(path)
		if err != nil {
			continue
		}
		if !info.Mode().IsRegular() {
			return nil, errors.New(path + " is not a regular file")
		}
		file, err := source.Read(path)
		if err == nil {
			p.included[path] = file
		}
		return file, err
	}
	return nil, fs.ErrNotExist
}

func (p *Parser) define() {
	p.peek()
	start := p.at
	name := p.word()
	_, known := p.defines[name]
	switch {
	case name == "" || !isCapital(name[0]):
		p.failAt(start, "the name after #define must start with a capital letter")
	case len(name) > MaxDefineName:
		p.failAt(start, "the name is longer than the limit of %d characters", MaxDefineName)
	case !isSpace(p.here()) && p.here() != endOfLine:
		p.expected("a space after the name")
	case known:
		p.failAt(start, "%s is already defined", name)
	default:
		p.defines[name] = p.rest()
		p.longestName = max(p.longestName, len(name))
	}
}

// replaceNames applies the defines to the current line, once.
func (p *Parser) replaceNames() {
	if len(p.defines) == 0 {
		return
	}
	written := p.text
	var out []byte
	copied := 0
	for at := 0; at < len(written) && p.size <= MaxText; at++ {
		if written[at] == ';' && (at == 0 || written[at-1] != '\'') {
			break
		}
		if !isCapital(written[at]) {
			continue
		}
		text, length := p.definedAt(written[at:])
		if length == 0 {
			continue
		}
		out = append(append(out, written[copied:at]...), text...)
		copied = at + length
		p.replaced = append(p.replaced, replacement{len(out) - len(text), len(out), at, copied})
		p.size += len(text)
		at = copied - 1
	}
	if copied > 0 {
		p.text, p.at = string(append(out, written[copied:]...)), 0
	}
}

// definedAt looks up the name that starts text. The original preprocessor
// ends a name at the first small letter, so that is the second try.
func (p *Parser) definedAt(text string) (value string, length int) {
	text = text[:min(len(text), p.longestName+1)]
	capitals := 0
	for ; length < len(text) && isNamePart(text[length]); length++ {
		if capitals == 0 && isSmall(text[length]) {
			capitals = length
		}
	}
	for _, n := range [...]int{length, capitals} {
		if n == 0 || n > p.longestName {
			continue
		}
		if value, ok := p.defines[text[:n]]; ok {
			return value, n
		}
	}
	return "", 0
}
