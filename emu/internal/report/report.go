// Package report words what a CPU was doing, for crashes, limits and traces.
package report

import (
	"fmt"
	"strings"
	"time"
	"unicode"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu/internal/cpu"
)

// Describe returns a report: the cause, the instruction at the linear address
// pc, the calls that led to it, the registers and the last jumps. It ends with a newline.
func Describe(cause string, c *cpu.CPU, pc uint64, debug *source.DebugInfo) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n\n  at %s\n\n", cause, instructionLine(c, pc, debug))
	calls := Backtrace(c, pc, debug)
	if calls != "" {
		fmt.Fprintf(&text, "  backtrace, innermost first:\n%s\n", calls)
	}
	writeRegisters(&text, c)
	jumps := c.Jumps()
	if len(jumps) > 0 {
		text.WriteString("\n  last jumps, oldest first:\n")
		for _, jump := range jumps {
			fmt.Fprintf(&text, "    %s -> %s\n", Place(c, jump.From, debug), Place(c, jump.To, debug))
		}
	}
	return Printable(text.String())
}

// Limit words the limit that was reached: a count of steps if it is not 0, or else a time.
func Limit(steps uint64, timeout time.Duration) string {
	if steps != 0 {
		return fmt.Sprintf("the guest was still running at the limit of %d instructions (--max-steps)", steps)
	}
	return fmt.Sprintf("the guest was still running at the time limit of %v (--timeout)", timeout)
}

// TraceLine is the line of --trace insn for the next instruction.
func TraceLine(c *cpu.CPU, debug *source.DebugInfo) string { return instructionLine(c, c.PC(), debug) }

// Printable replaces what a terminal would take for a command. It keeps newlines.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// Fetch returns as many bytes at a linear address as an instruction can have, or as are mapped.
func Fetch(c *cpu.CPU, pc uint64) []byte {
	const longest = 15
	code := make([]byte, longest)
	for len(code) > 0 && !c.Peek(pc, code) {
		code = code[:len(code)-1]
	}
	return code
}

// Instruction returns the bytes and the text of the instruction at a linear address.
func Instruction(c *cpu.CPU, pc uint64) (code []byte, text string) {
	code = Fetch(c, pc)
	in, err := x86.Decode(code, c.Mode())
	switch {
	case len(code) == 0:
		return nil, "(no memory here)"
	case err != nil:
		return code[:min(len(code), 4)], "(not an instruction)"
	}
	offset, _ := offsetInCS(c, pc)
	return code[:in.Len], in.Text(offset, c.Mode())
}

func offsetInCS(c *cpu.CPU, pc uint64) (offset uint64, inside bool) {
	cs := &c.Segs[cpu.CS]
	if c.Mode() == x86.Mode64 || pc-cs.Base > uint64(cs.Limit) {
		return pc, false
	}
	return pc - cs.Base, true
}

// codeAddress writes a linear address as segment:offset, if it lies in the code segment.
func codeAddress(c *cpu.CPU, pc uint64) string {
	offset, inside := offsetInCS(c, pc)
	switch {
	case !inside:
		return fmt.Sprintf("%08X", pc)
	case c.Mode() == x86.Mode32:
		return fmt.Sprintf("%04X:%08X", c.Segs[cpu.CS].Selector, offset)
	}
	return fmt.Sprintf("%04X:%04X", c.Segs[cpu.CS].Selector, offset)
}

func instructionLine(c *cpu.CPU, pc uint64, debug *source.DebugInfo) string {
	code, text := Instruction(c, pc)
	return strings.TrimRight(fmt.Sprintf("%s  %-14X  %-28s%s", codeAddress(c, pc), code, text, Note(c, pc, debug)), " ")
}
