package lang

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
)

// forgottenOrigin warns of a boot sector that takes a label's address, has no
// org, and does nothing else about being loaded at 7C00h.
func forgottenOrigin(in *Input, program *asm.Program, options asm.Options) []*source.Diagnostic {
	const largest = 64 << 10 // a larger program is not worth a second assembly
	code := program.Code
	if program.Origin != 0 || len(code) > largest || !HasBootSignature(code) || findsItself(code[:images.SectorSize]) {
		return nil
	}
	// The bytes that an origin changes are addresses. A source with its own `org 0` is refused here.
	file := in.Text()
	text := []byte("org 0x7C00\n")
	for n := range file.Lines {
		text = append(append(text, file.RawLine(n+1)...), '\n')
	}
	moved, err := asm.Assemble(source.New(in.Name, text), options)
	if err != nil || !HasBootSignature(moved.Code) {
		return nil
	}
	var first source.Pos
	for i := range images.SectorSize {
		if code[i] == moved.Code[i] {
			continue
		}
		if code[i] >= BootAddress>>8 {
			return nil // the source adds the address itself
		}
		if first.Line == 0 {
			first, _ = program.Debug.PosAt(BootAddress + uint64(i))
		}
	}
	if first.Line == 0 {
		return nil
	}
	diagnostics := source.NewDiagnostics(file)
	diagnostics.Warnf(first, "with no org, this address counts from 0, but the BIOS loads the sector at 0x7C00; start the source with `org 0x7C00`")
	return diagnostics.Warnings()
}

// findsItself reports whether a sector may work out where it is: it holds its
// segment, calls the next instruction, or uses its address for more than the stack.
func findsItself(sector []byte) bool {
	const movSP, movBP, callNext = 0xBC, 0xBD, "\xE8\x00\x00"
	for i := 1; i+2 <= len(sector); i++ {
		word, opcode := binary.LittleEndian.Uint16(sector[i:]), sector[i-1]
		if word == BootAddress>>4 || word == BootAddress && opcode != movSP && opcode != movBP {
			return true
		}
	}
	return bytes.Contains(sector, []byte(callNext))
}

// wrongKernelOrigin warns of a kernel whose labels will not match where the loader puts it.
func wrongKernelOrigin(in *Input, program *asm.Program) []*source.Diagnostic {
	if uint16(program.Origin) == 0 {
		return nil
	}
	return []*source.Diagnostic{{
		Pos: source.Pos{File: in.Name}, Warning: true,
		Message: fmt.Sprintf("it has `org %#x`, but the loader starts a kernel at 1000:0000, which needs `org 0`", program.Origin),
	}}
}
