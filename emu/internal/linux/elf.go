package linux

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

const (
	elfHeaderSize     = 64
	programHeaderSize = 56
	// maxProgramHeaders is Linux's own limit, 64 KiB of headers.
	maxProgramHeaders = 65536 / programHeaderSize
)

var le = binary.LittleEndian

// image is an ELF file that has been found fit to load.
type image struct {
	data        []byte
	relocatable bool
	entry       uint64
	segments    []elf.Prog64
	interpreter string
	execStack   bool
	headersAt   uint64 // the address of the program headers, or 0 if no segment holds them
	headerCount uint64
	low, high   uint64 // the pages that the segments span
	align       uint64
}

// parseELF reads what Linux reads, the header and the program headers. It is
// as lenient as Linux, because hand-made executables fill in little else.
func parseELF(data []byte) (*image, error) {
	header, err := parseHeader(data)
	if err != nil {
		return nil, err
	}
	im := &image{
		data: data, relocatable: elf.Type(header.Type) == elf.ET_DYN, entry: header.Entry,
		headerCount: uint64(header.Phnum), low: userLimit, align: pageSize,
	}
	for i := range uint64(header.Phnum) {
		var program elf.Prog64
		if _, err := binary.Decode(data[header.Phoff+i*programHeaderSize:], le, &program); err != nil {
			return nil, malformed("program header %d: %v", i, err)
		}
		switch elf.ProgType(program.Type) {
		case elf.PT_LOAD:
			err = im.addSegment(program, &header)
		case elf.PT_INTERP:
			err = im.setInterpreter(program)
		case elf.PT_GNU_STACK:
			im.execStack = elf.ProgFlag(program.Flags)&elf.PF_X != 0
		}
		if err != nil {
			return nil, err
		}
	}
	if len(im.segments) == 0 {
		return nil, malformed("it has no segment to load")
	}
	return im, im.checkEntry()
}

func parseHeader(data []byte) (header elf.Header64, err error) {
	if !bytes.HasPrefix(data, []byte(elf.ELFMAG)) {
		return header, errors.New("not an ELF executable")
	}
	if err := checkMachine(data); err != nil {
		return header, err
	}
	if _, err := binary.Decode(data, le, &header); err != nil {
		return header, cutShort(data, "header", elfHeaderSize)
	}
	kind := elf.Type(header.Type)
	switch {
	case kind == elf.ET_REL:
		return header, errors.New("an object file, not an executable; link it first")
	case kind == elf.ET_CORE:
		return header, errors.New("a core dump, not an executable")
	case kind != elf.ET_EXEC && kind != elf.ET_DYN:
		return header, malformed("its type, %d, is not that of an executable", header.Type)
	case header.Phentsize != programHeaderSize:
		return header, malformed("its program headers have %d bytes each, not %d", header.Phentsize, programHeaderSize)
	case header.Phnum > maxProgramHeaders:
		return header, malformed("it has %d program headers; the limit is %d", header.Phnum, maxProgramHeaders)
	case header.Phoff >= userLimit:
		return header, malformed("its program headers are at offset %#x", header.Phoff)
	}
	end := header.Phoff + uint64(header.Phnum)*programHeaderSize
	if end > uint64(len(data)) {
		return header, cutShort(data, "program headers", end)
	}
	return header, nil
}

func checkMachine(data []byte) error {
	const machineAt = 18
	if len(data) < machineAt+2 {
		return nil
	}
	machine := elf.Machine(le.Uint16(data[machineAt:]))
	if elf.Data(data[elf.EI_DATA]) == elf.ELFDATA2MSB && machine != elf.EM_X86_64 {
		machine = elf.Machine(binary.BigEndian.Uint16(data[machineAt:]))
	}
	var foreign string
	system := elf.OSABI(data[elf.EI_OSABI])
	switch {
	case machine == elf.EM_386:
		foreign = "32-bit x86 (i386)"
	case machine != elf.EM_X86_64:
		foreign = "another processor (" + strings.TrimPrefix(machine.String(), "EM_") + ")"
	case elf.Class(data[elf.EI_CLASS]) == elf.ELFCLASS32:
		foreign = "the 32-bit x32 ABI"
	case system == elf.ELFOSABI_FREEBSD:
		foreign = "FreeBSD"
	default:
		return nil
	}
	return fmt.Errorf("an ELF file for %s; only x86-64 Linux executables can be run", foreign)
}

func (im *image) addSegment(segment elf.Prog64, header *elf.Header64) error {
	switch {
	case segment.Memsz == 0:
		return nil
	case segment.Filesz > segment.Memsz:
		return malformed("the segment at %#x is larger in the file than in memory", segment.Vaddr)
	case segment.Vaddr >= userLimit || segment.Memsz > userLimit-segment.Vaddr || segment.Off >= userLimit:
		return malformed("the segment at %#x lies outside the memory of a Linux program", segment.Vaddr)
	case segment.Filesz > 0 && (segment.Vaddr-segment.Off)%pageSize != 0:
		return malformed("the segment at %#x and its file offset %#x are not aligned alike", segment.Vaddr, segment.Off)
	}
	// Hand-made files declare one generous segment and no sections. In a
	// linker's output, a segment that passes the end means that the file was cut.
	size, end := uint64(len(im.data)), segment.Off+segment.Filesz
	if segment.Filesz > 0 && end > size && (segment.Off > size || header.Shnum > 0 && header.Shoff >= size) {
		return cutShort(im.data, fmt.Sprintf("segment at %#x", segment.Vaddr), end)
	}
	if header.Phoff >= segment.Off && header.Phoff < end {
		im.headersAt = segment.Vaddr + header.Phoff - segment.Off
	}
	if segment.Align&(segment.Align-1) == 0 && segment.Align <= maxAlignment {
		im.align = max(im.align, segment.Align)
	}
	im.low, im.high = min(im.low, pageDown(segment.Vaddr)), max(im.high, pageUp(segment.Vaddr+segment.Memsz))
	im.segments = append(im.segments, segment)
	return nil
}

func (im *image) setInterpreter(program elf.Prog64) error {
	if program.Filesz < 2 || program.Filesz > maxPath || program.Off >= userLimit {
		return malformed("the name of its dynamic loader has %d bytes at offset %#x", program.Filesz, program.Off)
	}
	end := program.Off + program.Filesz
	if end > uint64(len(im.data)) {
		return cutShort(im.data, "dynamic loader's name", end)
	}
	name, _, terminated := bytes.Cut(im.data[program.Off:end], []byte{0})
	if !terminated || len(name) == 0 {
		return malformed("the name of its dynamic loader is empty or does not end")
	}
	im.interpreter = string(name)
	return nil
}

func (im *image) checkEntry() error {
	if im.relocatable && im.entry == 0 {
		return errors.New("a shared library, not an executable")
	}
	for _, segment := range im.segments {
		if im.entry < pageDown(segment.Vaddr) || im.entry >= pageUp(segment.Vaddr+segment.Memsz) {
			continue
		}
		offset := segment.Off + im.entry - segment.Vaddr
		if offset >= uint64(len(im.data)) && offset < segment.Off+segment.Filesz {
			return cutShort(im.data, "first instruction", offset+1)
		}
		return nil
	}
	return malformed("its entry point, %#x, is in none of its segments", im.entry)
}

func cutShort(data []byte, part string, needed uint64) error {
	return fmt.Errorf("the ELF file is cut short: it has %d bytes, but needs %d to hold its %s; copy or build it again",
		len(data), needed, part)
}

func malformed(format string, args ...any) error {
	return fmt.Errorf("malformed ELF file: "+format, args...)
}
