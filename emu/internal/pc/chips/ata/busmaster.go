package ata

import "example.com/bootlab/emu/internal/pc/bus"

// A channel's registers for DMA, as offsets from its first, and their bits.
const (
	masterCommand  = 0
	masterStatus   = 2
	masterTable    = 4
	busMasterPorts = 8

	masterStart    = 0x01
	masterToMemory = 0x08

	masterActive    = 0x01
	masterError     = 0x02
	masterInterrupt = 0x04
	masterCapable   = 0x60
)

type busMaster struct {
	command, status uint8
	table           uint32 // the address of the physical region descriptors
}

func (c *channel) readBusMaster(offset uint16) uint8 {
	switch {
	case offset == masterCommand:
		return c.master.command
	case offset == masterStatus:
		c.catchUp()
		return c.master.status
	case offset >= masterTable:
		return uint8(c.master.table >> (8 * (offset - masterTable)))
	}
	return 0xFF
}

func (c *channel) writeBusMaster(offset uint16, value uint8) {
	m := &c.master
	switch {
	case offset == masterCommand:
		if (value^m.command)&masterStart != 0 {
			m.status = m.status&^masterActive | bus.BitIf(value&masterStart != 0, uint8(masterActive))
		}
		m.command = value & (masterStart | masterToMemory)
		c.runDMA()
	case offset == masterStatus:
		cleared := value & (masterError | masterInterrupt)
		m.status = m.status&^masterCapable&^cleared | value&masterCapable
	case offset >= masterTable:
		shift := 8 * (offset - masterTable)
		m.table = (m.table&^(0xFF<<shift) | uint32(value)<<shift) &^ 3
	}
}

// runDMA moves all the data of a command, once both the drive and the bus master are ready.
// As in QEMU the direction is the command's, whatever the bus master was told.
func (c *channel) runDMA() {
	const descriptorSize, maxTableSize, lastDescriptor = 8, 1 << 16, 0x8000
	d, memory := c.selected(), c.bus.Memory
	if c.master.status&masterActive == 0 || !d.awaitsDMA() {
		return
	}
	if !c.function.BusMaster() {
		c.bus.Warn("the guest started ATA DMA, but bit 2 of the PCI command register of 00:01.1 is clear, so nothing moves")
		return
	}
	c.bus.Idle.UsedDisk()
	if d.transfer.kind != sendingReply && !d.burstFits() {
		d.abort()
	}
	for offset := uint64(0); offset < maxTableSize; offset += descriptorSize {
		descriptor := memory.Read64(uint64(c.master.table) + offset)
		size := int(uint16(descriptor>>32)&^1-1) + 1 // 0 stands for 64 KiB
		isLast := descriptor>>48&lastDescriptor != 0
		unused := c.moveRegion(uint64(uint32(descriptor)), size)
		if !d.awaitsDMA() && (unused > 1 || !isLast) && d.status&statusError == 0 {
			return // the bus master stays active, which tells that its table was longer than the data
		}
		if isLast || !d.awaitsDMA() {
			break
		}
	}
	c.master.status &^= masterActive
	if d.awaitsDMA() { // the table was too short, which ends with no interrupt
		d.transfer.kind = noTransfer
		d.status = statusIdle
	}
}

func (d *drive) awaitsDMA() bool { return d.transfer.byDMA && d.transfer.kind != noTransfer }

// moveRegion returns how much of the region was not needed.
func (c *channel) moveRegion(addr uint64, size int) (unused int) {
	d := c.selected()
	t := &d.transfer
	for size > 0 && d.awaitsDMA() {
		part := t.buffer[t.position:min(t.position+size, t.end)]
		if t.sends() {
			c.bus.Memory.Write(addr, part)
		} else {
			c.bus.Memory.Read(addr, part)
		}
		addr += uint64(len(part))
		size -= len(part)
		d.advance(len(part))
	}
	return size
}
