package emu

import (
	"errors"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/monitor"
	"example.com/bootlab/emu/internal/symbols"
)

// ErrUnknownCommand is Monitor's answer to a line that starts with none of its commands.
var ErrUnknownCommand = errors.New("there is no such monitor command")

// Monitor answers a command that looks at the machine, and changes nothing. `x`, `xp`,
// `gva2gpa`, `info registers`, `info mem` and `info tlb` are those of QEMU's monitor, with its
// formats. The others are `walk ADDRESS`, `backtrace`, and `info` with gdt, ldt, idt, tss, pic or lapic.
// It may be called from the functions of PCOptions.
func (p *PC) Monitor(line string) (string, error) {
	command, argument := monitor.Find(p.sharedMonitor().Commands(), line)
	if command == nil {
		return "", ErrUnknownCommand
	}
	return command.Call(argument)
}

func (p *PC) sharedMonitor() *monitor.Monitor {
	if p.monitor == nil {
		p.monitor = &monitor.Monitor{CPU: p.machine.CPU, Debug: p.options.Debug, Chip: p.machine.Bus.Describe}
	}
	return p.monitor
}

// Locate tells which of PCOptions.Debug and its objects has the code that is now at a linear
// address, and at which address of its own. It returns nil if memory agrees with none of them.
func (p *PC) Locate(addr uint64) (info *source.DebugInfo, linked uint64) {
	location := symbols.Locate(p.machine.CPU, p.options.Debug, addr)
	if location.Differs {
		return nil, 0
	}
	return location.Info, location.Addr
}

// HasMemory reports whether RAM, ROM or a device answers at a physical address. Anything else reads as zero.
func (p *PC) HasMemory(addr uint64) bool { return p.machine.Mem.Present(addr) }

// PhysicalAddress returns the place of a linear address. Before paging is on, one in a
// higher-half kernel whose symbols are known leads to where the kernel is loaded.
func (p *PC) PhysicalAddress(addr uint64) (physical uint64, mapped bool) {
	return symbols.Physical(p.machine.CPU, p.options.Debug, addr)
}
