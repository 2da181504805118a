package disk

// Geometry is the shape of a disk.
type Geometry struct{ Cylinders, Heads, Sectors int }

// LBA numbers a sector from 0. Sectors of a track count from 1.
func (g Geometry) LBA(cylinder, head, sector int) uint64 {
	return uint64((cylinder*g.Heads+head)*g.Sectors + sector - 1)
}

// CHS is the reverse of LBA.
func (g Geometry) CHS(lba uint64) (cylinder, head, sector int) {
	track := int(lba / uint64(g.Sectors))
	return track / g.Heads, track % g.Heads, int(lba%uint64(g.Sectors)) + 1
}

// Has reports whether there is such a sector.
func (g Geometry) Has(cylinder, head, sector int) bool {
	return cylinder < g.Cylinders && head < g.Heads && sector > 0 && sector <= g.Sectors
}

// Total is the number of sectors.
func (g Geometry) Total() uint64 { return uint64(g.Cylinders * g.Heads * g.Sectors) }

// Physical is the geometry of the medium. A CD and an empty drive have none.
func (d *Disk) Physical() Geometry { return d.physical }

// Logical is the geometry that the BIOS reports: for a floppy, that of the drive.
func (d *Disk) Logical() Geometry { return d.logical }

// Reshape makes the BIOS give a hard disk another geometry, which covers all of it as far as cylinders reach.
func (d *Disk) Reshape(heads, sectors int) {
	const maxCylinders = 1024
	if d.Kind() != Hard {
		return
	}
	perCylinder := uint64(heads * sectors)
	// The BIOS keeps the last cylinder back.
	d.logical = Geometry{int(min((d.sectors+perCylinder-1)/perCylinder+1, maxCylinders)), heads, sectors}
}

// Floppy drive types, as the CMOS memory and INT 13h number them.
const (
	Drive1200K = 2
	Drive1440K = 4
	Drive2880K = 5
)

// Data rates, as the floppy controller numbers them.
const (
	Rate500K = iota
	Rate300K
	Rate250K
	Rate1M
)

// The most that each density holds on a track, and the most cylinders of a 40-track disk.
const (
	doubleDensitySectors = 14
	highDensitySectors   = 24
	wideCylinders        = 42
)

// DriveGeometry is the largest standard format of a type of floppy drive.
func DriveGeometry(drive uint8) Geometry {
	return Geometry{80, 2, [...]int{Drive1200K: 15, Drive1440K: 18, Drive2880K: 36}[drive]}
}

// FloppyDrive is the type of the drive that QEMU puts such a floppy in.
func (d *Disk) FloppyDrive() uint8 {
	g := d.physical
	switch {
	case g.Sectors == 0 || g.Sectors > highDensitySectors:
		return Drive2880K
	case g.Sectors > DriveGeometry(Drive1440K).Sectors:
		return Drive1440K
	case g.Cylinders <= wideCylinders && g.Sectors <= 15, g.Sectors == 11, g.Sectors == 15, g.Sectors == 18 && g.Cylinders > 80:
		return Drive1200K
	}
	return Drive1440K
}

// DataRate is the one at which a floppy can be read.
func (d *Disk) DataRate() uint8 {
	g := d.physical
	switch {
	case g.Sectors > highDensitySectors:
		return Rate1M
	case g.Sectors > doubleDensitySectors:
		return Rate500K
	case g.Cylinders <= wideCylinders && g.Sectors > 8:
		return Rate300K
	}
	return Rate250K
}
