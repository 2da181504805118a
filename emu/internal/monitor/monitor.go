// Package monitor shows a stopped PC to a person. The commands that QEMU's monitor
// also has take its syntax and give its formats, since scripts read those.
package monitor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/report"
)

// Monitor looks at the selected processor of a machine, and changes nothing.
type Monitor struct {
	CPU   *cpu.CPU
	Debug *source.DebugInfo
	// Chip returns what the chips of a name tell of themselves.
	Chip func(name string) string

	lastFormat dumpFormat
}

// Command is one way of looking.
type Command struct {
	Name, Argument, Summary string
	Run                     func(argument string) (string, error)
}

// Commands lists them all.
func (m *Monitor) Commands() []Command {
	return []Command{
		{"x", "/FMT ADDRESS", "show memory at a linear address: /8xw is 8 words in hexadecimal", m.dumpLinear},
		{"xp", "/FMT ADDRESS", "show memory at a physical address", m.dumpPhysical},
		{"backtrace", "", "show the calls that led here, through interrupt handlers too", m.backtrace},
		{"walk", "ADDRESS", "show each page table entry on the way to a linear address", m.walk},
		{"gva2gpa", "ADDRESS", "show the physical address of a linear one", m.translate},
		{"info mem", "", "show the mapped ranges of linear addresses, with their rights", m.ranges},
		{"info tlb", "", "show each mapped page, with its physical address", m.pages},
		{"info registers", "", "show all registers, with the hidden parts of the segments", m.registers},
		{"info gdt", "", "show the descriptors of the GDT", m.gdt},
		{"info ldt", "", "show those of the LDT", m.ldt},
		{"info idt", "", "show the gates of the IDT, or the real-mode vectors", m.idt},
		{"info tss", "", "show the current task state segment", m.tss},
		{"info pic", "", "show the two PICs and the I/O APIC", m.chips("pic", "ioapic")},
		{"info lapic", "", "show the local APIC", m.chips("lapic")},
	}
}

// Find returns the command that a line starts with, or nil, and its argument. The word "info" may be left out.
func Find(commands []Command, line string) (command *Command, argument string) {
	line = strings.TrimSpace(line)
	if rest, ok := strings.CutPrefix(line, "info "); ok {
		line = strings.TrimSpace(rest)
	}
	end := strings.IndexAny(line+" ", " \t/")
	name := line[:end]
	if name == "apic" {
		name = "lapic"
	}
	i := slices.IndexFunc(commands, func(c Command) bool { return strings.TrimPrefix(c.Name, "info ") == name })
	if i < 0 {
		return nil, ""
	}
	return &commands[i], strings.TrimSpace(line[end:])
}

// Call runs the command, if it can take the argument.
func (c *Command) Call(argument string) (string, error) {
	if c.Argument == "" && argument != "" {
		return "", fmt.Errorf("`%s` takes no argument", c.Name)
	}
	return c.Run(argument)
}

func (m *Monitor) chips(names ...string) func(string) (string, error) {
	return func(string) (string, error) {
		var text string
		for _, name := range names {
			text += m.Chip(name)
		}
		if text == "" {
			return "", fmt.Errorf("this machine has no chip called %s", names[0])
		}
		return text, nil
	}
}

func (m *Monitor) backtrace(string) (string, error) {
	pc := m.CPU.PC()
	return cmp.Or(report.Backtrace(m.CPU, pc, m.Debug), "no caller of "+report.Place(m.CPU, pc, m.Debug)+" is known\n"), nil
}

func (m *Monitor) long() bool { return m.CPU.EFER&cpu.EFERLMA != 0 }

// digits is how many an address has.
func (m *Monitor) digits() int {
	if m.long() {
		return 16
	}
	return 8
}

func (m *Monitor) note(addr uint64) string { return report.Note(m.CPU, addr, m.Debug) }

// either picks one of two texts by a bit.
func either(value, bit uint64, set, unset string) string {
	if value&bit != 0 {
		return set
	}
	return unset
}

// letters shows the bits that are set by their letters, and the others as dashes.
func letters(value uint64, names string, bits ...uint64) (text string) {
	for i, bit := range bits {
		text += either(value, bit, names[i:i+1], "-")
	}
	return text
}
