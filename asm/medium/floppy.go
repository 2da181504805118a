package medium

import (
	"encoding/binary"
	"math/bits"
)

// commonFloppies are the shapes of DOS, and the two of Microsoft's distribution disks.
var commonFloppies = [...]Geometry{
	{40, 1, 8}, {40, 1, 9}, {40, 2, 8}, {40, 2, 9}, {80, 2, 9}, {80, 2, 15}, {80, 2, 18}, {80, 2, 36},
	{80, 2, 21}, {82, 2, 21},
}

// rareFloppies are the other shapes that QEMU knows by their size.
var rareFloppies = [...]Geometry{
	{41, 2, 10}, {42, 2, 10}, {80, 2, 10}, {82, 2, 10}, {83, 2, 10}, {80, 2, 11}, {80, 2, 13}, {80, 2, 14},
	{82, 2, 18}, {83, 2, 18}, {80, 2, 20}, {83, 2, 21}, {80, 2, 22}, {80, 2, 23}, {80, 2, 24},
	{80, 2, 39}, {80, 2, 40}, {80, 2, 44}, {80, 2, 48},
}

// paddedFloppies are the shapes that an image of no known size is taken to be the start of.
var paddedFloppies = [...]Geometry{{80, 2, 18}, {80, 2, 36}}

// floppyShape goes by a parameter block that agrees with the size, then by the size alone, and then by
// what the image could be the start of. Only the first two outweigh a partition table.
func floppyShape(boot *[sectorSize]byte, sectors int, partitioned bool) (Geometry, bool) {
	stated, statedSectors := statedShape(boot)
	if statedSectors == sectors && sectors > 0 {
		return stated, true
	}
	if shape, ok := shapeOfSize(commonFloppies[:], sectors); ok {
		return shape, true
	}
	if partitioned {
		return Geometry{}, false
	}
	if shape, ok := shapeOfSize(rareFloppies[:], sectors); ok {
		return shape, true
	}
	if statedSectors > sectors {
		return stated, true
	}
	for _, shape := range paddedFloppies {
		if shape.total() >= sectors {
			return shape, true
		}
	}
	return Geometry{}, false
}

func shapeOfSize(shapes []Geometry, sectors int) (Geometry, bool) {
	for _, shape := range shapes {
		if shape.total() == sectors {
			return shape, true
		}
	}
	return Geometry{}, false
}

// statedShape returns the floppy that a BIOS parameter block describes and the size of its volume, or else zeros.
func statedShape(boot *[sectorSize]byte) (shape Geometry, sectors int) {
	const (
		sectorBytesOffset    = 0x0B
		clusterSectorsOffset = 0x0D
		totalOffset          = 0x13
		mediaOffset          = 0x15
		trackSectorsOffset   = 0x18
		headsOffset          = 0x1A

		fixedMedia   = 0xF8
		sectors2880K = 5760
		maxCylinders = 255 // the controller counts them in a byte
		maxHeads     = 2
		maxSectors   = 63
	)
	word := func(offset int) int { return int(binary.LittleEndian.Uint16(boot[offset:])) }
	sectors = word(totalOffset)
	shape = Geometry{Heads: word(headsOffset), Sectors: word(trackSectorsOffset)}
	if word(sectorBytesOffset) != sectorSize || bits.OnesCount8(boot[clusterSectorsOffset]) > 1 {
		return Geometry{}, 0
	}
	if shape.Heads == 0 && shape.Sectors == 0 { // the block of DOS 2 ends before these
		shape, _ = shapeOfSize(commonFloppies[:], sectors)
		return shape, shape.total()
	}
	if shape.Heads < 1 || shape.Heads > maxHeads || shape.Sectors < 1 || shape.Sectors > maxSectors {
		return Geometry{}, 0
	}
	perCylinder := shape.Heads * shape.Sectors
	shape.Cylinders = (sectors + perCylinder - 1) / perCylinder
	if shape.Cylinders > maxCylinders || sectors > sectors2880K && boot[mediaOffset] == fixedMedia {
		return Geometry{}, 0
	}
	return shape, sectors
}
