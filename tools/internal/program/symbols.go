package program

import (
	"debug/elf"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/unwind"
)

// Symbols returns an ELF file with the program's symbols, lines and frames, for
// gdb beside bootlab or QEMU. Its addresses are linear.
func (p *Program) Symbols() ([]byte, error) {
	switch {
	case p.Target == lang.TargetELF:
		return p.Image, nil
	case p.Debug == nil:
		return nil, fmt.Errorf("%s has no symbols: they come from a source in assembly, stage 4, Sourcery, BL or S", p.Name)
	case len(p.Debug.Code) > 0:
		return images.Symbols(unwind.Describe(p.Debug), p.symbolBits())
	}
	return images.Symbols(p.Debug, 16)
}

// HasSymbols reports whether Symbols has any. Those of other ELF files do not count.
func (p *Program) HasSymbols() bool {
	return !p.OnPC() || p.Debug != nil && len(p.Debug.Lines)+len(p.Debug.Symbols) > 0
}

// SymbolFile returns the absolute path of a file for gdb, which it writes to a
// folder if need be. Even one with no symbols keeps gdb from warning that it has none.
func (p *Program) SymbolFile(folder string) (string, error) {
	if p.Verbatim && !p.OnPC() {
		return filepath.Abs(p.Name)
	}
	name := "no-symbols"
	data, err := images.Symbols(nil, 16)
	if p.HasSymbols() {
		name = "program"
		data, err = p.Symbols()
	}
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

// HasHighAddresses reports whether the program, or an ELF file that comes with it, has an address beyond 32 bits.
func (p *Program) HasHighAddresses() bool {
	if p.Debug == nil {
		return false
	}
	high := func(section *elf.Section) bool { return section.Addr>>32 != 0 }
	return p.symbolBits() == 64 || slices.ContainsFunc(p.Debug.Objects, func(o *source.Object) bool { return slices.ContainsFunc(o.ELF.Sections, high) })
}

// symbolBits is that of the boot sector, unless an address needs more.
func (p *Program) symbolBits() int {
	for _, code := range p.Debug.Code {
		if code.Addr+uint64(len(code.Bytes)) > 1<<32 {
			return 64
		}
	}
	symbols := p.Debug.Symbols
	if len(symbols) > 0 && symbols[len(symbols)-1].Addr >= 1<<32 {
		return 64
	}
	return 16
}
