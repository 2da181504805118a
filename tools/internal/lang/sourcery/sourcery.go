// Package sourcery compiles Sanjay Sankaran's Sourcery to stage-4 text. Programs
// rewrite themselves, so the result is their cells and a loop that steps them.
package sourcery

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/lower"
)

// Limits.
const (
	MaxCells      = 1 << 20
	MaxMacroDepth = 1000
	MaxExpansion  = 1 << 24 // characters that macros may produce in all

	maxNodes = 4 * MaxCells
	// errorCost is charged to MaxExpansion, so that a bad macro used a million times ends early.
	errorCost = 1000
)

// reference is what each $ adds to a cell.
const reference = 0x400

// Program is Sourcery source with its macros expanded.
type Program struct {
	Cells    []int32
	Lines    []int          // the source line of each cell
	Labels   map[string]int // the cell that each LABEL marks
	Warnings []*source.Diagnostic

	file *source.File
}

// Assemble turns source into cells. The error holds every mistake in it.
func Assemble(file *source.File) (*Program, error) {
	diagnostics := source.NewDiagnostics(file)
	p := parser{
		rest: file.Text(), pos: source.Pos{File: file.Name, Line: 1, Column: 1},
		errors: diagnostics, definitions: map[string]*definition{}, labels: map[string]bool{},
	}
	nodes := p.program()
	e := expander{errors: diagnostics, definitions: p.definitions, endless: map[*definition]bool{}, labels: map[string]labelSite{}}
	e.findEndless(p.inOrder)
	e.expand(nodes)

	program := &Program{file: file, Labels: map[string]int{}}
	for name, m := range e.labels {
		program.Labels[name] = m.cell
	}
	reported := map[source.Pos]bool{}
	for i, w := range e.words {
		if e.halted || diagnostics.Full() {
			break
		}
		value, err := program.cell(w)
		switch {
		case reported[w.pos]:
		case err != nil:
			reported[w.pos] = true
			d := diagnostics.Errorf(w.pos, "%v", err)
			if w.line != w.pos.Line {
				d.Notef(source.Pos{File: file.Name, Line: w.line}, "in the macro used here")
			}
		case i > 0 && w.label != "" && program.Labels[w.label] >= reference:
			reported[w.pos] = true
			diagnostics.Warnf(w.pos, "label %s is at %X; from 400 on, an operand is read as a reference", lower.Quoted(w.label), program.Labels[w.label])
		}
		program.Cells, program.Lines = append(program.Cells, value), append(program.Lines, w.line)
	}
	if err := diagnostics.Err(); err != nil {
		return nil, err
	}
	program.Warnings = diagnostics.Warnings()
	return program, nil
}

// cell = { "$" } ( instruction | [ "#" ] [ "-" ] digits )
func (p *Program) cell(w word) (int32, error) {
	digits := strings.TrimLeft(w.text, "$")
	references := int64(len(w.text) - len(digits))
	digits, decimal := strings.CutPrefix(digits, "#")
	base := 16
	if decimal {
		base = 10
	}
	if w.label != "" {
		address, known := p.Labels[w.label]
		if !known {
			return 0, fmt.Errorf("unknown label %s", lower.Quoted(w.label))
		}
		digits += strconv.FormatInt(int64(address), base)
	}
	value, err := strconv.ParseInt(digits, base, 32)
	code := opcode(digits)
	if code != 0 && !decimal {
		value, err = code, nil
	}
	value += references * reference
	switch {
	case errors.Is(err, strconv.ErrRange) || value > math.MaxInt32:
		return 0, fmt.Errorf("%s does not fit in a cell, which holds -80000000 to 7fffffff", lower.Quoted(w.text))
	case err != nil:
		return 0, badWord(w.text)
	}
	return int32(value), nil
}

func badWord(text string) error {
	for _, r := range text {
		if explanation, ok := source.Lookalike(r); ok {
			return fmt.Errorf("%s holds %s", lower.Quoted(text), explanation)
		}
	}
	return fmt.Errorf("%s is not a hexadecimal number, a #decimal number or one of << <- ++ -- == 0? ->", lower.Quoted(text))
}

// opcode returns the value of an instruction's alias, or 0.
func opcode(alias string) int64 {
	for i, name := range [...]string{"<<", "<-", "++", "==", "--", "0?", "->"} {
		if alias == name {
			return 0xD0 + int64(i)
		}
	}
	return 0
}

func isInstruction(text string) bool { return opcode(text) != 0 }
