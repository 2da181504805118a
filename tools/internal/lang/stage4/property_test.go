package stage4_test

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"
)

var programs = flag.Int("programs", 60, "how many programs to generate")

func TestGeneratedProgramsAgreeWithTheModel(t *testing.T) {
	for seed := range uint64(*programs) {
		text, output := generateProgram(seed, seed%2 == 1, seed%4 >= 2)
		machines := bothTargets
		if seed < 4 {
			machines = append(machines[:3:3], qemu)
		}
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { expect(t, machines, job{text: text}, output, 0) }) {
			t.Fatalf("the program was:\n%s", strings.ReplaceAll(text, "n = 0\n", ""))
		}
	}
}

// Each operator has quick paths that depend on the size and sign of its
// operands, and on whether the right one is a constant.
func TestOperatorsAtTheirEdges(t *testing.T) {
	values := []int64{0, 1, 2, 3, 7, 10, 16, 17, 33, 63, 64, 0xFFFF, 0x10000, 0x10001, 1000000007, 1 << 31, 1<<32 - 1, 1 << 32,
		0xFFFF00000001, 1 << 48, 0x123456789ABCDEF, 1 << 62, math.MaxInt64}
	for _, v := range values[1:] {
		values = append(values, -v)
	}
	values = append(values, math.MinInt64)
	var body, table, want strings.Builder
	body.WriteString("local a\nlocal b\nlocal p\nlocal x\nlocal hash\n")
	for _, v := range values {
		fmt.Fprintf(&table, "byte %s\n", strings.ReplaceAll(fmt.Sprintf("% #x", littleEndian(v)), " ", ", "))
	}
	for _, op := range []byte("+-*/%&|^<>") {
		body.WriteString("hash = 0\n")
		hash := int64(0)
		for i, b := range values {
			if (op == '/' || op == '%') && (b == 0 || b == -1) {
				continue
			}
			fmt.Fprintf(&body, "p = .values\nb = %d\n:loop%d_%d\na = *8p\nx = a %[2]c b\nhash += x\nhash *= 31\n", b, op, i)
			fmt.Fprintf(&body, "x = a %c %d\nhash ^= x\np += 8\nif p != .end goto loop%[1]d_%[3]d\n", op, b, i)
			for _, a := range values {
				hash = (hash+operate(a, op, b))*31 ^ operate(a, op, b)
			}
		}
		body.WriteString("show(hash)\n")
		fmt.Fprintln(&want, hash)
	}
	text := withShow(body.String() + "return\n:values\n" + table.String() + ":end")
	expect(t, bothTargets, job{text: text}, want.String(), 0)
}

func littleEndian(v int64) []byte {
	word := make([]byte, 8)
	storeBytes(word, 8, v)
	return word
}
