package bios

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/pc/disk"
)

// maxTransfer is the most bytes that one call moves.
const maxTransfer = 64 << 10

// Transfer is a call of INT 13h that reads or writes.
type Transfer struct {
	Drive    uint8
	Disk     *disk.Disk // nil if there is no such drive
	ByPacket bool
	// Cylinder, Head and TrackSector are as asked, unless ByPacket.
	Cylinder, Head, TrackSector int
	// Sector is the first, or -1 if the disk has no such place. Like Count, it is in units of SectorSize.
	Sector     int64
	SectorSize int
	Count      int
	Buffer     uint64

	Moved   int
	PastEnd bool // some of what was read lies past the end of the image
	Status  uint8
	// Function is AH. FlatBuffer tells that the packet gave a 64-bit address.
	Function   uint8
	FlatBuffer bool

	function uint8  // without byPacket
	origin   uint64 // where sector 0 is on the disk
	packet   uint64 // its address
}

// Writes reports whether it is no read.
func (t *Transfer) Writes() bool { return t.function == writeSectors }

// Reads reports whether it is a read.
func (t *Transfer) Reads() bool { return t.function == readSectors }

// First is the first sector as the disk counts them, in units of 512 bytes.
func (t *Transfer) First() uint64 {
	return t.origin + uint64(t.Sector)*uint64(t.SectorSize/disk.SectorSize)
}

// decodeTransfer reads the registers and the packet of a function that names sectors.
func (b *BIOS) decodeTransfer(r *Regs, d drive) Transfer {
	const seek = 0x07
	function := r.A.H()
	t := Transfer{Drive: r.D.L(), Disk: d.Disk, Sector: -1, SectorSize: disk.SectorSize, function: function &^ byPacket}
	t.Function = function
	t.ByPacket = function&byPacket != 0
	if (t.function < readSectors || t.function > verifySectors) && function != byPacket+seek {
		return t
	}
	var shape disk.Geometry
	var sectors uint64
	switch {
	case d.Disk == nil:
	case d.emulated:
		shape, sectors = b.bootCD.shape, b.bootCD.shape.Total()
		t.origin = uint64(b.bootCD.entry.Block) * disk.BlockSectors
	case d.Kind() == disk.CD:
		sectors = d.Blocks()
		t.SectorSize = disk.BlockSize
	case d.Kind() == disk.Floppy:
		shape, sectors = d.Physical(), d.Sectors()
	default:
		shape, sectors = d.Logical(), d.Sectors()
	}
	if t.ByPacket {
		b.decodePacket(&t, linear(r.DS, r.SI), sectors)
		return t
	}
	t.Cylinder = int(r.C.L()>>6)<<8 | int(r.C.H())
	t.Head = int(r.D.H())
	t.TrackSector = int(r.C.L() & 63)
	t.Count = int(r.A.L())
	t.Buffer = linear(r.ES, r.B.X())
	if t.liesIn(shape) {
		t.Sector = int64(shape.LBA(t.Cylinder, t.Head, t.TrackSector))
	}
	return t
}

func (t *Transfer) liesIn(shape disk.Geometry) bool {
	return shape.Has(t.Cylinder, t.Head, t.TrackSector)
}

func (t *Transfer) hasValidCount() bool { return t.Count > 0 && t.Count*t.SectorSize <= maxTransfer }

func (b *BIOS) decodePacket(t *Transfer, addr, sectors uint64) {
	const flatBuffer = 0xFFFFFFFF
	var packet [24]byte
	b.read(addr, packet[:])
	le := binary.LittleEndian
	t.packet = addr
	t.Count = int(le.Uint16(packet[2:]))
	t.Buffer = linear(le.Uint16(packet[6:]), le.Uint16(packet[4:]))
	if int(packet[0]) >= len(packet) && le.Uint32(packet[4:]) == flatBuffer {
		t.Buffer = le.Uint64(packet[16:])
		t.FlatBuffer = true
	}
	if first := le.Uint64(packet[8:]); first < sectors {
		t.Sector = int64(first)
	}
}

// move carries out the first count sectors of a transfer, as far as it can. It reports whether that was all of them.
func (b *BIOS) move(t *Transfer, count int) bool {
	parts := t.SectorSize / disk.SectorSize
	first := t.First()
	for i := range count * parts {
		lba, addr := first+uint64(i), t.Buffer+uint64(i)*disk.SectorSize
		switch {
		case lba >= t.Disk.Sectors():
			return false
		case t.function == readSectors:
			t.PastEnd = t.PastEnd || t.Disk.Lacks(lba)
			t.Disk.Read(lba, &b.sector)
			b.write(addr, b.sector[:])
		case t.function == writeSectors:
			b.read(addr, b.sector[:])
			if !t.Disk.Write(lba, &b.sector) {
				return false
			}
		}
		t.Moved = (i + 1) / parts
	}
	return true
}

// moveByCylinder carries out functions 02h to 04h on a disk that is no floppy.
func (b *BIOS) moveByCylinder(r *Regs, t *Transfer) uint8 {
	if t.Sector < 0 || !t.hasValidCount() {
		return diskBadRequest
	}
	status := b.moveAll(t)
	r.A.setL(uint8(t.Moved))
	return status
}

// moveByPacket carries out a disk address packet.
func (b *BIOS) moveByPacket(t *Transfer) uint8 {
	status := uint8(DiskDMABoundary)
	switch {
	case t.Sector < 0:
		return diskBadRequest // SeaBIOS leaves the count alone here
	case t.Count == 0:
		return diskOK
	case t.hasValidCount():
		status = b.moveAll(t)
	}
	if status != diskOK {
		b.setWord(t.packet+2, uint16(t.Moved))
	}
	return status
}

func (b *BIOS) moveAll(t *Transfer) uint8 {
	b.selectATA(t.Disk)
	switch {
	case t.Writes() && t.Disk.ReadOnly():
		return diskProtected
	case !b.move(t, t.Count):
		return diskBadTrack
	}
	return diskOK
}

// selectATA leaves a drive selected, as a BIOS does that has used it. Boot loaders poll its status at once.
func (b *BIOS) selectATA(d *disk.Disk) {
	const selectRegister, masterByLBA = 6, 0xE0
	cable := b.drives.PlaceOf(d).Cable()
	b.board.WritePort(cable.DataPort+selectRegister, masterByLBA|cable.Unit<<4)
}

// endTransfer follows every call, and tells the tools of one that reads or writes.
func (b *BIOS) endTransfer(t *Transfer, status uint8) Effect {
	if t.function != readSectors && t.function != writeSectors {
		return None
	}
	if t.function == readSectors {
		b.FailedRead = status
	}
	if b.Transferred != nil {
		b.Transferred(*t)
	}
	if status != diskOK {
		return None
	}
	return UsedDisk
}
