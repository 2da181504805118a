package asm_test

import (
	"bytes"
	"debug/dwarf"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/internal/nasmtest"
	"example.com/bootlab/asm/source"
)

// describeObject lists all that a linker reads, but for the source's name.
func describeObject(t *testing.T, data []byte) (lines []string) {
	t.Helper()
	file, err := elf.NewFile(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	symbols, err := file.Symbols()
	if err != nil {
		t.Fatal(err)
	}
	lines = append(lines, fmt.Sprint(file.FileHeader))
	for _, s := range symbols[1:] {
		// NASM also lists an equ of an extern, and the labels of its own macros.
		if (s.Section != elf.SHN_UNDEF || elf.ST_BIND(s.Info) != elf.STB_LOCAL) && !strings.HasPrefix(s.Name, "..@") {
			lines = append(lines, fmt.Sprintf("%+v", s))
		}
	}
	for _, s := range file.Sections {
		if s.Type == elf.SHT_STRTAB || s.Type == elf.SHT_SYMTAB {
			continue
		}
		lines = append(lines, fmt.Sprint(s.Name, " ", s.Type, s.Flags, s.Size, s.Addralign, s.Entsize, s.Info))
		contents, _ := s.Data() // a nobits section has none
		if s.Type != elf.SHT_REL && s.Type != elf.SHT_RELA {
			for row := range slices.Chunk(contents, 16) {
				lines = append(lines, fmt.Sprintf("% x", row))
			}
			continue
		}
		for entry := range slices.Chunk(contents, int(s.Entsize)) {
			index, rest := file.ByteOrder.Uint32(entry[4:])>>8, entry[:5]
			if s.Type == elf.SHT_RELA {
				index, rest = file.ByteOrder.Uint32(entry[12:]), slices.Concat(entry[:12], entry[16:])
			}
			var target elf.Symbol
			if index > 0 {
				target = symbols[index-1]
			}
			lines = append(lines, fmt.Sprintf("relocation % x of %q in %d", rest, target.Name, target.Section))
		}
	}
	return lines
}

func compareObjects(t *testing.T, text, format string) {
	t.Helper()
	want := describeObject(t, nasmtest.Assemble(t, text, format))
	got := describeObject(t, assemble(t, text, optionsFor([]string{format})).Code)
	got, want = append(got, "the end"), append(want, "the end")
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s: we give\n%s\nand NASM\n%s", format, got[i], want[i])
		}
	}
}

func TestObjectsAreNASMs(t *testing.T) {
	t.Parallel()
	for _, c := range readCases(t, "objects") {
		t.Run(c.Name, func(t *testing.T) {
			for _, format := range flagsOf(c.Data) {
				compareObjects(t, string(c.Data), format)
			}
		})
	}
}

func TestGeneratedObjects(t *testing.T) {
	t.Parallel()
	for seed := range 12 * nasmtest.Scale() {
		w := programWriter{Rand: rand.New(rand.NewPCG(9, uint64(seed))), bits: 16 << (seed % 3), labels: 40}
		text := strings.NewReplacer("org ", "; ", "variable: resb 3", "extern variable").Replace(w.program())
		_, err := asm.Assemble(source.New("generated.asm", []byte(text)), asm.Options{Format: "elf64"})
		if err == nil || !strings.Contains(err.Error(), "depends on itself") {
			compareObjects(t, text, []string{"-felf32", "-felf64"}[seed%2])
		}
	}
}

func TestObjectErrors(t *testing.T) {
	for text, want := range map[string]string{
		"a:\nb equ a wrt ..got":                   "equ needs a number",
		"org 0x100":                               "has no org",
		"extern a, b\ndd a + b":                   "a linker cannot work this out",
		"extern a, b\ndd a - b":                   "a linker cannot work this out",
		"a: dd a * 2":                             "a linker cannot work this out",
		"extern a\ndd a >> 4":                     "a plain number is needed",
		"a:\nsection .data\ntimes a - $ nop":      "only the linker knows",
		"extern a\nb equ a - $":                   "equ needs a number",
		"a: dd a wrt ..got":                       "declared global",
		"extern a\ndd a + 1 wrt ..got":            "nothing can be added",
		"extern a\ndd a wrt ..plt":                "no relocation for wrt ..plt",
		"extern a\ndd a wrt .data":                "one of ..gotpc",
		"a: jmp a:0":                              "segment of a far address",
		"a: mov ax, seg a":                        "have no segments",
		"global a\ncall a":                        "a is not defined",
		"common a 4\na:":                          "already defined",
		"section .symtab":                         "reserved",
		"section .a merge":                        "merge needs",
		"..start:":                                "no special symbol",
		"section .bss\nresb 1 << 32":              "too large for elf32",
		"%pragma elf gprefix _":                   "--prefix",
		"a: times 1 << 24 dd a":                   "relocations than the limit",
		"a: dd 4096 dup (4096 dup (a))":           "relocations than the limit",
		"extern a\nglobal b\nb equ a":             "cannot be global",
		"extern a\nbits 64\ndq a - $":             "no relocation for this field of 64 bits",
		"nop\nsection .text nobits\ntimes 2 db 0": "cannot become nobits",
	} {
		_, err := asm.Assemble(source.New("a.asm", []byte(text)), asm.Options{Format: "elf32"})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestObjectLines(t *testing.T) {
	files := fstest.MapFS{"lib.inc": {Data: []byte(strings.Repeat("\n", 299) + "ret\n")}}
	const text = "nop\n\nmov eax, 1\n%include 'lib.inc'\ndb 0\nhlt\nsection .boot exec\ncli\n"
	for _, format := range []string{"elf32", "elf64"} {
		file, err := elf.NewFile(bytes.NewReader(assemble(t, text, asm.Options{Format: format, DebugLines: true, FS: files}).Code))
		if err != nil {
			t.Fatal(err)
		}
		got, err := lineTable(file)
		want := []string{"0 test.asm:1", "1 test.asm:3", "6 lib.inc:300", "8 test.asm:6", "9 end", "0 test.asm:8", "1 end"}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, error %v", format, got, err)
		}
	}
}

func lineTable(file *elf.File) (rows []string, err error) {
	data, err := file.DWARF()
	if err != nil {
		return nil, err
	}
	unit, err := data.Reader().Next()
	if err != nil {
		return nil, err
	}
	reader, err := data.LineReader(unit)
	for err == nil {
		var entry dwarf.LineEntry
		err = reader.Next(&entry)
		switch {
		case errors.Is(err, io.EOF):
			return rows, nil
		case err != nil:
		case entry.EndSequence:
			rows = append(rows, fmt.Sprint(entry.Address, " end"))
		default:
			rows = append(rows, fmt.Sprintf("%d %s:%d", entry.Address, entry.File.Name, entry.Line))
		}
	}
	return nil, err
}
