package kernel

import (
	"bytes"
	"cmp"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// elfFile is an ELF file of either class, with its tables widened to 64 bits.
type elfFile struct {
	data     []byte
	is64     bool
	header   elf.Header64
	loads    []elf.Prog64    // those of type PT_LOAD that take up memory
	sections []elf.Section64 // nil if the table is damaged, since no loader needs it
}

var errNotELF = errors.New("not an ELF file")

func decode[T any](file []byte, offset uint64) (value T, ok bool) {
	if offset > uint64(len(file)) {
		return value, false
	}
	_, err := binary.Decode(file[offset:], le, &value)
	return value, err == nil
}

func parseELF(file []byte) (*elfFile, error) {
	if !bytes.HasPrefix(file, []byte(elf.ELFMAG)) {
		return nil, errNotELF
	}
	f := &elfFile{data: file}
	if !f.readHeader() {
		return nil, errors.New("its ELF header is cut short")
	}
	machine := elf.Machine(f.header.Machine)
	if machine != elf.EM_386 && machine != elf.EM_X86_64 {
		return nil, fmt.Errorf("it is an ELF file for %v, not for x86; use a compiler for i686 or x86-64", machine)
	}
	for i := range uint64(f.header.Phnum) {
		p, ok := f.programHeader(f.header.Phoff + i*uint64(f.header.Phentsize))
		if !ok {
			return nil, errors.New("its ELF program headers lie past the end of the file")
		}
		if elf.ProgType(p.Type) == elf.PT_LOAD && p.Memsz > 0 {
			f.loads = append(f.loads, p)
		}
	}
	f.readSections()
	return f, nil
}

func (f *elfFile) readHeader() (ok bool) {
	h, ok := decode[elf.Header32](f.data, 0)
	f.is64 = elf.Class(h.Ident[elf.EI_CLASS]) == elf.ELFCLASS64
	if f.is64 {
		f.header, ok = decode[elf.Header64](f.data, 0)
		return ok
	}
	f.header = elf.Header64{
		Type: h.Type, Machine: h.Machine, Entry: uint64(h.Entry),
		Phoff: uint64(h.Phoff), Phentsize: h.Phentsize, Phnum: h.Phnum,
		Shoff: uint64(h.Shoff), Shentsize: h.Shentsize, Shnum: h.Shnum, Shstrndx: h.Shstrndx,
	}
	return ok
}

func (f *elfFile) programHeader(offset uint64) (elf.Prog64, bool) {
	if f.is64 {
		return decode[elf.Prog64](f.data, offset)
	}
	p, ok := decode[elf.Prog32](f.data, offset)
	return elf.Prog64{
		Type: p.Type, Flags: p.Flags, Off: uint64(p.Off), Vaddr: uint64(p.Vaddr), Paddr: uint64(p.Paddr),
		Filesz: uint64(p.Filesz), Memsz: uint64(p.Memsz),
	}, ok
}

func (f *elfFile) sectionHeader(offset uint64) (elf.Section64, bool) {
	if f.is64 {
		return decode[elf.Section64](f.data, offset)
	}
	s, ok := decode[elf.Section32](f.data, offset)
	return elf.Section64{
		Name: s.Name, Type: s.Type, Flags: uint64(s.Flags), Addr: uint64(s.Addr), Off: uint64(s.Off), Size: uint64(s.Size),
	}, ok
}

func (f *elfFile) readSections() {
	size := binary.Size(elf.Section32{})
	if f.is64 {
		size = binary.Size(elf.Section64{})
	}
	if int(f.header.Shentsize) != size {
		return
	}
	for i := range uint64(f.header.Shnum) {
		s, ok := f.sectionHeader(f.header.Shoff + i*uint64(size))
		if !ok {
			f.sections = nil
			return
		}
		f.sections = append(f.sections, s)
	}
}

// sectionAt returns the section that holds an offset of the file, and its name.
func (f *elfFile) sectionAt(offset int) (section elf.Section64, name string) {
	const maxName = 64
	if f == nil || int(f.header.Shstrndx) >= len(f.sections) {
		return section, ""
	}
	table := f.sections[f.header.Shstrndx]
	names, _ := part(f.data, table.Off, table.Size)
	for _, s := range f.sections {
		if elf.SectionType(s.Type) != elf.SHT_NOBITS && uint64(offset)-s.Off < s.Size && uint64(s.Name) < uint64(len(names)) {
			text, _, _ := bytes.Cut(names[s.Name:], []byte{0})
			return s, string(text[:min(len(text), maxName)])
		}
	}
	return section, ""
}

// contentStart is the offset in the file of the first thing that is loaded, the file's own headers aside.
func (f *elfFile) contentStart() uint64 {
	start := uint64(len(f.data))
	for _, s := range f.sections {
		if elf.SectionFlag(s.Flags)&elf.SHF_ALLOC != 0 && elf.SectionType(s.Type) != elf.SHT_NOBITS {
			start = min(start, s.Off)
		}
	}
	if f.sections == nil && len(f.loads) > 0 {
		return f.loads[0].Off
	}
	return start
}

// looksLikeProgram reports whether the file is laid out as linkers do for
// Linux: its headers are mapped with it, at an address that a process can have.
func (f *elfFile) looksLikeProgram() bool {
	const lowestLinkAddress, userSpaceEnd = 0x200000, 1 << 47
	if len(f.loads) == 0 {
		return false
	}
	first := f.loads[0]
	if first.Off != 0 || first.Vaddr >= userSpaceEnd {
		return false
	}
	return first.Vaddr >= lowestLinkAddress || elf.Type(f.header.Type) == elf.ET_DYN
}

// embedsKernel reports whether a Multiboot header is only data of a 64-bit
// Linux program. A kernel's own starts its code, or has a section to itself.
func (f *elfFile) embedsKernel(header int) bool {
	if f == nil || !f.is64 || !f.looksLikeProgram() {
		return false
	}
	section, name := f.sectionAt(header)
	startsCode := section.Off == uint64(header) && elf.SectionFlag(section.Flags)&elf.SHF_EXECINSTR != 0
	return !startsCode && !strings.Contains(name, "boot") && !strings.Contains(name, "header")
}

// physicalHint is the way out for a kernel that names only its virtual addresses.
const physicalHint = "give its sections physical addresses with AT(...) in the linker script"

func (f *elfFile) segments() ([]Segment, error) {
	if elf.Type(f.header.Type) == elf.ET_REL {
		return nil, errors.New("it is an object file; link it with ld first")
	}
	if len(f.loads) == 0 {
		return nil, errors.New("its ELF program headers load nothing")
	}
	var segments []Segment
	for _, p := range f.loads {
		data, ok := part(f.data, p.Off, min(p.Filesz, p.Memsz))
		if !ok && p.Filesz > 0 {
			return nil, fmt.Errorf("the file is cut short: its segment for %#x lies past the end", p.Paddr)
		}
		if p.Paddr >= addressSpace || p.Memsz >= addressSpace-p.Paddr {
			return nil, fmt.Errorf("its segment at %#x is not below 4 GiB, where Multiboot loads; %s", p.Paddr, physicalHint)
		}
		segments = append(segments, Segment{Address: uint32(p.Paddr), Size: uint32(p.Memsz), Data: data})
	}
	slices.SortStableFunc(segments, func(a, b Segment) int { return cmp.Compare(a.Address, b.Address) })
	return segments, nil
}

// physicalEntry finds the entry point, which kernels give as a virtual or as a physical address.
func (f *elfFile) physicalEntry() uint64 {
	for _, p := range f.loads {
		offset := f.header.Entry - p.Vaddr
		if offset < p.Filesz {
			return p.Paddr + offset
		}
	}
	return f.header.Entry
}
