package linux

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"strings"
	"testing"
)

const testBase = 0x400000

// executable wraps code in an ELF file, whose headers edit may change.
func executable(code []byte, edit func(*elf.Header64, *elf.Prog64)) []byte {
	const codeAt = elfHeaderSize + programHeaderSize
	size := uint64(codeAt + len(code))
	header := elf.Header64{
		Ident: [16]byte{0x7F, 'E', 'L', 'F', 2, 1, 1}, Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_X86_64), Version: 1,
		Entry: testBase + codeAt, Phoff: elfHeaderSize, Phentsize: programHeaderSize, Phnum: 1,
	}
	segment := elf.Prog64{Type: uint32(elf.PT_LOAD), Flags: 7, Vaddr: testBase, Filesz: size, Memsz: size + pageSize}
	if edit != nil {
		edit(&header, &segment)
	}
	data, _ := binary.Append(nil, le, header)
	data, _ = binary.Append(data, le, segment)
	return append(data, code...)
}

var exitWith7 = []byte{0x6A, 60, 0x58, 0x6A, 7, 0x5F, 0x0F, 0x05}

type (
	header  = elf.Header64
	segment = elf.Prog64
)

var badFiles = map[string][]byte{
	"not an ELF":         []byte("#!/bin/sh\n"),
	"to hold its header": executable(nil, nil)[:30],
	"program headers":    executable(nil, nil)[:100],
	"first instruction":  executable(exitWith7, nil)[:120],
	"hold its segment":   executable(exitWith7, func(h *header, _ *segment) { h.Shoff, h.Shnum = 128, 3 })[:124],
	"AARCH64":            executable(nil, func(h *header, _ *segment) { h.Machine = uint16(elf.EM_AARCH64) }),
	"32-bit x86":         executable(nil, func(h *header, _ *segment) { h.Machine = uint16(elf.EM_386) }),
	"link it first":      executable(nil, func(h *header, _ *segment) { h.Type = uint16(elf.ET_REL) }),
	"shared library":     executable(nil, func(h *header, _ *segment) { h.Type, h.Entry = uint16(elf.ET_DYN), 0 }),
	"entry point":        executable(nil, func(h *header, _ *segment) { h.Entry = 16 }),
	"no segment":         executable(nil, func(h *header, _ *segment) { h.Phnum = 0 }),
	"not aligned alike":  executable(nil, func(_ *header, s *segment) { s.Off = 1 }),
	"outside the memory": executable(nil, func(_ *header, s *segment) { s.Memsz = 1<<64 - 1 }),
	"--memory":           executable(exitWith7, func(h *header, s *segment) { s.Vaddr, s.Memsz, h.Entry = 1<<40, 1<<40, 1<<40 }),
	"larger in the file": executable(nil, func(_ *header, s *segment) { s.Memsz = 1 }),
}

func TestBadFilesAreExplained(t *testing.T) {
	for phrase, data := range badFiles {
		_, err := New(data, Config{})
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("want a message with %q, got %v", phrase, err)
		}
	}
}

func newTestProcess(t *testing.T, data []byte, config Config) *Process {
	t.Helper()
	p, err := New(data, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func TestUnusualFilesRun(t *testing.T) {
	for name, edit := range map[string]func(*header, *segment){
		"a segment longer than the file": func(_ *header, s *segment) { s.Filesz, s.Memsz = 1<<20, 1<<20 },
		"above 4 GiB":                    func(h *header, s *segment) { s.Vaddr, h.Entry = s.Vaddr+1<<40, h.Entry+1<<40 },
		"position-independent":           func(h *header, s *segment) { h.Type, h.Entry, s.Vaddr = uint16(elf.ET_DYN), h.Entry-testBase, 0 },
		"sections beyond the end":        func(h *header, _ *segment) { h.Shoff, h.Shnum = 1<<20, 9 },
	} {
		end := newTestProcess(t, executable(exitWith7, edit), Config{}).Run(t.Context(), 100)
		if end.Reason != Exited || end.Status != 7 {
			t.Errorf("%s: %+v", name, end)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, data := range badFiles {
		f.Add(data)
	}
	f.Add(executable(exitWith7, nil))
	dynamic := executable(append(bytes.Repeat([]byte{0}, programHeaderSize), "ld.so\x00"...), func(h *header, _ *segment) { h.Phnum = 2 })
	_, _ = binary.Encode(dynamic[120:], le, segment{Type: uint32(elf.PT_INTERP), Off: 176, Filesz: 6})
	f.Add(dynamic)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := New(data, Config{WorkDir: dir, Memory: 64 << 20})
		if err != nil {
			return
		}
		if !p.Space.Mapped(p.CPU.IP, 1) {
			t.Errorf("the entry point %#x is not mapped", p.CPU.IP)
		}
		end := p.Run(t.Context(), 200)
		if p.Describe("ended", end.PC) == "" {
			t.Error("there is no report")
		}
		if err := p.Close(); err != nil {
			t.Error(err)
		}
	})
}
