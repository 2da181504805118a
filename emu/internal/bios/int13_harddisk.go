package bios

import (
	"encoding/binary"
	"math"

	"example.com/bootlab/emu/internal/pc/disk"
)

func (b *BIOS) hardDiskFunction(r *Regs, d drive, t *Transfer) uint8 {
	switch r.A.H() {
	case readSectors, writeSectors, verifySectors:
		return b.moveByCylinder(r, t)
	case 0x08, 0x15:
		b.reportHardDisk(r, d.Logical())
	case 0x46:
		return diskNotRemovable
	case 0x45, 0x49: // it needs no lock, and never changes
	default:
		return b.ataFunction(r, d, t)
	}
	return diskOK
}

// reportHardDisk answers functions 08h and 15h. The last cylinder is kept back, as IBM kept it for diagnostics.
func (b *BIOS) reportHardDisk(r *Regs, g disk.Geometry) {
	g.Cylinders = max(g.Cylinders-1, 1)
	if r.A.H() == 0x08 {
		reportGeometry(r, g, b.countHardDisks())
		return
	}
	r.A.setH(3)
	r.C.setX(uint16(g.Total() >> 16))
	r.D.setX(uint16(g.Total()))
}

// ataFunction has what hard disks and CDs share.
func (b *BIOS) ataFunction(r *Regs, d drive, t *Transfer) uint8 {
	switch r.A.H() {
	case 0x16:
		return diskBadRequest
	case 0x41:
		r.A.setH(0x30) // EDD 3.0
		r.B.setX(0xAA55)
		r.C.setX(0x0007)
	case 0x42, 0x43, 0x44, 0x47:
		return b.moveByPacket(t)
	case 0x48:
		return b.driveParameters(d, linear(r.DS, r.SI))
	case 0x00, 0x09, 0x0C, 0x0D, 0x10, 0x11, 0x14, 0x4E:
		// Resets, seeks, tests and tuning have nothing to do.
	default:
		b.unsupported()
		return diskBadRequest
	}
	return diskOK
}

// driveParameters fills in the table of function 48h, as far as the caller has room.
func (b *BIOS) driveParameters(d drive, addr uint64) uint8 {
	const shortTable, longTable, withPath = 26, 30, 66
	room := b.word(addr)
	if room < shortTable {
		return diskBadRequest
	}
	table := appendCapacity([]byte{shortTable, 0}, d.Disk)
	cable := b.drives.PlaceOf(d.Disk).Cable()
	if room >= longTable {
		b.describeCable(d.Disk, cable)
		table = binary.LittleEndian.AppendUint32(table, extendedPointer(cableTableAt))
		table[0] = longTable
	}
	if room >= withPath {
		table = append(table, devicePath(cable, room)...)
	}
	b.write(addr, table)
	return diskOK
}

func appendCapacity(table []byte, d *disk.Disk) []byte {
	const geometryIsValid, removable, maxCylinders = 0x02, 0x74, 16383
	g, le := d.Physical(), binary.LittleEndian
	flags, sectors, sectorSize := uint16(geometryIsValid), d.Sectors(), uint16(disk.SectorSize)
	switch {
	case d.Kind() == disk.CD:
		g = disk.Geometry{Cylinders: -1, Heads: -1, Sectors: -1}
		flags, sectors, sectorSize = removable, math.MaxUint64, disk.BlockSize
	case sectors > uint64(maxCylinders*g.Heads*g.Sectors):
		flags = 0
	}
	table = le.AppendUint16(table, flags)
	for _, n := range [...]int{g.Cylinders, g.Heads, g.Sectors} {
		table = le.AppendUint32(table, uint32(n))
	}
	return le.AppendUint16(le.AppendUint64(table, sectors), sectorSize)
}

// describeCable writes the table by which a kernel finds the ports of a BIOS drive.
func (b *BIOS) describeCable(d *disk.Disk, cable disk.Cable) {
	const byLBA, translated, removableATAPI, revision = 0x0010, 0x0208, 0x0060, 0x11
	options, le := uint16(byLBA), binary.LittleEndian
	if d.Kind() == disk.CD {
		options |= removableATAPI
	} else if d.Logical() != d.Physical() {
		options |= translated
	}
	table := le.AppendUint16(le.AppendUint16(nil, cable.DataPort), cable.ControlPort)
	table = append(table, 0xE0|cable.Unit<<4, 0xCB, cable.IRQ, 1, 0, 0)
	table = append(le.AppendUint16(table, options), 0, 0, revision)
	b.mem.Write(extendedArea+cableTableAt, withChecksum(table))
}

// devicePath is the part that EDD 3.0 adds. A caller asks for T13's form, which is longer than Phoenix's, by its size.
func devicePath(cable disk.Cable, room uint16) []byte {
	const t13Table = 74
	path := append([]byte{0xDD, 0xBE, 36, 0, 0, 0}, "PCI ATA     "...)
	place := []byte{0, disk.ControllerAddress >> 3, disk.ControllerAddress & 7, 7: 0}
	unit := []byte{cable.Unit, 8: 0}
	if room == t13Table {
		path[2] += 8
		place[3] = cable.Channel
		unit = []byte{cable.Unit, 16: 0}
	}
	return withChecksum(append(append(path, place...), unit...))
}

// withChecksum adds the byte that makes the sum of a table zero.
func withChecksum(table []byte) []byte {
	var sum uint8
	for _, b := range table {
		sum += b
	}
	return append(table, -sum)
}

// extendedPointer is the far pointer to a place in the extended data area.
func extendedPointer(offset uint32) uint32 { return extendedArea>>4<<16 | offset }

// describeHardDisk writes the fixed disk parameter table of drive 80h or 81h, and points its vector to it.
func (b *BIOS) describeHardDisk(index int, d *disk.Disk) {
	const tableSize, manyHeads, isTranslated = 16, 0x08, 0xA0
	logical, physical, le := d.Logical(), d.Physical(), binary.LittleEndian
	table := []byte{2: uint8(logical.Heads), 5: 0xFF, 6: 0xFF, 8: 0xC0, 14: uint8(logical.Sectors)} // no write precompensation
	le.PutUint16(table, uint16(logical.Cylinders))
	le.PutUint16(table[12:], uint16(physical.Cylinders)) // the landing zone
	if physical.Heads > 8 {
		table[8] |= manyHeads
	}
	if logical != physical {
		table[3] = isTranslated
		table[4] = uint8(physical.Sectors)
		le.PutUint16(table[9:], uint16(physical.Cylinders))
		table[11] = uint8(physical.Heads)
		table = withChecksum(table)
	}
	offset, vector := uint32(hardDiskTableAt+index*tableSize), [...]uint64{0x41, 0x46}[index]
	b.mem.Write(extendedArea+uint64(offset), table)
	b.mem.Write32(4*vector, extendedPointer(offset))
}
