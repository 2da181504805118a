package bios

import (
	"encoding/binary"
	"math"

	"example.com/bootlab/emu/internal/pc/disk"
)

// bootCD is the CD that was booted, if any.
type bootCD struct {
	disk      *disk.Disk
	entry     disk.BootEntry
	emulation disk.Emulation // until the guest ends it
	number    uint8          // of the drive that the boot code was given
	shape     disk.Geometry  // of the emulated disk
}

func (b *BIOS) cdFunction(r *Regs, d drive, t *Transfer) uint8 {
	switch r.A.H() {
	case readSectors, writeSectors, verifySectors:
		b.board.Warn("a CD has no cylinders and heads; read it with INT 13h function 42h, in sectors of 2,048 bytes")
		return diskBadRequest
	case 0x05, 0x08:
		return diskBadRequest
	case 0x15:
		r.A.setH(1)
	case 0x42, 0x43:
		return b.moveBlocks(t)
	case 0x45:
		return b.lockCD(r, &b.locks[d.index])
	case 0x46:
		if b.locks[d.index] > 0 {
			return diskLocked
		}
	case 0x49:
		return diskChanged
	default:
		return b.ataFunction(r, d, t)
	}
	return diskOK
}

// moveBlocks is moveByPacket for a CD, of which SeaBIOS knows no size. It is the drive that refuses, and it reads nothing then.
func (b *BIOS) moveBlocks(t *Transfer) uint8 {
	status := uint8(diskBadTrack)
	switch {
	case t.Count == 0:
		return diskOK
	case !t.hasValidCount():
		status = DiskDMABoundary
	case t.Writes():
		status = diskProtected
	case t.Sector >= 0 && uint64(t.Sector)+uint64(t.Count) <= t.Disk.Blocks():
		return b.moveAll(t)
	}
	b.setWord(t.packet+2, 0)
	return status
}

func (b *BIOS) lockCD(r *Regs, locks *uint8) uint8 {
	const lock, unlock, ask = 0, 1, 2
	status := uint8(diskOK)
	switch action := r.A.L(); {
	case action > ask:
		return diskBadRequest
	case action == lock && *locks == math.MaxUint8:
		status = diskTooManyLocks
	case action == lock:
		*locks++
	case action == unlock && *locks == 0:
		status = diskNotLocked
	case action == unlock:
		*locks--
	}
	r.A.setL(min(*locks, 1))
	return status
}

// emulatedFunction serves the floppy or hard disk that the boot image of a CD stands for.
func (b *BIOS) emulatedFunction(r *Regs, t *Transfer) uint8 {
	cd := &b.bootCD
	isFloppy := cd.emulation != disk.EmulatesHardDisk
	switch function := r.A.H(); function {
	case readSectors, writeSectors, verifySectors:
		return b.moveByCylinder(r, t)
	case 0x05:
		return diskProtected
	case 0x08, 0x15:
		switch {
		case !isFloppy:
			b.reportHardDisk(r, cd.shape)
		case function == 0x08:
			b.reportFloppy(r, cd.shape, 2*uint8(cd.emulation))
		default:
			r.A.setH(1)
		}
	case 0x16:
		if isFloppy {
			return diskChanged
		}
		return diskBadRequest
	case 0x00, 0x09, 0x0C, 0x0D, 0x10, 0x11, 0x14:
	default:
		return b.refuseExtension(r)
	}
	return diskOK
}

// reportBootCD is function 4Bh. Like SeaBIOS, it gives a packet of zeros if no CD was booted.
func (b *BIOS) reportBootCD(r *Regs) uint8 {
	const packetSize, endEmulation = 19, 0
	cd, le := &b.bootCD, binary.LittleEndian
	packet := [packetSize]byte{packetSize, uint8(cd.emulation), cd.number}
	if cd.disk != nil {
		cable := b.drives.PlaceOf(cd.disk).Cable()
		packet[3] = cable.Channel
		le.PutUint32(packet[4:], cd.entry.Block)
		packet[8] = cable.Unit
		le.PutUint16(packet[12:], cd.entry.Segment)
		le.PutUint16(packet[14:], cd.entry.Sectors)
	}
	if g := cd.shape; g.Heads > 0 {
		last := g.Cylinders - 1
		copy(packet[16:], []byte{uint8(g.Heads - 1), uint8(last>>8<<6 | g.Sectors), uint8(last)})
	}
	b.write(linear(r.DS, r.SI), packet[:])
	if r.A.L() == endEmulation {
		cd.emulation = disk.NoEmulation
	}
	return diskOK
}
