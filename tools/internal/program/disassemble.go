package program

import (
	"bytes"
	"debug/elf"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/usage"
)

// DisassembleOptions are described at tools.DisassembleOptions.
type DisassembleOptions struct {
	Build        Options
	Bits         int
	Origin       *uint64
	Skip, Length uint64
}

// machineCode is bytes, and how to read them.
type machineCode struct {
	bytes []byte
	asm.Disassembly
}

// Disassemble writes machine code as NASM text that assembles to the same
// bytes, or S bytecode as S text. Of an ELF it takes the code around the entry.
func Disassemble(w io.Writer, path string, options DisassembleOptions) error {
	bits := options.Bits
	if bits != 0 && bits != 16 && bits != 32 && bits != 64 {
		return usage.Errorf("--bits takes 16, 32 or 64, not %d", bits)
	}
	in, l, err := identify(path, options.Build.Lang)
	if err != nil && options.Bits != 0 && options.Build.Lang == "" {
		// A few bytes of code can pass for text, but the user has said that they are code.
		in = &lang.Input{Name: path}
		in.Data, err = ReadImage(path)
	}
	if err != nil {
		return err
	}
	if l != nil && l.IsBinaryForm(in.Data) {
		text, err := l.Forms()[l.Name](in, options.Build.forCompiler())
		if err == nil {
			_, err = w.Write(text)
		}
		return err
	}
	code, err := findMachineCode(in, l, &options.Build)
	if err != nil {
		return err
	}
	if options.Skip > uint64(len(code.bytes)) {
		return usage.Errorf("cannot skip %d bytes: %s has %d", options.Skip, path, len(code.bytes))
	}
	code.bytes, code.Origin = code.bytes[options.Skip:], code.Origin+options.Skip
	if options.Length != 0 {
		code.bytes = code.bytes[:min(options.Length, uint64(len(code.bytes)))]
	}
	if options.Bits != 0 {
		code.Mode = x86.Mode(options.Bits)
	}
	if options.Origin != nil {
		for i := range code.Symbols {
			code.Symbols[i].Addr += *options.Origin - code.Origin
		}
		code.Origin = *options.Origin
	}
	return asm.Disassemble(w, code.bytes, code.Disassembly)
}

func findMachineCode(in *lang.Input, l *lang.Language, options *Options) (*machineCode, error) {
	if l == nil {
		return readMachineCode(in.Name, in.Data)
	}
	if err := options.resolve(in.Name, l.Targets...); err != nil {
		return nil, err
	}
	if l.Name == "asm" {
		program, err := lang.AssembleAt(0, in, options.forCompiler())
		if err != nil {
			return nil, explainFailure(in, l, options, err)
		}
		return &machineCode{program.Code, asm.Disassembly{Origin: program.Origin, Symbols: program.Debug.Symbols}}, nil
	}
	out, err := l.Compile(in, options.forCompiler())
	switch {
	case err != nil:
		return nil, explainFailure(in, l, options, err)
	case out.ELF != nil:
		return readELFCode(in.Name, out.ELF)
	case out.Sector != nil:
		return readMachineCode(in.Name, out.Sector)
	}
	return &machineCode{bytes: out.Kernel}, nil
}

func readMachineCode(name string, data []byte) (*machineCode, error) {
	const comOrigin = 0x100
	code := &machineCode{bytes: data}
	switch {
	case IsELF(data):
		return readELFCode(name, data)
	case lang.HasBootSignature(data):
		code.Origin = lang.BootAddress
	case strings.EqualFold(filepath.Ext(name), ".com"):
		code.Origin = comOrigin
	}
	return code, nil
}

// readELFCode takes the section .text or, without one, the segment of the entry.
func readELFCode(name string, data []byte) (*machineCode, error) {
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("%s is not a sound ELF file: %w", name, err)
	}
	code := &machineCode{}
	switch file.Machine {
	case elf.EM_386:
		code.Mode = x86.Mode32
	case elf.EM_X86_64:
		code.Mode = x86.Mode64
	default:
		return nil, fmt.Errorf("%s is an ELF file for %s, not for x86", name, file.Machine)
	}
	var offset, size uint64
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_LOAD && file.Entry-segment.Vaddr < segment.Filesz {
			code.Origin = segment.Vaddr
			offset = segment.Off
			size = segment.Filesz
		}
	}
	text := file.Section(".text")
	if text != nil && text.Type == elf.SHT_PROGBITS {
		code.Origin = text.Addr
		offset = text.Offset
		size = text.FileSize
	}
	if size == 0 || offset > uint64(len(data)) || size > uint64(len(data))-offset {
		return nil, fmt.Errorf("%s has no code, or is cut short", name)
	}
	code.bytes = data[offset : offset+size]
	symbols, _ := file.Symbols() // a stripped file has none
	for _, s := range symbols {
		kind := elf.ST_TYPE(s.Info)
		if (kind == elf.STT_FUNC || kind == elf.STT_NOTYPE) && s.Section != elf.SHN_UNDEF {
			code.Symbols = append(code.Symbols, source.Symbol{Name: s.Name, Addr: s.Value})
		}
	}
	code.Symbols = append(code.Symbols, source.Symbol{Name: "entry", Addr: file.Entry})
	return code, nil
}
