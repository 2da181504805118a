package kernel

import (
	"bytes"
	"errors"
	"fmt"
)

const addressSpace = 1 << 32

// multibootFormat is how a loader finds the header of one version.
type multibootFormat struct {
	name      string
	magic     uint32
	alignment int
	// window is the start of the file that must hold the header.
	window int
	// summed is the number of words, the checksum last, that add up to zero.
	summed   int
	checksum string
	parse    func(multibootFile) (*Image, error)
}

func multibootFormats() [2]multibootFormat {
	return [...]multibootFormat{
		{"Multiboot", 0x1BADB002, 4, 8 << 10, 3, "-(magic + flags)", parseMultiboot1},
		{"Multiboot 2", 0xE85250D6, 8, 32 << 10, 4, "-(magic + architecture + length)", parseMultiboot2},
	}
}

// next returns the offset of the next magic number that has room for a header, or -1.
func (f multibootFormat) next(file []byte, from int) int {
	at := bytes.Index(file[from:], words(f.magic))
	if at < 0 || from+at+4*f.summed > len(file) {
		return -1
	}
	return from + at
}

func (f multibootFormat) sum(header []byte) (sum uint32) {
	for i := range f.summed {
		sum += le.Uint32(header[4*i:])
	}
	return sum
}

// find returns the offset of the first valid header, or -1.
func (f multibootFormat) find(file []byte) int {
	file = file[:min(len(file), f.window)]
	for at := f.next(file, 0); at >= 0; at = f.next(file, at+1) {
		if at%f.alignment == 0 && f.sum(file[at:]) == 0 {
			return at
		}
	}
	return -1
}

// explainMisplaced finds a header that is right, but where no loader looks.
func (f multibootFormat) explainMisplaced(file []byte, elf *elfFile) error {
	for at := f.next(file, 0); at >= 0; at = f.next(file, at+1) {
		if f.sum(file[at:]) != 0 {
			continue
		}
		if at+4*f.summed <= f.window {
			return fmt.Errorf("its %s header, at offset %#x, is not aligned to %d bytes; put `align %[3]d` before it",
				f.name, at, f.alignment)
		}
		return fmt.Errorf("its %s header is at offset %#x, and loaders search only the first %d KiB; %s",
			f.name, at, f.window>>10, adviseOnFarHeader(elf, at, f.window))
	}
	return nil
}

func adviseOnFarHeader(f *elfFile, at, window int) string {
	const allocated = 2 // SHF_ALLOC
	if f == nil {
		return "move it to the start of the file"
	}
	section, name := f.sectionAt(at)
	switch {
	case name != "" && section.Flags&allocated == 0:
		return fmt.Sprintf("its section %q is not loaded, so mark it \"a\" (`alloc` in NASM) and put it first in the linker script", name)
	case f.contentStart() > pageSize && uint64(at)-f.contentStart() < uint64(window-pageSize):
		return "the linker padded the file, so link with `-z max-page-size=0x1000`"
	}
	return "put its section first in the linker script"
}

// explainChecksum finds a magic number where a header belongs.
func (f multibootFormat) explainChecksum(file []byte) error {
	file = file[:min(len(file), f.window)]
	for at := f.next(file, 0); at >= 0; at = f.next(file, at+1) {
		if at%f.alignment == 0 {
			given := le.Uint32(file[at+4*(f.summed-1):])
			return fmt.Errorf("its %s header, at offset %#x, has the checksum %#x; that must be %s, which is %#x",
				f.name, at, given, f.checksum, given-f.sum(file[at:]))
		}
	}
	return nil
}

// explainMissingHeader tells a kernel with a bad header from a file that is no kernel.
func explainMissingHeader(file []byte, elf *elfFile) error {
	const upperHalf = 1 << 63
	if elf != nil && elf.is64 && elf.looksLikeProgram() {
		return ErrNotKernel
	}
	for _, format := range multibootFormats() {
		if err := format.explainMisplaced(file, elf); err != nil {
			return err
		}
	}
	for _, format := range multibootFormats() {
		if err := format.explainChecksum(file); err != nil {
			return err
		}
	}
	if elf == nil || len(elf.loads) == 0 || elf.looksLikeProgram() {
		return ErrNotKernel
	}
	if elf.is64 && elf.header.Entry < upperHalf {
		return ErrNotKernel
	}
	return errors.New("it is linked like a kernel, but has no Multiboot header; " +
		"add one and KEEP its section in the linker script, or run the disk image that holds its own loader")
}

// multibootFile is a file with a valid header.
type multibootFile struct {
	data   []byte
	header int // its offset
	elf    *elfFile
	elfErr error // why elf is nil
}

// addressFields place a file that need not be ELF.
type addressFields struct {
	Header, Load, LoadEnd, BSSEnd uint32
}

func (f multibootFile) segmentAt(a addressFields) (Segment, error) {
	if a.Header < a.Load {
		return Segment{}, fmt.Errorf("header_addr %#x is below load_addr %#x; the header must be loaded with the kernel", a.Header, a.Load)
	}
	before := uint64(a.Header - a.Load)
	if before > uint64(f.header) {
		return Segment{}, fmt.Errorf("header_addr is %#x bytes above load_addr, but the header is only %#x bytes into the file",
			before, f.header)
	}
	data := f.data[uint64(f.header)-before:]
	if a.LoadEnd != 0 {
		if a.LoadEnd <= a.Load {
			return Segment{}, fmt.Errorf("load_end_addr %#x is not above load_addr %#x; 0 loads the whole file", a.LoadEnd, a.Load)
		}
		size := uint64(a.LoadEnd - a.Load)
		if size > uint64(len(data)) {
			return Segment{}, fmt.Errorf("load_end_addr asks for %d bytes, and the file has %d; 0 loads the whole file", size, len(data))
		}
		data = data[:size]
	}
	end := uint64(a.Load) + uint64(len(data))
	if end >= addressSpace {
		return Segment{}, fmt.Errorf("from load_addr %#x the kernel does not end below 4 GiB", a.Load)
	}
	if a.BSSEnd != 0 && uint64(a.BSSEnd) < end {
		return Segment{}, fmt.Errorf("bss_end_addr %#x is below the end of the loaded data, %#x; 0 means no bss", a.BSSEnd, end)
	}
	return Segment{Address: a.Load, Size: max(a.BSSEnd, uint32(end)) - a.Load, Data: data}, nil
}

// layOut fills in the segments and the entry point, from the fields that the
// header has and otherwise from ELF. needFields says how a header gets them.
func (f multibootFile) layOut(image *Image, fields *addressFields, entry *uint32, needFields string) error {
	var start uint64
	switch {
	case fields != nil:
		segment, err := f.segmentAt(*fields)
		if err != nil {
			return fmt.Errorf("in its Multiboot header, %w", err)
		}
		image.Segments = []Segment{segment}
	case errors.Is(f.elfErr, errNotELF):
		return errors.New("it is not ELF, so its Multiboot header must say where to load it; " + needFields)
	case f.elfErr != nil:
		return f.elfErr
	default:
		segments, err := f.elf.segments()
		if err != nil {
			return err
		}
		image.Segments, image.elf = segments, f.elf
		start = f.elf.physicalEntry()
	}
	if entry != nil {
		start = uint64(*entry)
	}
	image.Entry = uint32(start)
	for _, s := range image.Segments {
		if start < addressSpace && s.holds(image.Entry) {
			return nil
		}
	}
	return fmt.Errorf("its entry point, %#x, is outside what it loads; check ENTRY in the linker script, or entry_addr in the header", start)
}
