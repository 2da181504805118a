// Package object writes relocatable ELF files for i386 and x86-64.
package object

import (
	"debug/elf"
	"encoding/binary"
)

// File is an object file.
type File struct {
	Source   string // the name of the source file
	Is64     bool
	Sections []*Section
	Symbols  []*Symbol
}

type Section struct {
	Name             string
	Type             elf.SectionType
	Flags            elf.SectionFlag
	Align, EntrySize uint64
	Size             uint64 // of a section of the type SHT_NOBITS
	Data             []byte // of any other
	Relocations      []Relocation

	index      int
	link, info uint32
}

type Symbol struct {
	Name        string
	Section     *Section
	Index       elf.SectionIndex // where there is no Section: SHN_UNDEF, SHN_ABS or SHN_COMMON
	Value, Size uint64
	Binding     elf.SymBind
	Type        elf.SymType
	Visibility  elf.SymVis

	index int
}

// Relocation refers to a symbol, to the start of a section, or to neither.
type Relocation struct {
	Offset  uint64
	Size    uint8  // of the field
	Type    uint32 // an elf.R_386 or elf.R_X86_64
	Symbol  *Symbol
	Section *Section
	Addend  int64
}

// Put fills a field with the low bytes of a value.
func Put(field []byte, value int64) {
	for i := range field {
		field[i] = byte(value >> (8 * i))
	}
}

// buffer holds little-endian fields.
type buffer []byte

func (b *buffer) u8(values ...byte) { *b = append(*b, values...) }
func (b *buffer) u16(n int)         { *b = binary.LittleEndian.AppendUint16(*b, uint16(n)) }
func (b *buffer) u32(n uint32)      { *b = binary.LittleEndian.AppendUint32(*b, n) }

// word writes a field as wide as an address.
func (b *buffer) word(size int, n uint64) {
	*b = binary.LittleEndian.AppendUint64(*b, n)[:len(*b)+size]
}

// text writes a string with its terminator, and returns its offset.
func (b *buffer) text(s string) uint32 {
	offset := len(*b)
	*b = append(append(*b, s...), 0)
	return uint32(offset)
}

func (b *buffer) align(to int) { *b = append(*b, make([]byte, -len(*b)&(to-1))...) }

func (f *File) wordSize() int {
	if f.Is64 {
		return 8
	}
	return 4
}

// Bytes returns the file's contents. It writes the addends into the sections' data.
func (f *File) Bytes() []byte {
	sectionNames := &Section{Name: ".shstrtab", Type: elf.SHT_STRTAB, Align: 1}
	symbols := &Section{Name: ".symtab", Type: elf.SHT_SYMTAB, Align: uint64(f.wordSize())}
	symbolNames := &Section{Name: ".strtab", Type: elf.SHT_STRTAB, Align: 1}
	all := append(append([]*Section{{}}, f.Sections...), sectionNames, symbols, symbolNames)
	for i, s := range all {
		s.index = i
	}
	f.fillSymbolTable(symbols, symbolNames)
	for _, s := range f.Sections {
		if len(s.Relocations) > 0 {
			all = append(all, f.relocationTable(s, symbols))
		}
	}
	var names buffer
	nameOffsets := make([]uint32, len(all))
	for i, s := range all {
		nameOffsets[i] = names.text(s.Name)
	}
	sectionNames.Data = names

	const dataAlign = 16
	out := make(buffer, len(f.header(0, 0, 0)))
	var headers buffer
	for i, s := range all {
		offset := 0
		if s.Type != elf.SHT_NULL {
			out.align(dataAlign)
			offset = len(out)
		}
		out.u8(s.Data...)
		f.appendSectionHeader(&headers, s, nameOffsets[i], offset)
	}
	out.align(dataAlign)
	copy(out, f.header(len(out), len(all), sectionNames.index))
	return append(out, headers...)
}

func (f *File) header(sectionsAt, sections, namesIndex int) buffer {
	class, machine, size, sectionSize := elf.ELFCLASS32, elf.EM_386, 52, 40
	if f.Is64 {
		class, machine, size, sectionSize = elf.ELFCLASS64, elf.EM_X86_64, 64, 64
	}
	b := buffer(elf.ELFMAG)
	b.u8(byte(class), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT))
	b.align(elf.EI_NIDENT)
	b.u16(int(elf.ET_REL))
	b.u16(int(machine))
	b.u32(uint32(elf.EV_CURRENT))
	b.word(f.wordSize(), 0) // no entry point
	b.word(f.wordSize(), 0) // no program headers
	b.word(f.wordSize(), uint64(sectionsAt))
	b.u32(0) // flags
	b.u16(size)
	b.u32(0) // the size and number of program headers
	b.u16(sectionSize)
	b.u16(sections)
	b.u16(namesIndex)
	return b
}

func (f *File) appendSectionHeader(b *buffer, s *Section, name uint32, offset int) {
	size := uint64(len(s.Data))
	if s.Type == elf.SHT_NOBITS {
		size = s.Size
	}
	b.u32(name)
	b.u32(uint32(s.Type))
	b.word(f.wordSize(), uint64(s.Flags))
	b.word(f.wordSize(), 0) // the address
	b.word(f.wordSize(), uint64(offset))
	b.word(f.wordSize(), size)
	b.u32(s.link)
	b.u32(s.info)
	b.word(f.wordSize(), s.Align)
	b.word(f.wordSize(), s.EntrySize)
}

// sectionSymbols is the index of a section's symbol less that of the section:
// they follow the null symbol and that of the file.
const sectionSymbols = 1

// fillSymbolTable writes the local symbols first, as the format demands.
func (f *File) fillSymbolTable(table, names *Section) {
	all := []*Symbol{{}, {Name: f.Source, Type: elf.STT_FILE, Index: elf.SHN_ABS}}
	for _, s := range f.Sections {
		all = append(all, &Symbol{Type: elf.STT_SECTION, Section: s})
	}
	var globals []*Symbol
	for _, s := range f.Symbols {
		if s.Binding == elf.STB_LOCAL {
			all = append(all, s)
		} else {
			globals = append(globals, s)
		}
	}
	table.link, table.info = uint32(names.index), uint32(len(all))
	all = append(all, globals...)
	entries, text := buffer{}, buffer{0}
	for i, s := range all {
		s.index = i
		var name uint32
		if s.Name != "" {
			name = text.text(s.Name)
		}
		f.appendSymbol(&entries, s, name)
	}
	table.Data, table.EntrySize, names.Data = entries, uint64(len(entries)/len(all)), text
}

func (f *File) appendSymbol(b *buffer, s *Symbol, name uint32) {
	section := int(s.Index)
	if s.Section != nil {
		section = s.Section.index
	}
	b.u32(name)
	if !f.Is64 {
		b.word(4, s.Value)
		b.word(4, s.Size)
	}
	b.u8(elf.ST_INFO(s.Binding, s.Type), byte(s.Visibility))
	b.u16(section)
	if f.Is64 {
		b.word(8, s.Value)
		b.word(8, s.Size)
	}
}

// relocationTable lists a section's relocations. On i386 an addend stands in the
// field itself, and on x86-64 in the table.
func (f *File) relocationTable(s, symbols *Section) *Section {
	var entries buffer
	for _, r := range s.Relocations {
		var symbol uint32
		if r.Symbol != nil {
			symbol = uint32(r.Symbol.index)
		} else if r.Section != nil {
			symbol = uint32(r.Section.index + sectionSymbols)
		}
		field := s.Data[r.Offset:][:r.Size]
		entries.word(f.wordSize(), r.Offset)
		if f.Is64 {
			entries.word(8, elf.R_INFO(symbol, r.Type))
			entries.word(8, uint64(r.Addend))
			clear(field)
		} else {
			entries.u32(elf.R_INFO32(symbol, r.Type))
			Put(field, r.Addend)
		}
	}
	table := &Section{
		Name: ".rel" + s.Name, Type: elf.SHT_REL, Align: uint64(f.wordSize()), EntrySize: uint64(len(entries) / len(s.Relocations)),
		Data: entries, link: uint32(symbols.index), info: uint32(s.index),
	}
	if f.Is64 {
		table.Name, table.Type = ".rela"+s.Name, elf.SHT_RELA
	}
	return table
}
