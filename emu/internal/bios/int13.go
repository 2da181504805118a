package bios

import (
	"example.com/bootlab/emu/internal/pc/disk"
)

// Statuses of INT 13h.
const (
	diskOK           = 0x00
	diskBadRequest   = 0x01
	diskProtected    = 0x03
	diskNoSector     = 0x04
	diskChanged      = 0x06
	DiskDMABoundary  = 0x09
	diskBadTrack     = 0x0C
	diskFailed       = 0x20
	diskTimedOut     = 0x80
	diskNotLocked    = 0xB0
	diskLocked       = 0xB1
	diskNotRemovable = 0xB2
	diskTooManyLocks = 0xB4
	diskNoMedium     = 0xC0
)

// The first number of each kind of drive. Floppies start at 0.
const (
	firstHardDisk = 0x80
	firstCD       = 0xE0
)

// The functions that move sectors. Those of the extensions are byPacket higher.
const (
	readSectors   = 0x02
	writeSectors  = 0x03
	verifySectors = 0x04
	byPacket      = 0x40
)

// diskState is what INT 13h keeps outside the data area.
type diskState struct {
	// FailedRead is the status of the last read from a disk.
	FailedRead uint8
	// SlowMotor makes the next read from drive A time out.
	SlowMotor bool

	bootAttempt int // an index of the boot order
	bootCD      bootCD
	locks       [4]uint8 // of each CD
}

// drive is what a number in DL stands for.
type drive struct {
	*disk.Disk
	index    uint8 // among the drives of its kind
	emulated bool  // it is the boot image of a CD
}

// driveFor finds a drive by its number. An emulated one moves the others of its kind up.
func (b *BIOS) driveFor(number uint8) (d drive, ok bool) {
	if cd := &b.bootCD; cd.emulation != disk.NoEmulation {
		if number == cd.number {
			return drive{Disk: cd.disk, emulated: true}, true
		}
		if number < firstCD && number&firstHardDisk == cd.number {
			number--
		}
	}
	kind, index := disk.Floppy, number
	switch {
	case number >= firstCD:
		kind, index = disk.CD, number-firstCD
	case number >= firstHardDisk:
		kind, index = disk.Hard, number-firstHardDisk
	}
	drives := b.drives.OfKind(kind)
	if int(index) >= len(drives) {
		return drive{}, false
	}
	return drive{Disk: drives[index], index: index}, true
}

func (b *BIOS) countFloppies() uint8 {
	if emulation := b.bootCD.emulation; emulation != disk.NoEmulation && emulation != disk.EmulatesHardDisk {
		return 2
	}
	return uint8(len(b.drives.OfKind(disk.Floppy)))
}

// countHardDisks counts an emulated one twice, as SeaBIOS does.
func (b *BIOS) countHardDisks() uint8 {
	count := b.mem.Read8(hardDiskCount)
	if b.bootCD.emulation == disk.EmulatesHardDisk {
		count++
	}
	return count
}

// diskService is INT 13h.
func (b *BIOS) diskService(r *Regs) Effect {
	const lastStatus, driveType, checkExtensions, emulationStatus = 0x01, 0x15, 0x41, 0x4B
	number, function := r.D.L(), r.A.H()
	statusField := uint64(floppyStatus)
	if number >= firstHardDisk {
		statusField = hardDiskStatus
	}
	d, exists := b.driveFor(number)
	t := b.decodeTransfer(r, d)
	status := uint8(diskBadRequest)
	switch {
	case function == emulationStatus:
		status = b.reportBootCD(r)
	case !exists:
	case function == lastStatus:
		status = b.mem.Read8(statusField)
	case function == readSectors && number == 0 && b.SlowMotor:
		b.SlowMotor = false
		r.A.setL(0)
		status = diskTimedOut
	case d.emulated:
		status = b.emulatedFunction(r, &t)
	case d.Kind() == disk.Floppy:
		status = b.floppyFunction(r, d, &t)
	case d.Kind() == disk.Hard:
		status = b.hardDiskFunction(r, d, &t)
	default:
		status = b.cdFunction(r, d, &t)
	}
	b.mem.Write8(statusField, status)
	r.setFlag(carryFlag, status != diskOK)
	// These two have their answer where the status would go.
	if status != diskOK || function != driveType && function != checkExtensions {
		r.A.setH(status)
	}
	t.Status = status
	b.LastDiskCall = t
	return b.endTransfer(&t, status)
}

// refuseExtension answers a function from 41h up for a drive that has no extensions.
func (b *BIOS) refuseExtension(r *Regs) uint8 {
	switch r.A.H() {
	case 0x41, 0x48, byPacket + readSectors, byPacket + writeSectors: // the usual ways to learn that
	default:
		b.unsupported()
	}
	return diskBadRequest
}

// reportGeometry answers function 08h.
func reportGeometry(r *Regs, g disk.Geometry, drives uint8) {
	last := g.Cylinders - 1
	r.A.setL(0)
	r.C.setX(uint16(last&0xFF<<8 | last>>8<<6 | g.Sectors))
	r.D.setX(uint16(g.Heads-1)<<8 | uint16(drives))
}
