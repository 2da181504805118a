package bios

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/bios/video"
)

var serviceNames = [...]struct {
	vector    uint8
	functions string // values of AH; empty for all
	name      string
}{
	{0x11, "", "equipment list"},
	{0x12, "", "memory size"},
	{0x13, "\x00\x0D", "reset disk"},
	{0x13, "\x01", "last disk status"},
	{0x13, "\x02\x42", "read sectors"},
	{0x13, "\x03\x43", "write sectors"},
	{0x13, "\x04\x44", "verify sectors"},
	{0x13, "\x05", "format track"},
	{0x13, "\x08\x48", "drive parameters"},
	{0x13, "\x15", "drive type"},
	{0x13, "\x16\x49", "disk change"},
	{0x13, "\x41", "disk extensions check"},
	{0x13, "\x4B", "CD emulation status"},
	{0x13, "", "disk"},
	{0x14, "\x00", "set up serial port"},
	{0x14, "\x01", "send byte"},
	{0x14, "\x02", "receive byte"},
	{0x14, "\x03", "serial status"},
	{0x15, "\x24", "A20 gate"},
	{0x15, "\x53", "power management"},
	{0x15, "\x83\x86", "wait"},
	{0x15, "\x87", "move block"},
	{0x15, "\x88\xE8", "extended memory"},
	{0x15, "\x89", "enter protected mode"},
	{0x15, "\xC2", "mouse"},
	{0x15, "", "system"},
	{0x16, "\x00\x10", "read key"},
	{0x16, "\x01\x11", "check for key"},
	{0x16, "\x02\x12", "shift flags"},
	{0x16, "\x05", "store key"},
	{0x16, "", "keyboard"},
	{0x17, "", "printer"},
	{0x18, "", "boot failed"},
	{0x19, "", "boot again"},
	{0x1A, "\x00", "read ticks"},
	{0x1A, "\x01", "set ticks"},
	{0x1A, "\x02", "read time"},
	{0x1A, "\x04", "read date"},
	{0x1A, "\xB1", "PCI"},
	{0x1A, "", "clock"},
}

// Name says in words what was asked for.
func (c *Call) Name() string {
	if c.Vector == 0x10 {
		return video.Name(c.Before.A.X())
	}
	for _, s := range serviceNames {
		if s.vector == c.Vector && (s.functions == "" || strings.IndexByte(s.functions, c.Before.A.H()) >= 0) {
			return s.name
		}
	}
	return "no handler"
}

// String is a line of --trace bios, without the caller.
func (c *Call) String() string {
	line := fmt.Sprintf("int %02Xh %-22s %v -> %v", c.Vector, c.Name(), &c.Before, &c.After)
	switch c.Vector {
	case 0x13, 0x14, 0x15, 0x17, 0x1A:
		if c.After.Carry() {
			line += " failed"
		}
	case 0x16:
		if c.Before.A.H()&^0x10 == 1 && c.After.Zero() {
			line += " no key"
		}
	}
	return line
}
