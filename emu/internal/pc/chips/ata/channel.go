package ata

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// Bits of the device control register.
const (
	controlNoInterrupts = 0x02
	controlReset        = 0x04
	controlHighBytes    = 0x80
)

// interruptDelay lets a driver get ready for an interrupt after it has given the command,
// as it may on a real drive and in QEMU. A driver that looks sooner gets the interrupt then.
const interruptDelay = 10 * bus.Microsecond

type channelState struct {
	unit    uint8 // the selected drive
	control uint8
	master  busMaster
}

// channel is one cable.
type channel struct {
	channelState
	drives       [2]drive
	onlyFloppies bool // the machine's disk could have been a hard disk

	bus      *bus.Bus
	function *bus.Function
	line     *bus.Line
	delay    *bus.Timer
}

func (c *channel) attach(b *bus.Bus, function *bus.Function) {
	cable := c.drives[0].place.Cable()
	c.bus = b
	c.function = function
	b.MapPorts(bus.Ports{Base: cable.DataPort, Count: 1, Timing: bus.Instant, Read: c.readData, Write: c.writeData})
	b.MapPorts(bus.Ports{Base: cable.DataPort + 1, Count: 7, Read8: c.readTaskFile, Write8: c.writeTaskFile})
	b.MapPorts(bus.Ports{Base: cable.ControlPort, Count: 1, Read8: c.readAlternateStatus, Write8: c.writeControl})
	c.line = b.AddLine(bus.IRQ(cable.IRQ))
	c.delay = b.AddTimer(bus.Timer{Expired: c.raise, Line: c.line})
	bus.Keep(b, &c.channelState)
	for i := range c.drives {
		bus.Keep(b, &c.drives[i].driveState)
	}
}

func (c *channel) reset() {
	c.channelState = channelState{}
	for i := range c.drives {
		c.drives[i].powerOn()
	}
}

func (c *channel) selected() *drive { return &c.drives[c.unit] }

func (c *channel) isEmpty() bool { return c.drives[0].disk == nil && c.drives[1].disk == nil }

// isSilent reports whether the status reads as zero. As in QEMU, a master that
// is missing beside a slave seems ready, and refuses to identify itself.
func (c *channel) isSilent() bool { return c.drives[1].disk == nil && (c.unit == 1 || c.isEmpty()) }

// interrupt is called by a drive. As in QEMU, one that is masked is lost.
func (c *channel) interrupt() {
	if c.control&controlNoInterrupts == 0 && c.delay.Deadline() == bus.Never {
		c.delay.Set(c.bus.Now() + interruptDelay)
	}
}

func (c *channel) raise() {
	c.master.status |= masterInterrupt
	c.line.Set(true)
}

// catchUp raises a delayed interrupt, since the guest is about to see what it announces.
func (c *channel) catchUp() {
	if c.delay.Deadline() != bus.Never {
		c.delay.Set(bus.Never)
		c.raise()
	}
}

func (c *channel) acknowledge() {
	c.catchUp()
	c.line.Set(false)
}

func (c *channel) readData(_ uint16, size int) uint32 {
	d := c.selected()
	if !d.isSending() {
		return 0
	}
	c.catchUp()
	c.bus.Idle.UsedDisk()
	value := uint32(d.sendWord())
	if size == 4 && d.isSending() {
		value |= uint32(d.sendWord()) << 16
	}
	return value
}

func (c *channel) writeData(_ uint16, size int, value uint32) {
	d := c.selected()
	if !d.isReceiving() {
		return
	}
	c.catchUp()
	if d.transfer.kind != receivingPacket {
		c.bus.Idle.UsedDisk()
	}
	d.receiveWord(uint16(value))
	if size == 4 && d.isReceiving() {
		d.receiveWord(uint16(value >> 16))
	}
}

func (c *channel) readTaskFile(offset uint16) uint8 {
	register, d := regError+offset, c.selected()
	switch {
	case register == regStatus:
		c.acknowledge()
		return c.readAlternateStatus(0)
	case c.isEmpty(), register == regError && c.isSilent():
		return 0
	case register == regSelect:
		return d.registers[register]
	case c.control&controlHighBytes != 0:
		return d.previous[register]
	case register == regError:
		return d.err
	}
	return d.registers[register]
}

func (c *channel) readAlternateStatus(uint16) uint8 {
	if c.isSilent() {
		c.bus.Missing(c.absence("waits for an ATA drive"), true)
		return 0
	}
	return c.selected().status
}

// absence explains a use of the selected place, which is empty.
func (c *channel) absence(deed string) string {
	if c.onlyFloppies && c.drives[0].place == disk.PrimaryMaster {
		return "the guest " + deed + ", but the image is a floppy; --drive hd makes it a hard disk"
	}
	return "the guest " + deed + ", but " + c.selected().place.String() + " is empty; each --disk FILE fills the next place"
}

// writeTaskFile reaches both drives, since they share the cable.
func (c *channel) writeTaskFile(offset uint16, value uint8) {
	register := regError + offset
	if register == regCommand {
		c.control &^= controlHighBytes
		c.acknowledge()
		c.execute(value)
		return
	}
	if c.selected().status&statusData != 0 {
		return
	}
	c.control &^= controlHighBytes
	if register == regSelect {
		c.unit = bus.BitIf(value&selectSlave != 0, uint8(1))
		value |= selectAlways
	}
	for i := range c.drives {
		d := &c.drives[i]
		d.previous[register] = d.registers[register]
		d.registers[register] = value
	}
}

func (c *channel) execute(code uint8) {
	d := c.selected()
	if d.disk == nil && commandFor(code).movesSectors {
		c.bus.Missing(c.absence("sent an ATA command"), false)
	}
	if d.disk == nil && c.unit == 1 {
		return
	}
	d.execute(code)
	c.runDMA()
}

// writeControl does a reset at once. As in QEMU, the same drive stays selected.
func (c *channel) writeControl(_ uint16, value uint8) {
	c.control = value &^ controlReset
	if value&controlReset == 0 {
		return
	}
	c.delay.Set(bus.Never)
	c.line.Set(false)
	c.master.status &^= masterActive
	for i := range c.drives {
		c.drives[i].reset()
		c.drives[i].diagnose()
	}
}
