package images

import (
	"debug/elf"

	"example.com/bootlab/asm/source"
)

const elfCodeFlags = elf.SHF_ALLOC | elf.SHF_WRITE | elf.SHF_EXECINSTR

type elfSection struct {
	name       string
	kind       elf.SectionType
	flags      elf.SectionFlag
	addr, size uint64 // size is that of a section with no data
	data       []byte
	link, info uint32
	entrySize  uint64
	offset     uint64
}

type elfSegment struct{ addr, fileSize, size uint64 }

// elfWriter lays out an ELF file. The first section follows the headers directly.
type elfWriter struct {
	elfBuffer
	entry    uint64
	load     *elfSegment
	sections []elfSection

	anyMachine bool
}

// elfClass holds what differs between 32- and 64-bit files.
type elfClass struct {
	class                            elf.Class
	machine                          elf.Machine
	header, segment, section, symbol uint16 // record sizes
}

func (w *elfWriter) class() elfClass {
	if w.word == 8 {
		return elfClass{elf.ELFCLASS64, elf.EM_X86_64, 64, 56, 64, elf.Sym64Size}
	}
	return elfClass{elf.ELFCLASS32, elf.EM_386, 52, 32, 40, elf.Sym32Size}
}

func (w *elfWriter) addDebug(debug *source.DebugInfo, bits int) {
	if debug == nil {
		return
	}
	w.addSymbolTable(debug.Symbols)
	add := func(name string, data []byte) {
		w.sections = append(w.sections, elfSection{name: name, kind: elf.SHT_PROGBITS, data: data})
	}
	if len(debug.Lines) > 0 {
		lines, files := dwarfLines(debug.Lines, w.word)
		add(".debug_abbrev", dwarfAbbreviations())
		add(".debug_info", dwarfInfo(debug, files, bits))
		add(".debug_line", lines)
	}
	if len(debug.Frames) > 0 {
		add(".debug_frame", dwarfFrames(debug.Frames, bits))
	}
}

func (w *elfWriter) addSymbolTable(symbols []source.Symbol) {
	size := w.class().symbol
	table := elfBuffer{word: w.word, data: make([]byte, size, int(size)*(len(symbols)+1))}
	names := elfBuffer{data: []byte{0}}
	for _, symbol := range symbols {
		kind := elf.STT_NOTYPE
		switch symbol.Kind {
		case source.Function:
			kind = elf.STT_FUNC
		case source.Variable:
			kind = elf.STT_OBJECT
		}
		section := uint16(1)
		last := len(w.sections)
		if symbol.Addr >= w.sections[last-1].addr {
			section = uint16(last)
		}
		table.u32(uint32(len(names.data)))
		names.text(symbol.Name)
		if w.word == 4 {
			table.address(symbol.Addr, symbol.Size)
		}
		table.u8(elf.ST_INFO(elf.STB_GLOBAL, kind), 0)
		table.u16(section)
		if w.word == 8 {
			table.address(symbol.Addr, symbol.Size)
		}
	}
	w.sections = append(w.sections,
		elfSection{name: ".strtab", kind: elf.SHT_STRTAB, data: names.data},
		elfSection{
			name: ".symtab", kind: elf.SHT_SYMTAB, data: table.data,
			link: uint32(len(w.sections) + 1), info: 1, entrySize: uint64(size),
		})
}

func (w *elfWriter) file() []byte {
	w.sections = append(w.sections, elfSection{name: ".shstrtab", kind: elf.SHT_STRTAB})
	names := elfBuffer{data: []byte{0}}
	total := ELFCodeOffset
	for _, s := range w.sections {
		names.text(s.name)
		total += len(s.data) + 2*int(w.class().section)
	}
	w.sections[len(w.sections)-1].data = names.data

	w.data = make([]byte, ELFCodeOffset, total)
	for i := range w.sections {
		w.align()
		w.sections[i].offset = uint64(len(w.data))
		w.u8(w.sections[i].data...)
	}
	w.align()
	copy(w.data, w.headers(uint64(len(w.data))))
	w.u8(make([]byte, w.class().section)...)
	name := 1
	for _, s := range w.sections {
		w.u32(uint32(name))
		w.u32(uint32(s.kind))
		w.address(uint64(s.flags), s.addr, s.offset, s.size+uint64(len(s.data)))
		w.u32(s.link)
		w.u32(s.info)
		w.address(1, s.entrySize)
		name += len(s.name) + 1
	}
	return w.data
}

func (w *elfWriter) headers(sectionTable uint64) []byte {
	class := w.class()
	if w.anyMachine {
		class.machine = elf.EM_NONE
	}
	segments := uint16(0)
	if w.load != nil {
		segments = 1
	}
	h := elfBuffer{word: w.word, data: make([]byte, elf.EI_NIDENT)}
	copy(h.data, elf.ELFMAG)
	h.data[elf.EI_CLASS] = byte(class.class)
	h.data[elf.EI_DATA] = byte(elf.ELFDATA2LSB)
	h.data[elf.EI_VERSION] = byte(elf.EV_CURRENT)
	h.u16(uint16(elf.ET_EXEC))
	h.u16(uint16(class.machine))
	h.u32(uint32(elf.EV_CURRENT))
	h.address(w.entry, uint64(segments*class.header), sectionTable)
	h.u32(0)
	sections := uint16(len(w.sections))
	for _, v := range []uint16{class.header, class.segment, segments, class.section, sections + 1, sections} {
		h.u16(v)
	}
	if w.load != nil {
		const pageSize = 0x1000
		h.u32(uint32(elf.PT_LOAD))
		h.u32(uint32(elf.PF_R | elf.PF_W | elf.PF_X))
		h.address(0, w.load.addr, w.load.addr, w.load.fileSize, w.load.size, pageSize)
	}
	return h.data
}
