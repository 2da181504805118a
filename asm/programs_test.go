package asm_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/internal/nasmtest"
	"example.com/bootlab/asm/source"
)

// programWriter writes programs in which the size of each line hangs on the
// labels around it, and those on the sizes.
type programWriter struct {
	*rand.Rand
	bits, labels, at int
}

func (w *programWriter) pick(choices ...string) string { return choices[w.IntN(len(choices))] }

// label names a label near the current one, before or after it.
func (w *programWriter) label() string {
	return fmt.Sprint("l", min(max(w.at+w.IntN(13)-6, 0), w.labels-1))
}

func (w *programWriter) number() string {
	switch w.IntN(7) {
	case 0, 1:
		return "(" + w.label() + "-" + w.label() + ")"
	case 2:
		return w.pick("early", "late", "late*2", "(late>>1)", "(late-early)", "(1+2)")
	case 3:
		return "(" + w.label() + "-$)"
	}
	return w.pick("0", "1", "4", "127", "128", "-128", "-129")
}

func (w *programWriter) value() string {
	if w.IntN(4) == 0 {
		return w.pick(w.label(), "variable", "constant", "$", "$$") + w.pick("", "+1", "+"+w.number())
	}
	return w.number()
}

func (w *programWriter) address() string {
	parts := []string{w.pick("bx", "bp"), w.pick("si", "di")}
	if w.bits > 16 || w.IntN(4) == 0 {
		parts = []string{w.pick("eax", "ebp", "esi", "ebx"), w.pick("ecx", "edi", "ebp", "edx") + w.pick("", "", "*1", "*2", "*8")}
	}
	parts = append(parts[w.IntN(3):], w.value(), w.number())
	parts = parts[:max(1, len(parts)-w.IntN(3))]
	w.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	return "[" + w.pick("", "", "", "", "es:", "nosplit ") + strings.Join(parts, "+") + "]"
}

func (w *programWriter) line() string {
	register := w.pick("al", "bl", "ax", "cx", "eax", "edx")
	switch w.IntN(12) {
	case 0, 1, 2, 3:
		return w.pick("jmp ", "jmp ", "jz ", "jc ", "call ", "cs jmp ") + w.label()
	case 4, 5:
		return w.pick("add ", "cmp ", "mov ", "test ") + register + ", " + w.value()
	case 6, 7:
		return w.pick("mov ", "xor ") + register + ", " + w.address()
	case 8:
		return w.pick("push ", "imul cx, ", "shl dx, ", "dw ", "dd ", "sub word [ebx], ") + w.number()
	case 9:
		return w.pick("align 2", "align 4", "align 16, db 0")
	}
	return fmt.Sprint("times ", w.IntN(70), " nop")
}

func (w *programWriter) program() string {
	var text strings.Builder
	fmt.Fprintf(&text, "bits %d\norg %s\nearly equ %d\n", w.bits, w.pick("0", "0x100", "0x7c00"), w.IntN(200))
	for w.at = range w.labels {
		fmt.Fprintf(&text, "l%d: %s\n%s\n", w.at, w.line(), w.line())
	}
	fmt.Fprintf(&text, "late equ %d\nsection .bss\nvariable: resb 3\nsection .data\ndb 1\nconstant: db 2\n", w.IntN(200))
	return text.String()
}

// TestGeneratedPrograms checks that sizes settle where NASM's do. There is often
// more than one consistent layout, so the passes must go as NASM's go.
func TestGeneratedPrograms(t *testing.T) {
	nasmtest.Need(t)
	t.Parallel()
	unsettled := 0
	for seed := range 60 * nasmtest.Scale() {
		w := programWriter{Rand: rand.New(rand.NewPCG(7, uint64(seed))), bits: 16 << (seed % 3), labels: 60}
		text := w.program()
		flag := []string{"-O0", "-O1", "-Ox", "-Ox", "-Ox"}[seed%5]
		options := optionsFor([]string{flag})
		program, err := asm.Assemble(source.New("generated.asm", []byte(text)), options)
		if err != nil && strings.Contains(err.Error(), "depends on itself") {
			if unsettled++; unsettled > 3+seed/10 {
				t.Fatalf("seed %d: too many programs do not settle", seed)
			}
			continue // no layout fits, and NASM takes a thousand passes to say so
		} else if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if want := nasmtest.Assemble(t, text, flag); !bytes.Equal(program.Code, want) {
			t.Errorf("seed %d, %s: %s", seed, flag, firstDifference(program, want))
		}
	}
}

// sections writes sections in random order, each of which holds the addresses of all.
func (w *programWriter) sections() string {
	var text strings.Builder
	text.WriteString(w.pick("", "org 0x100\n", "org 0x7c01\n"))
	names := []string{".text", ".data", ".bss", ".rodata", "stage", "stack nobits", "heap nobits"}
	w.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	for i, name := range names {
		attribute := w.pick("", "", "", "align=1", "align=16", "valign=8", "vstart=0x1234", "vfollows=.text", fmt.Sprint("start=0x8", i, "00"))
		if name == ".text" {
			attribute = w.pick("", "", "align=16", "vstart=0x600")
		} else if name == "stage" && w.IntN(3) == 0 {
			attribute = "follows=.text"
		}
		fmt.Fprintf(&text, "section %s %s\ns%d: resb %d\n", name, attribute, i, w.IntN(9))
		if name != ".bss" && !strings.HasSuffix(name, "nobits") {
			text.WriteString(w.pick("", "", "align 8\n") + "dw s0, s1, s2, s3, s4, s5, s6\n")
		}
	}
	return text.String()
}

func TestGeneratedSections(t *testing.T) {
	nasmtest.Need(t)
	t.Parallel()
	for seed := range 60 * nasmtest.Scale() {
		w := programWriter{Rand: rand.New(rand.NewPCG(8, uint64(seed)))}
		text := w.sections()
		if program, want := assemble(t, text, asm.Options{}), nasmtest.Assemble(t, text); !bytes.Equal(program.Code, want) {
			t.Fatalf("seed %d: %s\n%s", seed, firstDifference(program, want), text)
		}
	}
}

func firstDifference(program *asm.Program, want []byte) string {
	got, at := program.Code, 0
	for at < len(got) && at < len(want) && got[at] == want[at] {
		at++
	}
	return fmt.Sprintf("%d bytes against NASM's %d; at offset %#x we give % .8x, NASM % .8x", len(got), len(want), at, got[at:], want[at:])
}
