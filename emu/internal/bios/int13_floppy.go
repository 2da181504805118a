package bios

import (
	"fmt"

	"example.com/bootlab/emu/internal/pc/disk"
)

const floppyInterrupted = 0x80 // in floppyReady

func (b *BIOS) floppyFunction(r *Regs, d drive, t *Transfer) uint8 {
	switch r.A.H() {
	case 0x00:
		b.mem.Write8(floppyReady, 0)
		b.mem.Write16(floppyMedium, 0)
		b.mem.Write16(floppyCylinder, 0)
		b.board.SettleFloppy(d.index, 0, 0, 1)
	case readSectors, writeSectors, verifySectors:
		return b.floppyTransfer(r, d, t)
	case 0x05:
		return b.formatTrack(r, d)
	case 0x08:
		b.reportFloppy(r, d.Logical(), d.FloppyDrive())
	case 0x15:
		r.A.setH(1) // a floppy drive that cannot tell when its disk is changed
	case 0x16:
		return diskChanged
	default:
		return b.refuseExtension(r)
	}
	return diskOK
}

func (b *BIOS) reportFloppy(r *Regs, g disk.Geometry, driveType uint8) {
	reportGeometry(r, g, b.countFloppies())
	r.B.setX(uint16(driveType))
	r.ES, r.DI = Segment, floppyTable
}

func (b *BIOS) floppyTransfer(r *Regs, d drive, t *Transfer) uint8 {
	if !t.hasValidCount() || t.Sector < 0 && !t.liesIn(d.Logical()) {
		return diskBadRequest
	}
	r.A.setL(0)
	switch {
	case d.Sectors() == 0:
		return diskNoMedium
	case t.function != verifySectors && t.Buffer&0xFFFF+uint64(t.Count)*disk.SectorSize > 0x10000:
		return DiskDMABoundary
	case t.Sector < 0:
		return diskFailed
	case b.TrackBound && t.TrackSector+t.Count-1 > d.Physical().Sectors:
		return diskNoSector
	case t.Writes() && d.ReadOnly():
		return diskProtected
	case !t.liesIn(d.Logical()):
		b.board.Warn(fmt.Sprintf("the guest uses parts of its floppy beyond %d cylinders of %d sectors; this works here, but QEMU's BIOS refuses it",
			d.Logical().Cylinders, d.Logical().Sectors))
	}
	// QEMU's controller runs on over tracks, but stops at the end of a single-sided
	// one; and it reports the full count either way.
	count, shape := t.Count, d.Physical()
	if shape.Heads == 1 {
		count = min(count, shape.Sectors-t.TrackSector+1)
	}
	count = min(count, int(d.Sectors())-int(t.Sector))
	if !b.move(t, count) {
		return diskFailed
	}
	b.floppyUsed(d, t)
	r.A.setL(uint8(t.Count))
	return diskOK
}

func (b *BIOS) formatTrack(r *Regs, d drive) uint8 {
	const filler = 0xF6
	cylinder, head, count := int(r.C.H()), int(r.D.H()), int(r.A.L())
	switch {
	case d.Sectors() == 0:
		return diskNoMedium
	case !d.Physical().Has(cylinder, head, count):
		return diskBadRequest
	case d.ReadOnly():
		return diskProtected
	case !d.Fill(d.Physical().LBA(cylinder, head, 1), count, filler):
		return diskFailed
	}
	return diskOK
}

// floppyUsed leaves the data area and the chips as if they had made the transfer. Drivers take over from there.
func (b *BIOS) floppyUsed(d drive, t *Transfer) {
	const motorTime, mediumKnown = 0x25, 0x17
	b.setBits(floppyReady, 1<<d.index, true)
	b.mem.Write8(motorTicks, motorTime)
	b.mem.Write8(floppyMedium+uint64(d.index), mediumKnown)
	b.mem.Write8(floppyCylinder+uint64(d.index), uint8(t.Cylinder))
	b.board.SettleFloppy(d.index, uint8(t.Cylinder), uint8(t.Head), uint8(t.TrackSector))
	mode := uint8(0x46) // channel 2, a byte at a time, to memory
	if t.Writes() {
		mode = 0x4A
	}
	last := t.Count*disk.SectorSize - 1
	b.writePorts(
		0x0C, 0, 0x04, uint8(t.Buffer), 0x04, uint8(t.Buffer>>8), 0x81, uint8(t.Buffer>>16),
		0x05, uint8(last), 0x05, uint8(last>>8), 0x0B, mode, 0x0A, 0x02,
	)
}

// runDownMotor is called at each tick.
func (b *BIOS) runDownMotor() {
	const outputPort, motorsOff = 0x3F2, 0x0C
	left := b.mem.Read8(motorTicks)
	if left == 0 {
		return
	}
	b.mem.Write8(motorTicks, left-1)
	if left == 1 {
		b.board.WritePort(outputPort, motorsOff)
	}
}
