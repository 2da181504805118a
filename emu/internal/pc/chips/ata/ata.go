// Package ata is the PIIX3's IDE controller: two channels, each with two places for a
// hard disk or an ATAPI CD drive, and a bus master for DMA.
//
// A command is done as soon as it is given. Only its interrupt takes time.
package ata

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// busMasterPort is where the firmware puts the bus master's registers.
const busMasterPort = 0xC000

// Controller is both channels.
type Controller struct {
	channels [2]channel
	function *bus.Function
}

// New returns a controller with the hard disks and CD drives of a PC.
func New(drives *disk.Drives) *Controller {
	c := new(Controller)
	for i := range 4 {
		place := disk.PrimaryMaster + disk.Place(i)
		ch := &c.channels[i/2]
		ch.drives[i%2] = drive{disk: drives.At(place), place: place, channel: ch}
		ch.onlyFloppies = len(drives.OfKind(disk.Hard)) == 0 && drives.At(disk.FloppyA).Sectors() > 0
	}
	return c
}

func (c *Controller) Attach(b *bus.Bus) {
	const bothChannelsOn = 0x80008000
	ports := b.MapPorts(bus.Ports{
		Base: busMasterPort, Count: 2 * busMasterPorts,
		Read8: func(offset uint16) uint8 {
			return c.channels[offset/busMasterPorts].readBusMaster(offset % busMasterPorts)
		},
		Write8: func(offset uint16, value uint8) {
			c.channels[offset/busMasterPorts].writeBusMaster(offset%busMasterPorts, value)
		},
	})
	c.function = b.AddFunction(bus.Function{
		Address: disk.ControllerAddress, Vendor: 0x8086, Device: 0x7010, Class: 0x010180, Status: 0x0280,
		BARs:      [bus.ROMBAR + 1]bus.BAR{4: ports.BAR()},
		Registers: []bus.PCIRegister{{Offset: 0x40, Value: bothChannelsOn}},
		Changed:   c.resumeDMA,
	})
	for i := range c.channels {
		c.channels[i].attach(b, c.function)
	}
}

func (c *Controller) Reset() {
	for i := range c.channels {
		c.channels[i].reset()
	}
}

// resumeDMA starts a transfer that waited for the guest to allow it.
func (c *Controller) resumeDMA() {
	for i := range c.channels {
		if c.function.BusMaster() {
			c.channels[i].runDMA()
		}
	}
}
