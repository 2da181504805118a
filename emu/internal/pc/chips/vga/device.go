package vga

import "example.com/bootlab/emu/internal/pc/bus"

// The card's PCI identity.
const (
	PCIVendor = 0x1234
	PCIDevice = 0x1111
	PCIClass  = 0x030000
)

const (
	portDispiIndex = 0x1CE
	dispiPorts     = 3 // the data port is both at 1CFh and at 1D0h
)

// Attach claims the ports and the PCI function. The card maps video memory itself.
func (c *Card) Attach(b *bus.Bus) {
	c.bus = b
	mapPorts := func(base, count uint16, timing bus.Timing) {
		b.MapPorts(bus.Ports{
			Base:   base,
			Count:  count,
			Timing: timing,
			Read8:  func(offset uint16) uint8 { return c.readPort(base + offset) },
			Write8: func(offset uint16, v uint8) { c.Out(base+offset, v) },
		})
	}
	mapPorts(firstPort, lastPort-firstPort+1, bus.Instant)
	mapPorts(portMonoStatus, 1, bus.InstantWrites)
	mapPorts(portColorStatus, 1, bus.InstantWrites)
	b.MapPorts(bus.Ports{Base: portDispiIndex, Count: dispiPorts, Timing: bus.Instant, Read: c.readDispiPort, Write: c.writeDispiPort})
	// This comes before the function, whose BARs then find the framebuffer already back in its place.
	b.KeepWith(func() (restore func()) {
		saved := c.Save()
		return func() { c.Restore(saved) }
	})
	registers := b.MapMMIO(bus.MMIO{Base: 0xFEBF0000, Size: 4 << 10, Read: c.readMMIO, Write: c.writeMMIO})
	rom := b.MapMMIO(bus.MMIO{Base: 0xFEBE0000, Size: 64 << 10, Disabled: true, Read: c.readROM, Write: func(uint64, int, uint64) {}})
	b.AddFunction(bus.Function{
		Address: 2 << 3, Vendor: PCIVendor, Device: PCIDevice, Class: PCIClass, Revision: 2,
		BARs: [...]bus.BAR{
			0:          {Kind: bus.PrefetchableBAR, Base: FramebufferBase, Size: MemorySize, Move: c.moveFramebuffer},
			2:          registers.BAR(),
			bus.ROMBAR: rom.BAR(),
		},
	})
}

// Reset leaves the VGA's own registers to the video BIOS, which sets them all.
func (c *Card) Reset() {
	c.regs.extension = extension{}
	c.regs.dispi[DispiID] = lastVersion
	c.keepLinear(false)
}

func (c *Card) readPort(port uint16) uint8 {
	now := c.bus.Now().Duration()
	value := c.In(port, now)
	if port == portColorStatus || port == portMonoStatus {
		c.bus.Idle.Toggles(value&statusBlanking != 0, bus.TimeOf(c.NextRetraceChange(now)))
	}
	return value
}

// The DISPI ports take only words.

func (c *Card) readDispiPort(offset uint16, size int) uint32 {
	switch {
	case size != 2:
		return 0xFFFFFFFF
	case offset == 0:
		return uint32(c.regs.dispiIndex)
	}
	return uint32(c.Dispi(c.regs.dispiIndex))
}

func (c *Card) writeDispiPort(offset uint16, size int, value uint32) {
	switch {
	case size != 2:
	case offset == 0:
		c.regs.dispiIndex = uint16(value)
	default:
		c.SetDispi(c.regs.dispiIndex, uint16(value))
	}
}

func (c *Card) readROM(offset uint64, size int) uint64 {
	var value uint64
	for i := range min(size, len(c.ROM)-int(offset)) {
		value |= uint64(c.ROM[int(offset)+i]) << (8 * i)
	}
	return value
}
