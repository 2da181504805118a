package asm

import (
	"fmt"
	"strings"

	"example.com/bootlab/asm/source"
)

// Preprocessed is the result of Preprocess.
type Preprocessed struct {
	// Text is the source with its macros expanded and its includes put in. Marks
	// of the form "%line 7+1 FILE" say where its lines came from.
	Text string
	// Dependencies are as in Program.
	Dependencies []string
	Warnings     []*source.Diagnostic // of the preprocessor
}

// Preprocess runs only the preprocessor, as "nasm -E" does: a line that would
// not assemble is no error. The error is as for Assemble.
func Preprocess(file *source.File, options Options) (*Preprocessed, error) {
	a := newAssembler(file, options)
	a.transcript = &transcript{}
	a.runPasses()
	warnings, err := a.diagnose(file)
	if err != nil {
		return nil, err
	}
	return &Preprocessed{a.transcript.text.String(), a.files.dependencies, warnings}, nil
}

// transcript is the text that leaves the preprocessor.
type transcript struct {
	text strings.Builder
	next source.Pos // of the line that would follow without a mark
}

func (t *transcript) add(pos source.Pos, tokens []token) {
	const longestGap = 3 // of blank lines; a mark stands for more
	gap := pos.Line - t.next.Line
	if pos.File == t.next.File && gap >= 0 && gap <= longestGap {
		t.text.WriteString(strings.Repeat("\n", gap))
	} else {
		name := pos.File
		if strings.ContainsAny(name, " \t;'\"`") {
			name = quoted(name).text
		}
		fmt.Fprintf(&t.text, "%%line %d+1 %s\n", pos.Line, name)
	}
	if len(tokens) > 0 && tokens[0].spaced {
		t.text.WriteByte(' ')
	}
	t.text.WriteString(join(tokens) + "\n")
	t.next = source.Pos{File: pos.File, Line: pos.Line + 1}
}

// assembleLine hands a finished line to the parser. For Preprocess too the parser
// must see it, since macros can ask for labels, the mode and the section.
func (p *preprocessor) assembleLine(tokens []token) {
	a := p.a
	if a.transcript != nil {
		a.transcript.add(a.at.line.shown, tokens)
		a.muted = true
	}
	a.parser.line(tokens)
	a.muted = false
}
