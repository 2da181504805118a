package report

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/backtrace"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/symbols"
)

const (
	// A backtrace shows its innermost and its outermost lines, of at most deepestStack frames.
	innerLines, outerLines = 16, 4
	deepestStack           = 1 << 12
)

// Differs ends the note on code that is not what its file has.
const Differs = "but memory differs from the file"

// Place names a linear address, with its source line and function if those are known.
func Place(c *cpu.CPU, addr uint64, debug *source.DebugInfo) string {
	note := Note(c, addr, debug)
	if physical, ok := c.Physical(addr); note == "" && ok && c.Memory().IsROM(physical) {
		note = " (ROM)"
	}
	return fmt.Sprintf("%05X%s", addr, note)
}

// Note returns " (file:line, in function)" for the code at a linear address, or as much of it as is known.
// With a nil CPU it takes the address as linked.
func Note(c *cpu.CPU, addr uint64, debug *source.DebugInfo) string {
	location := symbols.Locate(c, debug, addr)
	return callNote(location.Calls()[0], location.Differs)
}

func callNote(call symbols.Call, differs bool) string {
	var parts []string
	if call.Pos.Line != 0 {
		parts = append(parts, fmt.Sprintf("%s:%d", call.Pos.File, call.Pos.Line))
	}
	if call.Function != "" {
		parts = append(parts, "in "+call.Function)
	}
	if parts == nil {
		return ""
	}
	if differs {
		parts = append(parts, Differs)
	}
	return Printable(" (" + strings.Join(parts, ", ") + ")")
}

// Backtrace returns an indented line for each call that led to the instruction at pc, or nothing if no caller is known.
// The processor stands at that instruction, or in a handler that has interrupted it.
func Backtrace(c *cpu.CPU, pc uint64, debug *source.DebugInfo) string {
	frames := backtrace.New(debug).FramesFrom(c, pc, deepestStack)
	var lines []string
	for i, frame := range frames {
		if frame.Interrupted && i > 0 {
			lines = append(lines, "    an interrupt or exception, which came at\n")
		}
		for _, call := range frame.Calls() {
			lines = append(lines, fmt.Sprintf("    %05X%s\n", frame.PC, callNote(call, frame.Differs)))
		}
	}
	if len(lines) < 2 {
		return ""
	}
	omitted := len(lines) - innerLines - outerLines
	switch {
	case len(frames) == deepestStack:
		lines = append(lines[:innerLines], "    and thousands more\n")
	case omitted > 1:
		lines = slices.Replace(lines, innerLines, innerLines+omitted, fmt.Sprintf("    and %d more, then\n", omitted))
	}
	return strings.Join(lines, "")
}
