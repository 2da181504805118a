package object

import (
	"debug/dwarf"
	"debug/elf"
	"encoding/binary"
)

// Line says that the code from an offset on came from a line of a file.
type Line struct {
	Section *Section
	Offset  uint64
	File    string
	Number  int
}

// Numbers from the DWARF 3 standard.
const (
	dwarfVersion = 3

	formAddr   = 0x01
	formData2  = 0x05
	formData4  = 0x06
	formString = 0x08

	languageAssembler = 0x8001 // DW_LANG_Mips_Assembler, which every assembler uses

	lineExtended    = 0
	lineCopy        = 1
	lineAdvancePC   = 2
	lineAdvanceLine = 3
	lineSetFile     = 4
	lineEndSequence = 1 // extended
	lineSetAddress  = 2 // extended
)

// debugSection is a section that is being written.
type debugSection struct {
	buffer
	*Section
	file *File
}

func (f *File) addDebugSection(name string) *debugSection {
	s := &Section{Name: name, Type: elf.SHT_PROGBITS, Align: 1}
	f.Sections = append(f.Sections, s)
	return &debugSection{Section: s, file: f}
}

// reference writes a field of size bytes for a place in a section.
func (d *debugSection) reference(size int, target *Section, offset uint64) {
	kind := uint32(elf.R_386_32)
	if size == 8 {
		kind = uint32(elf.R_X86_64_64)
	} else if d.file.Is64 {
		kind = uint32(elf.R_X86_64_32)
	}
	d.Relocations = append(d.Relocations,
		Relocation{Offset: uint64(len(d.buffer)), Size: uint8(size), Type: kind, Section: target, Addend: int64(offset)})
	d.word(size, 0)
}

// startLength leaves room for a length. The function returned sets it to what has been written since.
func (b *buffer) startLength() (finish func()) {
	b.u32(0)
	start := len(*b)
	return func() { binary.LittleEndian.PutUint32((*b)[start-4:], uint32(len(*b)-start)) }
}

func (b *buffer) uleb(n uint64) { *b = binary.AppendUvarint(*b, n) }

func (b *buffer) sleb(n int) {
	for n < -0x40 || n >= 0x40 {
		b.u8(byte(n) | 0x80)
		n >>= 7
	}
	b.u8(byte(n) & 0x7F)
}

// AddDWARF adds a compilation unit with a table of lines. Those of one section must be
// in order of offset. Names of files count from the directory.
func (f *File) AddDWARF(directory string, lines []Line) {
	if len(lines) == 0 {
		return
	}
	var code []*Section
	bySection := map[*Section][]Line{}
	for _, l := range lines {
		if bySection[l.Section] == nil {
			code = append(code, l.Section)
		}
		bySection[l.Section] = append(bySection[l.Section], l)
	}
	table := f.addDebugSection(".debug_line")
	finish := table.startLength()
	files := table.lineHeader(lines)
	for _, s := range code {
		table.lineSequence(bySection[s], files)
	}
	finish()
	table.Data = table.buffer
	f.addCompilationUnit(directory, table.Section, code)
}

// lineHeader returns the number that it gave to each file.
func (d *debugSection) lineHeader(lines []Line) map[string]uint64 {
	d.u16(dwarfVersion)
	finish := d.startLength()
	const instructionLength, isStatement, lineBase, lineRange = 1, 1, 0, 1 // no special opcode is used
	operandCounts := []byte{0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1}
	d.u8(instructionLength, isStatement, lineBase, lineRange, byte(len(operandCounts)+1))
	d.u8(operandCounts...)
	d.u8(0) // no include directories
	files := map[string]uint64{}
	for _, l := range lines {
		if files[l.File] == 0 {
			files[l.File] = uint64(len(files) + 1)
			if l.File == "" {
				l.File = "?" // an empty name would end the list
			}
			d.text(l.File)
			d.u8(0, 0, 0) // directory, time and size
		}
	}
	d.u8(0)
	finish()
	return files
}

func (d *debugSection) lineSequence(lines []Line, files map[string]uint64) {
	section, size := lines[0].Section, d.file.wordSize()
	file, number, offset := uint64(1), 1, lines[0].Offset
	d.u8(lineExtended, byte(1+size), lineSetAddress)
	d.reference(size, section, offset)
	for _, l := range lines {
		if files[l.File] != file {
			file = files[l.File]
			d.u8(lineSetFile)
			d.uleb(file)
		}
		d.u8(lineAdvancePC)
		d.uleb(l.Offset - offset)
		d.u8(lineAdvanceLine)
		d.sleb(l.Number - number)
		d.u8(lineCopy)
		number, offset = l.Number, l.Offset
	}
	d.u8(lineAdvancePC)
	d.uleb(uint64(len(section.Data)) - offset)
	d.u8(lineExtended, 1, lineEndSequence)
}

func (f *File) addCompilationUnit(directory string, lines *Section, code []*Section) {
	const abbreviation, noChildren = 1, 0
	size := f.wordSize()
	info, abbrev := f.addDebugSection(".debug_info"), f.addDebugSection(".debug_abbrev")
	declare := func(attribute dwarf.Attr, form byte) { abbrev.u8(byte(attribute), form) }
	finish := info.startLength()
	info.u16(dwarfVersion)
	info.reference(4, abbrev.Section, 0)
	info.u8(byte(size), abbreviation)
	abbrev.u8(abbreviation, byte(dwarf.TagCompileUnit), noChildren)

	declare(dwarf.AttrName, formString)
	info.text(f.Source)
	declare(dwarf.AttrCompDir, formString)
	info.text(directory)
	declare(dwarf.AttrProducer, formString)
	info.text("bootlab asm")
	declare(dwarf.AttrLanguage, formData2)
	info.u16(languageAssembler)
	declare(dwarf.AttrStmtList, formData4)
	info.reference(4, lines, 0)
	declare(dwarf.AttrLowpc, formAddr)
	if len(code) == 1 {
		info.reference(size, code[0], 0)
		declare(dwarf.AttrHighpc, formAddr)
		info.reference(size, code[0], uint64(len(code[0].Data)))
	} else {
		info.word(size, 0) // the base of the ranges
		declare(dwarf.AttrRanges, formData4)
		info.reference(4, f.addRanges(code), 0)
	}
	finish()
	abbrev.u8(0, 0, 0) // the end of the attributes, and of the table
	info.Data, abbrev.Data = info.buffer, abbrev.buffer
}

func (f *File) addRanges(code []*Section) *Section {
	ranges, size := f.addDebugSection(".debug_ranges"), f.wordSize()
	for _, s := range code {
		ranges.reference(size, s, 0)
		ranges.reference(size, s, uint64(len(s.Data)))
	}
	ranges.word(size, 0)
	ranges.word(size, 0)
	ranges.Data = ranges.buffer
	return ranges.Section
}
