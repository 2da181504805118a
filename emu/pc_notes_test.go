package emu_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
)

// directives returns what follows a word at the start of each comment.
func directives(text, word string) (values []string) {
	for _, match := range regexp.MustCompile(`(?m)^; `+word+`\b ?(.*)$`).FindAllStringSubmatch(text, -1) {
		values = append(values, match[1])
	}
	return values
}

func bootMistake(t *testing.T, name string, withSource bool, defines ...string) (pc *emu.PC, text string) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata/mistakes", name))
	if err != nil {
		t.Fatal(err)
	}
	built, err := asm.Assemble(source.New(name, data), asm.Options{Defines: defines, IncludeDirs: []string{"testdata/mistakes"}})
	if err != nil {
		t.Fatal(err)
	}
	options := emu.PCOptions{Limits: emu.Limits{MaxSteps: 20_000_000}}
	if withSource {
		options.Debug = built.Debug
	}
	if directives(string(data), "hard disk") != nil {
		options.Drive = emu.DriveHardDisk
	}
	pc, err = emu.NewPC(built.Code, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { pc.Close() })
	return pc, string(data)
}

func notesOfMistake(t *testing.T, name string, withSource bool, defines ...string) (notes []emu.Note, want []string) {
	t.Helper()
	pc, text := bootMistake(t, name, withSource, defines...)
	if err := pc.Press(strings.Join(directives(text, "keys"), "")); err != nil {
		t.Fatal(err)
	}
	pc.Send([]byte(strings.Join(directives(text, "serial"), "")))
	if _, err := pc.Run(t.Context(), emu.Until{}); err != nil {
		t.Fatal(err)
	}
	return pc.Notes(t.Context()), directives(text, "note")
}

func TestDataOfAFailedReadIsNotCalledUnread(t *testing.T) {
	const program = "mov ax, 0x201 | mov bx, 0x7E00 | mov cx, 0 | mov dh, 0 | int 0x13 | mov al, [0x7E00] | add al, '0' | out 0xE9, al | cli | mov al, 0 | out 0xF4, al"
	image := append(sectorOf(t, program), slices.Repeat([]byte{1}, 512)...)
	pc, _, _ := runDisks(t, emu.PCOptions{Disks: []emu.Disk{{Image: image}}})
	notes := pc.Notes(t.Context())
	if len(notes) != 1 || notes[0].Tag != "disk-error" || !strings.Contains(notes[0].Message, "sector 0 was asked for") {
		t.Errorf("the notes are %v", notes)
	}
}

func TestEachMistakeHasItsNoteUntilMended(t *testing.T) {
	paths, _ := filepath.Glob("testdata/mistakes/*.asm")
	if len(paths) == 0 {
		t.Fatal("no cases")
	}
	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			for _, withSource := range []bool{true, false} {
				notes, want := notesOfMistake(t, name, withSource)
				t.Log(notes)
				for _, line := range want {
					tag, text, _ := strings.Cut(line, " ")
					if len(notes) != 1 || notes[0].Tag != tag || !strings.Contains(notes[0].Message, text) {
						t.Errorf("with source %v: want one note: %s", withSource, line)
					}
				}
				mended, _ := notesOfMistake(t, name, withSource, "MENDED")
				if len(mended) > 0 || len(want) == 0 {
					t.Errorf("with source %v: mended, it gets %v", withSource, mended)
				}
			}
		})
	}
}

// The replay must get each key at the same instruction, however the run was divided.
func TestReplayRepeatsInput(t *testing.T) {
	pc, _ := bootMistake(t, "long-line.asm", true)
	for i, keys := range []string{"abc", "defghijklmnop", "qrstuvwxyz\n"} {
		if _, err := pc.Run(t.Context(), emu.Until{Time: pc.Elapsed() + 300*time.Millisecond, Rest: i == 1, Live: i == 2}); err != nil {
			t.Fatal(err)
		}
		pc.Type(keys)
	}
	if _, err := pc.Run(t.Context(), emu.Until{}); err != nil {
		t.Fatal(err)
	}
	before := pc.Registers()
	notes := pc.Notes(t.Context())
	if len(notes) != 1 || !strings.Contains(notes[0].Message, "`stosb` at") {
		t.Errorf("notes %v", notes)
	}
	if pc.Registers() != before {
		t.Error("Notes has changed the machine")
	}
}

// BenchmarkNotes compares a sound guest's whole run with what asking for its notes adds.
func BenchmarkNotes(b *testing.B) {
	const text = "org 0x7C00\nmov ax, 0x0201\nmov cx, 2\nmov bx, 0x7E00\nint 0x13\njmp bx\ntimes 510-($-$$) db 0\ndw 0xAA55\nmov ax, 0x0E6B\nint 0x10\ncli\nhlt\n"
	built, err := asm.Assemble(source.New("sound.asm", []byte(text)), asm.Options{})
	if err != nil {
		b.Fatal(err)
	}
	image := make([]byte, 1440<<10)
	copy(image, built.Code)
	run := func() *emu.PC {
		pc, err := emu.NewPC(image, emu.PCOptions{})
		if err == nil {
			_, err = pc.Run(b.Context(), emu.Until{})
		}
		if err != nil {
			b.Fatal(err)
		}
		return pc
	}
	b.Run("run", func(b *testing.B) {
		for b.Loop() {
			run().Close()
		}
	})
	b.Run("notes", func(b *testing.B) {
		pc := run()
		defer pc.Close()
		for b.Loop() {
			if len(pc.Notes(b.Context())) > 0 {
				b.Fatal("a sound guest has got a note")
			}
		}
	})
}
