// Package lower holds what Sourcery, BL and S share on their way to stage-4
// text: a writer that keeps #line marks, and a linker for run-time libraries.
package lower

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
)

const (
	// NoLine marks code that stands for no line of the user's.
	NoLine = 0
	pinned = -1 // in place of a line number that counts on

	commentColumn = 40
	maxComment    = 100 // characters of a source line that a comment repeats
	maxString     = 200 // characters in one string statement
	maxBytes      = 20  // numbers in one byte statement
)

// Writer builds the stage-4 text of one program.
type Writer struct {
	file         string
	declarations bytes.Buffer
	start        bytes.Buffer
	code         bytes.Buffer
	data         bytes.Buffer

	line     int      // the source line that statements belong to
	implied  int      // the line that stage 4 will give the next line of code
	pending  []string // the code of that line so far
	comment  string   // for the next statement
	needed   map[string]bool
	features map[string]bool
}

// NewWriter starts the text for the source file called name.
func NewWriter(name string) *Writer {
	return &Writer{file: name, needed: map[string]bool{}, features: map[string]bool{}}
}

// Start adds a statement at the top level, where the program begins.
func (w *Writer) Start(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	w.use(text)
	w.start.WriteString(text + "\n")
}

// At says which source line the next statements come from. The first of them
// gets comment, unless that is empty.
func (w *Writer) At(line int, comment string) {
	if line != w.line {
		w.flush()
	}
	w.line, w.comment = line, comment
}

// Statement adds an indented line of code.
func (w *Writer) Statement(format string, args ...any) {
	text := "\t" + fmt.Sprintf(format, args...)
	w.use(text)
	w.pending = append(w.pending, withComment(text, w.comment))
	w.comment = ""
}

// Function begins a function.
func (w *Writer) Function(name string) {
	w.flush()
	w.code.WriteByte('\n')
	w.count(1)
	w.pending = append(w.pending, "function "+name)
}

// Label names the next statement.
func (w *Writer) Label(name string) { w.pending = append(w.pending, ":"+name) }

func (w *Writer) use(code string) {
	eachRuntimeName(code, func(name string) { w.needed[name] = true })
}

// flush writes the code of one source line. #line counts on, which suits a run
// of lines that become one each; a line that becomes several needs #pin.
func (w *Writer) flush() {
	switch {
	case len(w.pending) == 0:
		return
	case len(w.pending) > 1 && w.line != NoLine:
		fmt.Fprintf(&w.code, "#pin %d\n", w.line)
		w.implied = pinned
	case w.implied != w.line:
		fmt.Fprintf(&w.code, "#line %d\n", w.line)
		w.implied = w.line
	}
	w.code.WriteString(strings.Join(w.pending, "\n") + "\n")
	w.count(len(w.pending))
	w.pending = w.pending[:0]
}

func (w *Writer) count(lines int) {
	if w.implied > NoLine {
		w.implied += lines
	}
}

func withComment(text, comment string) string {
	// Many statements may come from one long line, so only its start is read.
	comment = strings.ToValidUTF8(comment[:min(len(comment), 8*maxComment)], "")
	characters := []rune(strings.Join(strings.Fields(comment), " "))
	if len(characters) == 0 {
		return text
	}
	if len(characters) > maxComment {
		characters = append(characters[:maxComment], '…')
	}
	return fmt.Sprintf("%-*s ; %s", commentColumn, text, source.Printable(string(characters)))
}

// Define adds a #define that the library expects. Its name starts with RT_.
func (w *Writer) Define(name string, value int) {
	fmt.Fprintf(&w.declarations, "#define %s %d\n", name, value)
}

// Global declares a variable of size bytes.
func (w *Writer) Global(name string, size int) {
	if size == 8 {
		fmt.Fprintf(&w.declarations, "global %s\n", name)
		return
	}
	fmt.Fprintf(&w.declarations, "global %d %s\n", size, name)
}

// Data adds a label with the bytes of each piece under it, after the code.
func (w *Writer) Data(label string, pieces ...string) {
	w.data.WriteString(":" + label + "\n")
	for _, piece := range pieces {
		w.MoreData(piece, "")
	}
}

// MoreData adds bytes under the last label, with a comment unless that is empty.
func (w *Writer) MoreData(piece, comment string) {
	for ; piece != ""; comment = "" {
		n := stringLength(piece)
		if n > 0 {
			w.data.WriteString(withComment("\tstring "+piece[:n], comment) + "\n")
			piece = piece[n:]
			continue
		}
		var numbers []string
		for ; piece != "" && len(numbers) < maxBytes && stringLength(piece) == 0; piece = piece[1:] {
			numbers = append(numbers, strconv.Itoa(int(piece[0])))
		}
		w.data.WriteString(withComment("\tbyte "+strings.Join(numbers, ", "), comment) + "\n")
	}
}

// stringLength tells how much of text one string statement can hold.
func stringLength(text string) int {
	n := 0
	for n < len(text) && n < maxString && text[n] >= ' ' && text[n] <= '~' && text[n] != ';' {
		n++
	}
	// A #define replaces its name inside strings too.
	at := strings.Index(text[:n], definePrefix)
	if at >= 0 {
		n = at + 1
	}
	return len(strings.TrimRight(text[:n], " "))
}

// Enable keeps the library's lines between ";if feature" and ";end".
func (w *Writer) Enable(feature string) { w.features[feature] = true }

// Finish returns the whole text, with the routines that it uses from the
// shared library and from libraries.
func (w *Writer) Finish(libraries ...string) string {
	w.flush()
	declarations, functions := link(append([]string{sharedLibrary}, libraries...), w.needed, w.features)
	if w.needed["rt_source_name"] {
		w.Data("rt_source_name", source.Printable(filepath.Base(w.file))+"\x00")
	}
	name := strings.ReplaceAll(source.Printable(w.file), ";", "?")
	var text strings.Builder
	fmt.Fprintf(&text, "; Generated from %s. Names that start with rt_ belong to the run-time library.\n", name)
	fmt.Fprintf(&text, "#line 1 %s\n#line %d\n", name, NoLine)
	text.WriteString(declarations)
	text.Write(w.declarations.Bytes())
	text.WriteByte('\n')
	text.Write(w.start.Bytes())
	text.Write(w.code.Bytes())
	fmt.Fprintf(&text, "\n#line %d\n", NoLine)
	text.Write(w.data.Bytes())
	text.WriteString(functions)
	return text.String()
}

// Quoted puts a piece of the user's source in quotes for a message, cut short if it is long.
func Quoted(text string) string {
	const longest = 60
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "…"
	}
	return "'" + source.Printable(text) + "'"
}
