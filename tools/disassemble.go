package tools

import (
	"io"

	"example.com/bootlab/tools/internal/program"
)

// DisassembleOptions say which bytes of a file to read, and as what. The zero
// value suits any file.
type DisassembleOptions struct {
	// Build is for a source, which is compiled first.
	Build Options
	// Bits is 16, 32 or 64. The default is an ELF's own, and else 16.
	Bits int
	// Origin, if not nil, is the address of the first byte shown. By default it
	// is what an ELF or a source says, 7C00h for a boot sector, and 100h for .com.
	Origin *uint64
	// Skip leaves out the first bytes, and Length, if set, all after so many.
	Skip, Length uint64
}

// Disassemble writes machine code as NASM text that assembles to the same
// bytes, or S bytecode as S text. Of an ELF it takes the code around the entry.
func Disassemble(w io.Writer, path string, options DisassembleOptions) error {
	return program.Disassemble(w, path, program.DisassembleOptions{
		Build: options.Build.fields().Options(), Bits: options.Bits, Origin: options.Origin, Skip: options.Skip, Length: options.Length,
	})
}
