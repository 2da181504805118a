package kernel

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
)

const (
	magic1 = 0x1BADB002
	magic2 = 0xE85250D6
)

func header1With(flags uint32, fields ...uint32) []byte {
	return words(append([]uint32{magic1, flags, -(magic1 + flags)}, fields...)...)
}

func header2With(tags ...uint32) []byte {
	length := uint32(16 + 4*len(tags))
	return words(append([]uint32{magic2, 0, length, -(magic2 + length)}, tags...)...)
}

// elf32 loads contents, which start at an offset of the file, at a physical address.
func elf32(offset, address uint32, contents []byte) []byte {
	const headerSize, entrySize = 52, 32
	header := elf.Header32{
		Ident: [16]byte{0x7F, 'E', 'L', 'F', 1, 1, 1}, Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_386),
		Entry: address, Phoff: headerSize, Phentsize: entrySize, Phnum: 1,
	}
	size := uint32(len(contents))
	load := elf.Prog32{Type: uint32(elf.PT_LOAD), Off: offset, Vaddr: address, Paddr: address, Filesz: size, Memsz: size + 64}
	file, _ := binary.Append(nil, le, header)
	file, _ = binary.Append(file, le, load)
	return slices.Concat(file, make([]byte, int(offset)-len(file)), contents)
}

func bzImage() []byte {
	file := make([]byte, 3*sectorSize)
	file[setupSectors] = 1
	copy(file[headerMagic:], "HdrS\x0C\x02")
	file[loadFlags] = loadedHigh
	le.PutUint32(file[initrdLimit:], 0x7FFFFFFF)
	le.PutUint32(file[commandLineLimit:], 16)
	return file
}

// testMachine has 4 MiB of RAM, and fails the test at a write beyond it.
func testMachine(t *testing.T) (Machine, []byte) {
	ram := make([]byte, 4*megabyte)
	return Machine{
		Map: []Region{{0, 0x9FC00, Usable}, {megabyte, 3 * megabyte, Usable}},
		Write: func(addr uint64, data []byte) {
			if addr+uint64(len(data)) > uint64(len(ram)) {
				t.Fatalf("%d bytes were written at %#x", len(data), addr)
			}
			copy(ram[addr:], data)
		},
		VBE:  func(uint16, uint16, uint16, []byte) bool { return false },
		Warn: func(string) {},
	}, ram
}

var faultyKernels = map[string]struct {
	file []byte
	want string
}{
	"checksum":        {elf32(0x1000, megabyte, words(magic1, 3, 0)), "must be -(magic + flags), which is 0xe4524ffb"},
	"unaligned":       {elf32(0x1000, megabyte, append([]byte{0}, header1With(0)...)), "put `align 4` before it"},
	"far":             {elf32(0x1000, megabyte, append(make([]byte, 8<<10), header1With(0)...)), "put its section first"},
	"padded":          {elf32(0x10000, megabyte, header2With(0, 8)), "max-page-size"},
	"no header":       {elf32(0x1000, megabyte, make([]byte, 16)), "has no Multiboot header"},
	"higher half":     {elf32(0x1000, 0xC0100000, header1With(0)), "AT(...)"},
	"too high":        {elf32(0x1000, 8*megabyte, header1With(0)), "at least 9 MiB of memory"},
	"cut short":       {elf32(0x1000, megabyte, append(header1With(0), 1, 2))[:0x100D], "cut short"},
	"flat":            {header1With(0), "set flag 16"},
	"entry outside":   {header1With(hasAddressFields, megabyte, megabyte, 0, 0, 0x7C00), "entry point, 0x7c00, is outside"},
	"load end":        {header1With(hasAddressFields, megabyte, megabyte, 2*megabyte, 0, megabyte), "the file has 32"},
	"no end tag":      {elf32(0x1000, megabyte, header2With(requestAlignedModules, 8)), "the last tag must have type 0"},
	"unaligned tag":   {elf32(0x1000, megabyte, header2With(requestFramebuffer, 20, 0, 0, 0, 0, 8)), "put `align 8` before it"},
	"unknown tag":     {elf32(0x1000, megabyte, header2With(99, 8, 0, 8)), "unknown type 99"},
	"Linux cut short": {bzImage()[:2*sectorSize], "ends within its setup code"},
}

func TestFaultsAreNamed(t *testing.T) {
	for name, c := range faultyKernels {
		image, err := Parse(c.file)
		if err == nil {
			machine, _ := testMachine(t)
			_, err = (&Boot{Image: image}).Load(machine)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestAProgramIsNoKernel(t *testing.T) {
	program := elf32(0x1000, 0x8048000, make([]byte, 16))
	le.PutUint32(program[52+4:], 0) // its headers are mapped with it
	if _, err := Parse(program); !errors.Is(err, ErrNotKernel) {
		t.Errorf("got %v", err)
	}
}

func TestLinuxGetsItsArchivesAsOneInitrd(t *testing.T) {
	image, err := Parse(bzImage())
	if err != nil {
		t.Fatal(err)
	}
	machine, ram := testMachine(t)
	boot := Boot{Image: image, CommandLine: "quiet vga=ask", Modules: []Module{{Data: []byte("one")}, {Data: []byte("two")}}}
	entry, err := boot.Load(machine)
	if err != nil {
		t.Fatal(err)
	}
	setup := ram[uint32(entry.Segment)<<4:]
	initrd := ram[le.Uint32(setup[initrdAddress:]):][:le.Uint32(setup[initrdSize:])]
	line, _, _ := bytes.Cut(ram[le.Uint32(setup[commandLine:]):], []byte{0})
	if mode := le.Uint16(setup[videoMode:]); string(initrd) != "one\x00two" || string(line) != boot.CommandLine || mode != 0xFFFD {
		t.Errorf("initrd %q, command line %q, video mode %X", initrd, line, mode)
	}
	boot.CommandLine += " and more"
	if _, err := boot.Load(machine); err == nil {
		t.Error("a command line beyond the kernel's limit was taken")
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(elf32(0x60, megabyte, header1With(wantsVideo, 0, 0, 0, 0, 0, 0, 640, 480, 8)))
	f.Add(elf32(0x60, megabyte, header2With(requestRelocation, 24, 2*megabyte, 4*megabyte, 0x1000, 0, 0, 8)))
	f.Add(header1With(hasAddressFields, megabyte, megabyte, 0, 2*megabyte, megabyte))
	f.Add(header2With(requestAddresses, 24, megabyte, megabyte, 0, 0, requestEntry, 12, megabyte, 0, 0, 8))
	f.Add(bzImage())
	f.Fuzz(func(t *testing.T, file []byte) {
		image, err := Parse(file)
		if err != nil {
			return
		}
		machine, _ := testMachine(t)
		boot := Boot{Image: image, CommandLine: "line", Modules: []Module{{CommandLine: "name", Data: []byte("data")}}}
		if entry, err := boot.Load(machine); err == nil && entry.Address >= 4*megabyte {
			t.Errorf("the entry point %#x is outside RAM", entry.Address)
		}
	})
}
