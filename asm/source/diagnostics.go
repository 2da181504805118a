package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/hashicorp/go-multierror"
)

// MaxErrors is how many errors, and how many warnings, a Diagnostics keeps.
const MaxErrors = 100

const (
	maxExcerpt = 160 // bytes of a source line shown
	maxNotes   = 10  // notes shown under one diagnostic
)

// String formats p as file:line:column, leaving out what is not known.
func (p Pos) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Diagnostic is an error or warning at a place in a source file.
type Diagnostic struct {
	Pos     Pos    // its column counts bytes of Excerpt
	Message string // without the place
	Warning bool   // it is no error
	Excerpt string // the source line, if known
	Notes   []Note // shown below it
}

// Note is a second place that explains a Diagnostic, such as a macro call.
type Note struct {
	Pos     Pos    // the second place
	Message string // what is there
}

// Notef adds a note, and returns d.
func (d *Diagnostic) Notef(pos Pos, format string, args ...any) *Diagnostic {
	d.Notes = append(d.Notes, Note{pos, fmt.Sprintf(format, args...)})
	return d
}

// Error gives the place and message, the line with a caret, and the notes.
func (d *Diagnostic) Error() string {
	severity := "error"
	if d.Warning {
		severity = "warning"
	}
	lines := []string{headline(d.Pos, severity, d.Message)}
	if strings.TrimSpace(d.Excerpt) != "" {
		lines = append(lines, excerpt(d.Excerpt, d.Pos.Column)...)
	}
	for i, note := range d.Notes {
		// The ends of a long chain matter: the innermost and outermost calls.
		hidden := len(d.Notes) - maxNotes
		switch {
		case hidden <= 1 || i < maxNotes/2 || i >= maxNotes/2+hidden:
			lines = append(lines, headline(note.Pos, "note", note.Message))
		case i == maxNotes/2:
			lines = append(lines, fmt.Sprintf("    (%d more)", hidden))
		}
	}
	return strings.Join(lines, "\n")
}

func headline(pos Pos, severity, message string) string {
	if pos == (Pos{}) {
		return Printable(severity + ": " + message)
	}
	return Printable(fmt.Sprintf("%s: %s: %s", pos, severity, message))
}

// excerpt shows the part of line around column, and a caret under that.
func excerpt(line string, column int) []string {
	at := max(0, min(column-1, len(line)))
	before, after := line[:at], line[at:]
	if len(before) > maxExcerpt/2 && len(line) > maxExcerpt {
		before = "..." + strings.ToValidUTF8(before[len(before)-maxExcerpt/2:], "")
	}
	room := max(maxExcerpt-len(before), 0)
	if len(after) > room {
		after = strings.ToValidUTF8(after[:room], "") + "..."
	}
	shown := "    " + Printable(before+after)
	if column == 0 {
		return []string{shown}
	}
	indent := make([]byte, 0, utf8.RuneCountInString(before))
	for _, r := range before {
		if r != '\t' {
			r = ' '
		}
		indent = append(indent, byte(r))
	}
	return []string{shown, "    " + string(indent) + "^"}
}

// Diagnostics collects the errors and warnings of one compilation, so that all
// are reported at once. The zero value is ready to use.
type Diagnostics struct {
	files    map[string]*File
	errors   []*Diagnostic
	warnings []*Diagnostic
}

// NewDiagnostics returns a collector that quotes lines from files.
func NewDiagnostics(files ...*File) *Diagnostics {
	d := &Diagnostics{}
	for _, f := range files {
		d.AddFile(f)
	}
	return d
}

// AddFile lets later diagnostics quote the lines of f.
func (d *Diagnostics) AddFile(f *File) {
	if d.files == nil {
		d.files = make(map[string]*File)
	}
	d.files[f.Name] = f
}

// Errorf records an error, unless the same message is already at pos. The
// result is never nil, so that notes can be added to it.
func (d *Diagnostics) Errorf(pos Pos, format string, args ...any) *Diagnostic {
	return d.record(&d.errors, &Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...)})
}

// Warnf is like Errorf for a warning.
func (d *Diagnostics) Warnf(pos Pos, format string, args ...any) *Diagnostic {
	return d.record(&d.warnings, &Diagnostic{Pos: pos, Message: fmt.Sprintf(format, args...), Warning: true})
}

func (d *Diagnostics) record(list *[]*Diagnostic, diagnostic *Diagnostic) *Diagnostic {
	repeats := func(old *Diagnostic) bool {
		return old.Pos == diagnostic.Pos && old.Message == diagnostic.Message
	}
	if len(*list) >= MaxErrors || slices.ContainsFunc(*list, repeats) {
		return diagnostic
	}
	f := d.files[diagnostic.Pos.File]
	if f != nil {
		diagnostic.Excerpt = f.Line(diagnostic.Pos.Line)
	}
	*list = append(*list, diagnostic)
	return diagnostic
}

// Failed reports whether there is an error.
func (d *Diagnostics) Failed() bool { return len(d.errors) > 0 }

// Full reports whether MaxErrors is reached, so that a parser may give up.
func (d *Diagnostics) Full() bool { return len(d.errors) >= MaxErrors }

// Warnings returns the warnings in the order of their recording.
func (d *Diagnostics) Warnings() []*Diagnostic { return d.warnings }

// Err returns nil, or a *multierror.Error with a *Diagnostic for each error:
// by line within a file, and files in the order of their first error.
func (d *Diagnostics) Err() error {
	if !d.Failed() {
		return nil
	}
	all := &multierror.Error{ErrorFormat: formatErrors}
	for _, diagnostic := range byPlace(d.errors) {
		all = multierror.Append(all, diagnostic)
	}
	return all
}

func byPlace(list []*Diagnostic) []*Diagnostic {
	rank := make(map[string]int)
	for i, diagnostic := range slices.Backward(list) {
		rank[diagnostic.Pos.File] = i
	}
	return slices.SortedStableFunc(slices.Values(list), func(a, b *Diagnostic) int {
		return cmp.Or(rank[a.Pos.File]-rank[b.Pos.File], a.Pos.Line-b.Pos.Line)
	})
}

func formatErrors(list []error) string {
	lines := make([]string, len(list))
	for i, err := range list {
		lines[i] = err.Error()
	}
	if len(list) >= MaxErrors {
		lines = append(lines, fmt.Sprintf("stopped at the limit of %d errors", MaxErrors))
	}
	return strings.Join(lines, "\n")
}
