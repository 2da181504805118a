package report

import (
	"fmt"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
)

// InterruptLine is the line of --trace int for an interrupt or exception that the processor is about to take.
func InterruptLine(c *cpu.CPU, d cpu.Delivery, debug *source.DebugInfo) string {
	at := c.State
	at.IP = d.IP
	return Printable(fmt.Sprintf("%s  int %02X  %s%s", codeAddress(c, at.PC()), d.Vector, InterruptReason(c, d), Note(c, at.PC(), debug)))
}

// InterruptReason tells why the processor is about to take an interrupt or exception.
func InterruptReason(c *cpu.CPU, d cpu.Delivery) string {
	switch d.Kind {
	case cpu.Software:
		return fmt.Sprintf("software, with ax=%04X", c.Reg16(cpu.AX))
	case cpu.Hardware:
		return "hardware"
	case cpu.Exception:
	}
	name, last := cpu.Fault{Vector: d.Vector}.Name(), c.LastFault()
	if d.HasCode {
		name += fmt.Sprintf(", code %04X", d.Code)
	}
	if d.Vector == cpu.VectorDF {
		return fmt.Sprintf("%s, after a %s in calling a handler: %s", name, last.Name(), last.Reason)
	}
	return name + ": " + last.Reason
}
