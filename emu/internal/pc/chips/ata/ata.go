// Package ata is the primary ATA channel, with at most a master drive.
package ata

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

const (
	dataPort    = 0x1F0
	controlPort = 0x3F6
	irq         = 14

	needsHardDisk = ", but the image is a floppy; --drive hd makes it a hard disk"
)

// Channel is the ports and the drive.
type Channel struct {
	drive
	disk *disk.Disk
	bus  *bus.Bus
	line *bus.Line
}

// New returns a channel with this disk, or with nil an empty one.
func New(master *disk.Disk) *Channel { return &Channel{disk: master} }

func (c *Channel) Attach(b *bus.Bus) {
	c.bus = b
	b.MapPorts(bus.Ports{Base: dataPort, Count: 1, Timing: bus.Instant, Read: c.readData, Write: c.writeData})
	b.MapPorts(bus.Ports{Base: dataPort + 1, Count: 7, Read8: c.readTaskFile, Write8: c.writeTaskFile})
	b.MapPorts(bus.Ports{Base: controlPort, Count: 1, Read8: c.readControlPort, Write8: c.writeControlPort})
	c.line = b.AddLine(irq)
	bus.Keep(b, &c.drive)
}

func (c *Channel) Reset() { c.drive = newDrive() }

func (c *Channel) update() { c.line.Set(c.interrupting()) }

func (c *Channel) readEmpty() uint8 {
	c.bus.Idle.Absent("the guest waits for an ATA drive" + needsHardDisk)
	return 0
}

func (c *Channel) readData(_ uint16, size int) uint32 {
	if c.disk == nil {
		return uint32(c.readEmpty())
	}
	return c.moveData(false, 0, size)
}

func (c *Channel) writeData(_ uint16, size int, v uint32) {
	if c.disk != nil {
		c.moveData(true, v, size)
	}
}

func (c *Channel) moveData(write bool, v uint32, size int) uint32 {
	c.bus.Idle.UsedDisk()
	result := uint32(c.transfer(write, uint16(v), c.disk))
	if size == 4 {
		result |= uint32(c.transfer(write, uint16(v>>16), c.disk)) << 16
	}
	c.update()
	return result
}

func (c *Channel) readTaskFile(offset uint16) uint8 {
	if c.disk == nil {
		return c.readEmpty()
	}
	value := c.read(ataError + offset)
	c.update()
	return value
}

func (c *Channel) writeTaskFile(offset uint16, v uint8) {
	register := ataError + offset
	if c.disk == nil {
		if register == ataCommand {
			c.bus.Warn("the guest sent an ATA command" + needsHardDisk)
		}
		return
	}
	c.line.Set(false)
	c.write(register, v, c.disk)
	c.update()
}

func (c *Channel) readControlPort(uint16) uint8 {
	if c.disk == nil {
		return c.readEmpty()
	}
	return c.readStatus()
}

func (c *Channel) writeControlPort(_ uint16, v uint8) {
	c.writeControl(v)
	c.update()
}
