package machine

import (
	"bytes"
	"debug/elf"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/usage"
)

// maxSymbolFile has room for a Linux kernel with its DWARF.
const maxSymbolFile = 1 << 30

// splitSymbolFile reads FILE[@ADDRESS]. A file whose own name has an @ is taken whole.
func splitSymbolFile(value string) (path, address string) {
	at := strings.LastIndexByte(value, '@')
	if _, err := os.Stat(value); err == nil || at < 0 {
		return value, ""
	}
	return value[:at], value[at+1:]
}

// loadSymbols replaces the program by a copy whose symbols include those of --symbol-file, and a kernel's own.
func (c *Config) loadSymbols() error {
	var objects []*source.Object
	for _, value := range c.SymbolFiles {
		object, err := openSymbolFile(splitSymbolFile(value))
		if err != nil {
			return fmt.Errorf("--symbol-file: %w", err)
		}
		objects = append(objects, object)
	}
	own := c.kernelObject()
	if own != nil {
		objects = append(objects, own)
	}
	if objects == nil {
		return nil
	}
	var debug source.DebugInfo
	if c.Program.Debug != nil {
		debug = *c.Program.Debug
	}
	debug.Objects = slices.Concat(objects, debug.Objects)
	extended := *c.Program
	extended.Debug = &debug
	extended.Inputs = slices.Clone(extended.Inputs)
	for _, object := range objects {
		extended.Inputs = append(extended.Inputs, object.Name)
	}
	c.Program = &extended
	return nil
}

// kernelObject returns the kernel's own ELF file, or nil. A kernel runs whatever state its sections are in.
func (c *Config) kernelObject() *source.Object {
	p := c.Program
	named := func(path string) bool { return usage.SameFile(path, p.Name) }
	if p.Kernel == nil || !p.Verbatim || slices.ContainsFunc(c.SymbolFiles, named) {
		return nil
	}
	object, err := source.NewObject(p.Name, bytes.NewReader(p.Image))
	if err != nil || !hasSymbols(object.ELF) {
		return nil
	}
	return object
}

func hasSymbols(file *elf.File) bool {
	return file.SectionByType(elf.SHT_SYMTAB) != nil || file.SectionByType(elf.SHT_DYNSYM) != nil || file.Section(".debug_info") != nil
}

// openSymbolFile moves the file so that its .text lies at the address, as gdb's add-symbol-file does.
func openSymbolFile(path, address string) (*source.Object, error) {
	data, err := source.ReadBytes(path, maxSymbolFile)
	if err != nil {
		return nil, err
	}
	object, err := source.NewObject(path, bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	file := object.ELF
	if !hasSymbols(file) {
		return nil, fmt.Errorf("%s has no symbols; name the file as it was before strip, or link it without -s", path)
	}
	if address == "" {
		return object, nil
	}
	start, err := strconv.ParseUint(address, 0, 64)
	if err != nil {
		return nil, fmt.Errorf("%q is no address; write one such as %s@0x7c00", address, path)
	}
	text := file.Section(".text")
	if text == nil {
		return nil, fmt.Errorf("%s has no .text section to put at %s", path, address)
	}
	object.Offset = start - text.Addr
	return object, nil
}
