package medium

// The most that an ATA drive reports.
const (
	maxDriveCylinders = 16383
	maxDriveHeads     = 16
	maxTrackSectors   = 63
)

// tableShape returns the shape that a partition table was made for, or zeros.
func tableShape(sectors int, table []Geometry) Geometry {
	for _, shape := range table {
		if shape.Heads == 1 || shape.Sectors == 0 {
			continue
		}
		shape.Cylinders = sectors / (shape.Heads * shape.Sectors)
		if shape.Cylinders >= 1 && shape.Cylinders <= maxDriveCylinders {
			return shape
		}
	}
	return Geometry{}
}

func fitsDrive(shape Geometry) bool { return shape.Heads > 0 && shape.Heads <= maxDriveHeads }

// hardDiskShape, like QEMU, takes the shape that the partition table was made for if an ATA drive can have it.
func hardDiskShape(sectors int, table []Geometry) Geometry {
	const minCylinders = 2
	shape := tableShape(sectors, table)
	if fitsDrive(shape) {
		return shape
	}
	cylinders := sectors / (maxDriveHeads * maxTrackSectors)
	return Geometry{min(max(cylinders, minCylinders), maxDriveCylinders), maxDriveHeads, maxTrackSectors}
}

// Translate returns the shape that the BIOS gives an image as a hard disk. It has at most 1,024
// cylinders, and so may have more heads than the drive. The rules are those of QEMU with SeaBIOS.
func Translate(image []byte) Geometry {
	const maxCylinders, maxHeads, maxDoubledTracks = 1024, 255, 131072
	var boot [sectorSize]byte
	copy(boot[:], image)
	sectors := (len(image) + sectorSize - 1) / sectorSize
	table := partitions(&boot, sectors)
	shape, stated := hardDiskShape(sectors, table), tableShape(sectors, table)
	switch {
	case shape.Cylinders <= maxCylinders || fitsDrive(stated):
	case stated.Heads > 0 && shape.Cylinders*shape.Heads <= maxDoubledTracks:
		for shape.Cylinders > maxCylinders {
			shape.Cylinders /= 2
			shape.Heads *= 2
		}
	default:
		tracks := sectors / maxTrackSectors
		for shape.Heads < min(tracks/maxCylinders, maxHeads) {
			shape.Heads = min(2*shape.Heads, maxHeads)
		}
		shape.Cylinders = tracks / shape.Heads
	}
	shape.Cylinders = min(shape.Cylinders, maxCylinders)
	return shape
}
