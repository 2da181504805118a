package x86_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/internal/nasmtest"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

// slot is the room that each instruction gets, so that one difference hides no other.
const slot = 16

// instances draws uses of every row that the mode has.
func instances(t *testing.T, mode x86.Mode) []x86.Instance {
	t.Helper()
	rng := rand.New(rand.NewPCG(5, uint64(mode)))
	perRow := 8 * nasmtest.Scale()
	var all []x86.Instance
	for row := range x86.NumRows() {
		for found, tries := 0, 0; found < perRow && x86.RowHasText(row, mode); tries++ {
			if instance, ok := x86.NewInstance(rng, row, mode); ok && !pointless(&instance.Inst) {
				all, found = append(all, instance), found+1
			} else if tries > 100*perRow {
				t.Fatalf("row %d has no instance in %d-bit code", row, mode)
			}
		}
	}
	return all
}

// pointless tells the operand sizes that decode, but that no assembler offers.
func pointless(in *x86.Inst) bool {
	widens := in.Op == x86.MOVZX || in.Op == x86.MOVSX || in.Op == x86.MOVSXD
	return in.Op == x86.BSWAP && in.Size == 2 || widens && uint16(in.Size) <= in.Args[1].Size
}

// lineFor spells an instance, with any target counted from $.
func lineFor(in *x86.Inst, mode x86.Mode) string {
	text := in.Text(0, mode)
	if target := &in.Args[0]; target.Kind == x86.RelArg {
		number := strings.LastIndex(text, "0x")
		qualifier := ""
		if target.Size > 1 {
			qualifier = "near "
		}
		return text[:number] + qualifier + "$+" + text[number:]
	}
	return text
}

func TestEveryRowHasAMode(t *testing.T) {
	for row := range x86.NumRows() {
		if !x86.RowHasText(row, x86.Mode32) && !x86.RowHasText(row, x86.Mode64) && !x86.RowIsFor8086Only(row) {
			t.Errorf("no mode has row %d, so nothing tests it", row)
		}
	}
}

// TestEveryRowAgainstNASM sends instances of each row through NASM and our
// assembler, and decodes the bytes back.
func TestEveryRowAgainstNASM(t *testing.T) {
	nasmtest.Need(t)
	for _, mode := range laterModes {
		t.Run(fmt.Sprint(mode), func(t *testing.T) {
			t.Parallel()
			all := instances(t, mode)
			var text strings.Builder
			fmt.Fprintf(&text, "bits %d\n", mode)
			for i := range all {
				fmt.Fprintf(&text, "%s\ntimes %d-($-$$) db 0xcc\n", lineFor(&all[i].Inst, mode), (i+1)*slot)
			}
			program, err := asm.Assemble(source.New("rows.asm", []byte(text.String())), asm.Options{})
			if err != nil {
				t.Fatal(err)
			}
			theirs := nasmtest.Assemble(t, text.String())
			compareUnoptimized(t, text.String())
			for i, instance := range all {
				line, got, want := lineFor(&instance.Inst, mode), program.Code[i*slot:][:slot], theirs[i*slot:][:slot]
				if !bytes.Equal(got, want) {
					t.Errorf("%s: we give % x, NASM % x", line, got, want)
				}
				meant, err := x86.Decode(instance.Code, mode)
				if err != nil {
					t.Fatalf("%s: % x: %v", line, instance.Code, err)
				}
				if back, err := x86.Decode(want, mode); err != nil || !x86.Equivalent(meant, back) {
					t.Errorf("%s, % x: NASM's % x decodes to %s, error %v", line, instance.Code, want, back.Text(0, mode), err)
				}
			}
		})
	}
}

// compareUnoptimized holds text, which has an instruction in each slot, to NASM's -O0 and -O1.
func compareUnoptimized(t *testing.T, text string) {
	t.Helper()
	lines := strings.Split(text, "\n")
	for flag, options := range map[string]asm.Options{"-O0": {Unoptimized: true}, "-O1": {MinimallyOptimized: true}} {
		program, err := asm.Assemble(source.New("rows.asm", []byte(text)), options)
		if err != nil {
			t.Fatal(err)
		}
		theirs := nasmtest.Assemble(t, text, flag)
		for i := range len(theirs) / slot {
			got, want := program.Code[i*slot:][:slot], theirs[i*slot:][:slot]
			if !bytes.Equal(got, want) {
				t.Errorf("%s with %s: we give % x, NASM % x", lines[1+2*i], flag, got, want)
			}
		}
	}
}
