// Package stage4 compiles the stage-4 language of pommicket's bootstrap project
// to a Linux executable, or to 8086 code that boots. docs/stage4.md describes
// the language.
package stage4

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/amd64"
	"example.com/bootlab/tools/internal/lang/stage4/i8086"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// Target is the machine that a program is compiled for.
type Target uint8

// The targets.
const (
	Linux Target = iota // x86-64
	Boot                // a PC with an 8086 or later, and no operating system
)

// Program is a compiled program.
type Program struct {
	// Code is an ELF file for Linux, and the file that the loader starts for Boot.
	Code     []byte
	Debug    *source.DebugInfo
	Warnings []*source.Diagnostic
	Includes []string // the other files that were read

	linked *object.Linked
}

// Assembly returns the generated code as NASM text.
func (p *Program) Assembly() string { return p.linked.Assembly() }

// Compile compiles a file, and any that it includes. The error lists every
// fault that was found.
func Compile(file *source.File, target Target) (*Program, error) {
	diagnostics := source.NewDiagnostics()
	parser := syntax.NewParser(diagnostics)
	parsed := parser.Parse(file)
	if target == Boot {
		i8086.CheckMachineCode(parsed, diagnostics)
	}
	if err := diagnostics.Err(); err != nil {
		return nil, err
	}
	p := &Program{Warnings: diagnostics.Warnings(), Includes: parser.Includes()}
	var err error
	if target == Linux {
		p.Code, p.linked, err = amd64.Compile(parsed)
	} else if p.linked, err = i8086.Compile(parser, parsed, diagnostics); err == nil {
		p.Code = p.linked.Code
	}
	if err != nil {
		return nil, err
	}
	p.Debug = p.linked.Debug
	return p, nil
}
