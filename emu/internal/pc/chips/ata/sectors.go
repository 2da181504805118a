package ata

import (
	"math"

	"example.com/bootlab/emu/internal/pc/disk"
)

const maxNarrowAddress = 1<<28 - 1

// address decodes the sector that the registers name. One that no disk has is the largest number.
func (d *drive) address() uint64 {
	three := func(r *[regStatus]uint8) uint64 {
		return uint64(r[regHigh])<<16 | uint64(r[regMiddle])<<8 | uint64(r[regLow])
	}
	low, head := three(&d.registers), d.registers[regSelect]&selectHead
	switch {
	case d.registers[regSelect]&selectLBA == 0 && d.geometry.Sectors == 0:
		return math.MaxUint64
	case d.registers[regSelect]&selectLBA == 0:
		return d.geometry.LBA(int(low>>8), int(head), int(low&0xFF))
	case d.transfer.wide:
		return three(&d.previous)<<24 | low
	}
	return uint64(head)<<24 | low
}

// setAddress is the reverse.
func (d *drive) setAddress(lba uint64) {
	setThree := func(r *[regStatus]uint8, value uint64) {
		r[regLow], r[regMiddle], r[regHigh] = uint8(value), uint8(value>>8), uint8(value>>16)
	}
	setHead := func(head uint8) { d.registers[regSelect] = d.registers[regSelect]&^selectHead | head&selectHead }
	switch {
	case d.registers[regSelect]&selectLBA == 0 && d.geometry.Sectors == 0:
	case d.registers[regSelect]&selectLBA == 0:
		cylinder, head, sector := d.geometry.CHS(lba)
		setThree(&d.registers, uint64(cylinder)<<8|uint64(sector))
		setHead(uint8(head))
	case d.transfer.wide:
		setThree(&d.registers, lba)
		setThree(&d.previous, lba>>24)
	default:
		setThree(&d.registers, lba)
		setHead(uint8(lba >> 24))
	}
}

// count decodes the number of sectors, in which 0 stands for the most.
func (d *drive) count() uint32 {
	if d.transfer.wide {
		return uint32(uint16(d.previous[regCount])<<8+uint16(d.registers[regCount])-1) + 1
	}
	return uint32(d.registers[regCount]-1) + 1
}

func (d *drive) readSingly()    { d.begin(sendingSectors, 1) }
func (d *drive) writeSingly()   { d.begin(receivingSectors, 1) }
func (d *drive) readMultiple()  { d.begin(sendingSectors, uint32(d.multiple)) }
func (d *drive) writeMultiple() { d.begin(receivingSectors, uint32(d.multiple)) }

func (d *drive) readByDMA() {
	d.transfer.byDMA = true
	d.begin(sendingSectors, d.count())
}

func (d *drive) writeByDMA() {
	d.transfer.byDMA = true
	d.begin(receivingSectors, d.count())
}

func (d *drive) begin(kind transferKind, burstSize uint32) {
	if burstSize == 0 {
		d.abort()
		return
	}
	t := &d.transfer
	t.next = d.address()
	t.left = d.count()
	t.burstSize = burstSize
	t.burstLeft = min(burstSize, t.left)
	if kind == receivingSectors || t.byDMA && !d.burstFits() { // the last is refused when the bus master starts
		d.open(kind, disk.SectorSize)
		return
	}
	d.sendBurst()
}

func (d *drive) burstFits() bool {
	t := &d.transfer
	return t.next < d.disk.Sectors() && uint64(t.burstLeft) <= d.disk.Sectors()-t.next
}

// showProgress moves the registers on, as QEMU does: to the sector after those that are done.
func (d *drive) showProgress(done uint32) {
	d.setAddress(d.transfer.next + uint64(done))
	d.registers[regCount] = uint8(d.transfer.left - done)
}

func (d *drive) sendBurst() {
	if !d.burstFits() {
		d.abort()
		return
	}
	d.showProgress(d.transfer.burstLeft)
	d.sendSector()
	if !d.transfer.byDMA {
		d.channel.interrupt()
	}
}

func (d *drive) sendSector() {
	d.disk.Read(d.transfer.next, (*disk.Sector)(d.transfer.buffer[:]))
	d.open(sendingSectors, disk.SectorSize)
}

// endSector counts a sector, and reports whether it was the last of its burst.
func (t *transfer) endSector() bool {
	t.next++
	t.left--
	t.burstLeft--
	if t.burstLeft > 0 {
		return false
	}
	t.burstLeft = min(t.burstSize, t.left)
	return true
}

func (d *drive) sentSector() {
	t := &d.transfer
	switch {
	case !t.endSector():
		d.sendSector()
	case t.left > 0:
		d.sendBurst()
	case t.byDMA:
		d.finish(statusIdle)
	default:
		t.kind = noTransfer
		d.status = statusIdle
	}
}

func (d *drive) receivedSector() {
	t := &d.transfer
	if !d.burstFits() || !d.disk.Write(t.next, (*disk.Sector)(t.buffer[:])) {
		d.abort()
		return
	}
	if t.endSector() {
		d.showProgress(0)
		d.finish(statusIdle)
	}
	if t.left > 0 {
		d.open(receivingSectors, disk.SectorSize)
	}
}
