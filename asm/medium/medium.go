// Package medium decides what a raw disk image is: a floppy and its shape, a hard disk or a CD.
// The machine that boots an image and the report that explains it both ask here, so they agree.
package medium

import "encoding/binary"

const (
	sectorSize   = 512
	cdSectorSize = 2048

	signatureOffset = 510
	signature       = "\x55\xAA"

	// ISO 9660 has its volume descriptors from sector 16, and El Torito its own in sector 17.
	firstDescriptor = 16 * cdSectorSize
	bootRecord      = 17 * cdSectorSize
)

// Kind is a kind of disk.
type Kind uint8

// The kinds.
const (
	Unknown Kind = iota // not a disk, but a request to go by the contents
	Floppy
	HardDisk
	CD
)

// Geometry is the shape of a disk.
type Geometry struct {
	Cylinders int // tracks on each side
	Heads     int // sides
	Sectors   int // of 512 bytes, on each track
}

func (g Geometry) total() int { return g.Cylinders * g.Heads * g.Sectors }

// Identify tells what an image is, and the shape that its drive reports. A CD has no shape.
// An image may be shorter than its shape, and a hard disk may be longer.
//
// The result is of the wanted kind unless that is Unknown, or is Floppy and no floppy holds the image.
func Identify(image []byte, wanted Kind) (Kind, Geometry) {
	return IdentifyStart(image, int64(len(image)), wanted)
}

// StartSize is as much of an image as IdentifyStart looks at.
const StartSize = bootRecord + cdSectorSize

// IdentifyStart is Identify for an image of size bytes that is not all in memory.
func IdentifyStart(start []byte, size int64, wanted Kind) (Kind, Geometry) {
	if wanted == CD || wanted == Unknown && isCD(start) {
		return CD, Geometry{}
	}
	var boot [sectorSize]byte
	copy(boot[:], start)
	sectors := int((size + sectorSize - 1) / sectorSize)
	table := partitions(&boot, sectors)
	if wanted != HardDisk {
		partitioned := wanted == Unknown && len(table) > 0
		if shape, ok := floppyShape(&boot, sectors, partitioned); ok {
			return Floppy, shape
		}
	}
	return HardDisk, hardDiskShape(sectors, table)
}

// isCD takes a hybrid image for a CD if it boots as one.
func isCD(image []byte) bool {
	if !hasAt(image, firstDescriptor+1, "CD001") {
		return false
	}
	return hasAt(image, bootRecord, "\x00CD001\x01EL TORITO SPECIFICATION") || !hasAt(image, signatureOffset, signature)
}

func hasAt(image []byte, offset int, text string) bool {
	return len(image) >= offset+len(text) && string(image[offset:offset+len(text)]) == text
}

// partitions returns the last head and sector of each partition that lies on the disk, as a geometry
// without cylinders. It returns nil if the table is not well formed.
func partitions(boot *[sectorSize]byte, sectors int) []Geometry {
	const (
		tableOffset = 446
		entrySize   = 16
		active      = 0x80
		sectorMask  = 0x3F
	)
	var found []Geometry
	for offset := tableOffset; offset < signatureOffset; offset += entrySize {
		entry := boot[offset:]
		if entry[0]&^active != 0 {
			return nil
		}
		kind := entry[4]
		first := int64(binary.LittleEndian.Uint32(entry[8:]))
		count := int64(binary.LittleEndian.Uint32(entry[12:]))
		if kind != 0 && count > 0 && first+count <= int64(sectors) {
			found = append(found, Geometry{Heads: int(entry[5]) + 1, Sectors: int(entry[6] & sectorMask)})
		}
	}
	return found
}
