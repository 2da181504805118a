package pc

import (
	"fmt"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/disk"
	"example.com/bootlab/emu/internal/report"
)

// Crash is a kind of end from which the guest cannot go on.
type Crash uint8

// The crashes.
const (
	TripleFault Crash = iota
	UnhandledFault
	UnloadedCode
	StrayServiceCall // in a ROM that is not ours
)

func (m *Machine) crash(kind Crash, pc uint64) { m.end = Stop{Reason: Crashed, Crash: kind, PC: pc} }

// slideToCode lets the guest run through a short stretch of unloaded memory that
// leads to something it has loaded. Zeros are a harmless `add`, so programs that
// miss their entry point in this way work on other machines.
func (m *Machine) slideToCode() bool {
	const longestSlide, stackSize, endOfRAM = 4096, 1024, 0x9FC00
	c := m.CPU
	from, stack := c.PC(), c.Segs[cpu.SS].Base+c.Regs[cpu.SP]
	if c.CR0&cpu.CR0PG != 0 {
		return false
	}
	for to := from&^(mem.GranuleSize-1) + mem.GranuleSize; to <= from+longestSlide; to += mem.GranuleSize {
		if !m.Mem.Loaded(to) {
			continue
		}
		if to+stackSize > stack && to < stack+stackSize || from < MinMemory && to >= endOfRAM {
			return false
		}
		m.Journal.Slid = true
		m.Warn(fmt.Sprintf("the guest ran memory that was never loaded, at %05X, and slid through its zeros to %05X", from, to))
		m.Mem.Poke(from, make([]byte, to-from))
		return true
	}
	return false
}

// Cause explains the crash that has ended the run.
func (m *Machine) Cause(debug *source.DebugInfo) string {
	switch m.end.Crash {
	case TripleFault:
		return m.tripleFaultCause()
	case UnloadedCode:
		return m.unloadedCause(debug)
	case StrayServiceCall:
		return "invalid opcode in the ROM"
	}
	fault := m.CPU.LastFault()
	if fault.PC == 0 {
		return "the guest jumped to address 0, which holds the interrupt vectors and no code" + m.jumpedFrom(debug) +
			"\n  a null pointer, an empty vector or a return with a wrong stack leads here"
	}
	return fmt.Sprintf("%s with no handler (INT %02Xh): %s", fault.Name(), fault.Vector, fault.Reason)
}

func (m *Machine) tripleFaultCause() string {
	c := m.CPU
	cause := c.Faults[0].Name() + ", which led to a triple fault, at which a real PC resets"
	for i, fault := range c.Faults {
		order := "then, in calling a handler"
		if i == 0 {
			order = "first"
		}
		cause += fmt.Sprintf("\n  %s: %s: %s", order, fault.Name(), fault.Reason)
	}
	if c.Protected() {
		cause += m.setUpHints()
	}
	return cause
}

// setUpHints names the steps of a switch to protected mode that the guest has left out.
func (m *Machine) setUpHints() string {
	const intOpcode, firstService, lastService = 0xCD, 0x10, 0x1A
	c, hints := m.CPU, ""
	if !m.HasLoadedGDT() {
		hints += "\n  the guest is in protected mode and has loaded no GDT; it needs lgdt before the switch"
	}
	if m.HasLoadedIDT() {
		return hints
	}
	const noIDT = "\n  the guest is in protected mode and has loaded no IDT"
	code, _ := report.Instruction(c, m.end.PC)
	switch {
	case len(code) == 2 && code[0] == intOpcode && code[1] >= firstService && code[1] <= lastService:
		hints += noIDT + "; BIOS services work only in real mode"
	case m.Journal.AtException.Steps == c.Steps:
		hints += noIDT + "; interrupts are on, so it needs cli before the switch"
	}
	return hints
}

// RanPastCode reports whether the guest has crashed by running into unloaded memory without a jump.
func (m *Machine) RanPastCode() bool {
	jumps := m.CPU.Jumps()
	jumpedThere := len(jumps) > 0 && jumps[len(jumps)-1].To == m.end.PC
	return m.end.Reason == Crashed && m.end.Crash == UnloadedCode && !jumpedThere && !m.isAtStartUp()
}

// isAtStartUp reports whether a processor other than the first stands where a start-up interrupt puts it.
func (m *Machine) isAtStartUp() bool {
	c := m.CPU
	return c.Selected() != 0 && !c.Protected() && c.IP == 0 && c.PC()%mem.PageSize == 0 && c.Regs == m.powerOn.Regs
}

func (m *Machine) unloadedCause(debug *source.DebugInfo) string {
	pc := m.end.PC
	if m.isAtStartUp() {
		return fmt.Sprintf("its start-up interrupt led to memory that was never loaded, at %05X"+
			"\n  the vector is the number of a 4 KiB page, here %02Xh; copy the 16-bit code to that page before sending it", pc, pc/mem.PageSize)
	}
	if !m.RanPastCode() {
		return fmt.Sprintf("the guest jumped to memory that was never loaded, at %05X%s%s", pc, m.jumpedFrom(debug), m.loadingHint())
	}
	return fmt.Sprintf("the guest ran past the end of its code into memory that was never loaded, at %05X", pc) + m.loadingHint()
}

func (m *Machine) jumpedFrom(debug *source.DebugInfo) string {
	jumps := m.CPU.Jumps()
	if len(jumps) == 0 {
		return ""
	}
	from := jumps[len(jumps)-1].From
	text := "\n  from " + report.Place(m.CPU, from, debug)
	if !m.CPU.Protected() { // or the jump may have changed how bytes are decoded
		_, instruction := report.Instruction(m.CPU, from)
		text += ": " + instruction
	}
	return text
}

func (m *Machine) loadingHint() string {
	switch {
	case m.BIOS == nil:
	case m.BIOS.FailedRead != 0:
		return fmt.Sprintf("\n  its last read from the disk failed with status %02Xh; --trace bios shows the call", m.BIOS.FailedRead)
	case !m.idle.HasUsedDisk():
		return fmt.Sprintf("\n  the BIOS loads only the first %d bytes, and the guest has read no more with INT 13h", disk.SectorSize)
	}
	return ""
}
