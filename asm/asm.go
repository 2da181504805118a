// Package asm assembles NASM syntax to flat binaries and ELF objects, with the
// bytes that NASM gives, and disassembles them again.
package asm

import (
	"io/fs"

	"example.com/bootlab/asm/source"
)

// Options are the settings of one assembly. The zero value is ready to use.
type Options struct {
	// IncludeDirs are searched by %include and incbin, after the current folder
	// and before that of the file that names the include.
	IncludeDirs []string
	// Defines are single-line macros, as NAME or NAME=VALUE.
	Defines []string
	// Preincludes are files to read before the source.
	Preincludes []string
	// Prelude holds lines to read after those, and before the source.
	Prelude []string
	// Warnings are what follows NASM's -w: -NAME, +NAME, +error or +error=NAME.
	Warnings []string
	// Unoptimized is NASM's -O0: jmp is near and an immediate has its full size,
	// unless the source says otherwise.
	Unoptimized bool
	// MinimallyOptimized is NASM's -O1: every jump is near unless the source says
	// otherwise, and an immediate that fits takes a signed byte.
	MinimallyOptimized bool
	// Format is NASM's name for the output: "bin", the default, "elf32", "elf" or "elf64".
	Format string
	// DebugLines gives an object file a DWARF table of lines.
	DebugLines bool
	// These are put around the names of an object file's symbols.
	GlobalPrefix, GlobalSuffix, LocalPrefix, LocalSuffix string
	// AssumeGenerated lets Preprocess take a missing include for a dependency, as -MG does.
	AssumeGenerated bool
	// FS, if set, supplies all included files in place of the host.
	FS fs.FS
	// Listing asks for Program.Listing.
	Listing bool
	// LoadAddress, if set, is the linear address at which the binary will lie.
	// Program.Debug then counts from there if the origin is below 0x500, and so an
	// offset in a segment. Sections with a virtual address always keep it.
	LoadAddress uint64
}

// Program is the result of an assembly.
type Program struct {
	Code []byte // the flat binary or the object file
	// Origin is the address that the source gives to the first byte.
	Origin uint64
	// Debug has the lines that became instructions, and the labels. Code from a
	// macro belongs to the line of the call. It is empty for an object file.
	Debug *source.DebugInfo
	// Symbols holds the value of every label and equ, local ones as "outer.local".
	Symbols map[string]int64
	// Listing shows each line beside its offset and bytes.
	Listing string
	// Includes are the paths of the files that %include and incbin read.
	Includes []string
	// Dependencies are those and the names given to %depend, for a Makefile.
	Dependencies []string
	Warnings     []*source.Diagnostic // in the order in which they arose
}

// Assemble turns a source file into machine code. The error is that of
// source.Diagnostics, and holds every mistake found.
func Assemble(file *source.File, options Options) (*Program, error) {
	a := newAssembler(file, options)
	a.runPasses()
	program := &Program{Debug: &source.DebugInfo{}}
	switch {
	case a.errors > 0:
	case a.isObject():
		program.Code = a.objectFile(file.Name)
	default:
		program.Code, program.Origin, program.Debug = a.flatBinary(), uint64(a.origin), a.debugInfo()
	}
	warnings, err := a.diagnose(file)
	if err != nil {
		return nil, err
	}
	program.Symbols, program.Listing, program.Warnings = a.symbolValues(), a.listing(), warnings
	program.Includes, program.Dependencies = a.files.paths, a.files.dependencies
	return program, nil
}

func (a *assembler) diagnose(file *source.File) (warnings []*source.Diagnostic, err error) {
	diagnostics := source.NewDiagnostics(append(a.files.sources, file)...)
	a.report(diagnostics)
	return diagnostics.Warnings(), diagnostics.Err()
}
