package source

import (
	"cmp"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/ianlancetaylor/demangle"
)

// maxObjectSection bounds a section once it is unpacked.
const maxObjectSection = 1 << 30

// Object is an x86 ELF file from any toolchain, used for its symbol table and
// its DWARF. These are read when first asked for, so a run that needs no names pays nothing.
type Object struct {
	// Name is the file's path.
	Name string
	// ELF is the file, of which only the headers have been read.
	ELF *elf.File
	// Offset is added to each of its addresses. Set it before the first call of Info.
	Offset uint64

	once sync.Once
	info DebugInfo
	err  error
}

// NewObject reads the headers of an ELF file. It keeps file for the rest.
func NewObject(name string, file io.ReaderAt) (object *Object, err error) {
	defer recoverAsError(&err)
	var magic [len(elf.ELFMAG)]byte
	_, err = file.ReadAt(magic[:], 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(magic[:]) != elf.ELFMAG {
		return nil, fmt.Errorf("%s is no ELF file; symbols are in the file that the linker writes, not in a flat binary made from it", name)
	}
	parsed, err := elf.NewFile(file)
	if err != nil {
		return nil, fmt.Errorf("%s is a damaged ELF file: %w", name, err)
	}
	if parsed.Machine != elf.EM_386 && parsed.Machine != elf.EM_X86_64 && parsed.Machine != elf.EM_NONE {
		return nil, fmt.Errorf("%s is for another processor than the x86: %v", name, parsed.Machine)
	}
	for _, section := range parsed.Sections {
		if section.Type != elf.SHT_NOBITS && section.Size > maxObjectSection {
			return nil, fmt.Errorf("the section %q of %s is larger than the limit of %d MiB", section.Name, name, maxObjectSection>>20)
		}
	}
	return &Object{Name: name, ELF: parsed}, nil
}

// recoverAsError is deferred around debug/elf and debug/dwarf, which say that they may panic on malformed input.
func recoverAsError(err *error) {
	problem := recover()
	if problem != nil {
		*err = fmt.Errorf("the file is damaged: %v", problem)
	}
}

// Info returns the file's sections, symbols, lines and inlined calls: of a damaged file, as much as could be read.
func (o *Object) Info() *DebugInfo {
	o.once.Do(func() {
		o.err = o.read()
		o.info.Lines = withoutOverlaps(o.info.Lines)
	})
	return &o.info
}

// Err tells why Info lacks some of what the file has, if it does.
func (o *Object) Err() error {
	o.Info()
	return o.err
}

func (o *Object) read() (err error) {
	defer recoverAsError(&err)
	return errors.Join(o.readSections(), o.readSymbols(), o.readDWARF())
}

// placed reports whether a section has an address. In a file that is not linked yet, only .text is given one.
func (o *Object) placed(section *elf.Section) bool {
	inMemory := section.Flags&elf.SHF_ALLOC != 0 && section.Flags&elf.SHF_TLS == 0
	return inMemory && (o.ELF.Type != elf.ET_REL || section.Name == ".text")
}

func (o *Object) readSections() error {
	for _, section := range o.ELF.Sections {
		if !o.placed(section) || section.Size == 0 {
			continue
		}
		placed := Section{Addr: o.moved(section.Addr), Size: section.Size, Load: o.moved(o.loadAddress(section.Addr))}
		if section.Type == elf.SHT_PROGBITS {
			contents, err := section.Data()
			if err != nil {
				return fmt.Errorf("cannot read the section %q: %w", section.Name, err)
			}
			placed.Bytes = contents
		}
		o.info.Sections = append(o.info.Sections, placed)
	}
	return nil
}

func (o *Object) moved(addr uint64) uint64 { return addr + o.Offset }

func (o *Object) loadAddress(addr uint64) uint64 {
	for _, segment := range o.ELF.Progs {
		if segment.Type == elf.PT_LOAD && addr-segment.Vaddr < segment.Memsz {
			return addr - segment.Vaddr + segment.Paddr
		}
	}
	return addr
}

func (o *Object) readSymbols() error {
	symbols, err := o.ELF.Symbols()
	if errors.Is(err, elf.ErrNoSymbols) {
		symbols, err = o.ELF.DynamicSymbols()
	}
	if err != nil && !errors.Is(err, elf.ErrNoSymbols) {
		return fmt.Errorf("cannot read the symbol table: %w", err)
	}
	kinds := map[elf.SymType]SymbolKind{elf.STT_NOTYPE: Label, elf.STT_FUNC: Function, elf.STT_OBJECT: Variable}
	clone := regexp.MustCompile(`(\.(constprop|isra|part|cold|lto_priv|llvm)(\.\d+)?)+$`)
	for _, symbol := range symbols {
		kind, named := kinds[elf.ST_TYPE(symbol.Info)]
		index := int(symbol.Section)
		if !named || symbol.Name == "" || index >= len(o.ELF.Sections) || !o.placed(o.ELF.Sections[index]) {
			continue
		}
		name := symbol.Name
		if strings.Contains(name, ".") { // an optimizer's copy of a function goes by the function's name
			name = clone.ReplaceAllString(name, "")
		}
		if kind == Function && symbol.Size == 0 { // as in assembly with .type and no .size
			kind = Label
		}
		o.info.Symbols = append(o.info.Symbols, Symbol{Name: sourceName(name), Kind: kind, Addr: o.moved(symbol.Value), Size: symbol.Size})
	}
	slices.SortStableFunc(o.info.Symbols, func(a, b Symbol) int { return cmp.Compare(a.Addr, b.Addr) })
	return nil
}

// sourceName undoes the mangling of C++ and Rust.
func sourceName(name string) string {
	const longestName = 10 // as a power of two
	if !strings.HasPrefix(name, "_Z") && !strings.HasPrefix(name, "_R") {
		return name
	}
	return demangle.Filter(name, demangle.NoParams, demangle.MaxLength(longestName))
}

// withoutOverlaps sorts lines. Where two claim an address, the one that starts later gets it.
func withoutOverlaps(lines []Line) []Line {
	slices.SortStableFunc(lines, func(a, b Line) int { return cmp.Compare(a.Addr, b.Addr) })
	for i := 1; i < len(lines); i++ {
		lines[i-1].Size = min(lines[i-1].Size, lines[i].Addr-lines[i-1].Addr)
	}
	return slices.DeleteFunc(lines, func(l Line) bool { return l.Size == 0 })
}
