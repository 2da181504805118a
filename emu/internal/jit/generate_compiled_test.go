package jit

import (
	"fmt"
	"strings"
	"testing"

	"example.com/bootlab/asm/x86"
)

// Random bytes seldom give what the translator's optimisations look for: copies that are then shifted,
// stores to the same few variables, pointers to those, and branches to code that uses them too.

// compiledPatterns name a value register with A and B, a variable with V and W, and a pointer with P.
var compiledPatterns = []string{
	"mov A, B", "mov A, B\nshl A, 3", "mov A, B\nsar A, 2\ninc B", "mov A, B\nadd B, A\nshr A, 5", "mov al, cl\nshr ax, 3",
	"mov V, A", "mov V, A", "mov V, A\nmov V, B", "mov V, A\nmov W, al", "mov V, A\nmov B, W\nmov V, B", "mov V, A\nmov B, [P]\nmov V, B", "mov A, V", "add A, V",
	"mov V, A\ncmp A, B\njb $\nmov V, B", "mov V, A\ndiv cl\nmov V, B", "mov V, A\nmov W, B\ncmp A, B\njl $\nmov V, A\nxor B, A",
	"lea P, V", "mov A, [P]", "mov [P], A", "mov [P + 8], A\nmov [P], B\ntest A, B\njs $", "mov [P + 72], A\nadd A, B",
	"mov V, A\nadd V, B\nmov A, V", "lea P, V\nmov [P], B\nmov V, A\nmov [P], B\nmov A, V",
	"push A\npop B", "cmp A, B\njbe $", "adc A, B", "setc dl", "imul A, B",
}

// compiled returns some instructions in a compiler's style.
func (g generator) compiled(t testing.TB) (insts []x86.Inst) {
	values, pointers, frame := []string{"ax", "cx", "dx"}, []string{"bx", "si", "di"}, "bp"
	switch g.mode {
	case x86.Mode32:
		values, pointers, frame = []string{"eax", "ecx", "edx"}, []string{"ebx", "esi"}, "ebp"
	case x86.Mode64:
		values, pointers, frame = []string{"rax", "rcx", "r10", "r11", "r15"}, []string{"r9", "r9", "rsi"}, "rbp"
	}
	if g.IntN(4) == 0 {
		frame = fmt.Sprint(g.data + g.Uint64N(2)) // which makes the variables global
	}
	choose := func(choices []string) string { return choices[g.IntN(len(choices))] }
	offset := []int{-16, -16, -8, 0, 64}[g.IntN(5)]
	text := strings.NewReplacer(
		"A", choose(values), "B", choose(values), "P", choose(pointers),
		"V", fmt.Sprintf("[%s%+d]", frame, offset), "W", fmt.Sprintf("[%s%+d]", frame, offset+[]int{0, 0, 1, 8}[g.IntN(4)]),
	).Replace(choose(compiledPatterns))
	for code := assemble(t, fmt.Sprintf("bits %d\n%s", max(g.mode, 16), text)); len(code) > 0; {
		in, err := x86.Decode(code, max(g.mode, x86.Mode16))
		if err != nil {
			t.Fatal(err)
		}
		insts, code = append(insts, in), code[in.Len:]
	}
	return insts
}

func TestEnginesAgreeOnCompiledPrograms(t *testing.T) {
	for _, s := range settings[1:] { // the 8086 lacks some of the instructions
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					w := newTwins(t, s, seed)
					defer w.close()
					w.translated.translateBySeed(t, seed)
					var insts []x86.Inst
					for range 3 + w.IntN(20) {
						insts = append(insts, w.compiled(t)...)
					}
					code, starts := w.link(insts)
					w.run(code, starts, 24)
				})
			}
		})
	}
}
