package images

import (
	"errors"
	"fmt"
	"math"
	"runtime"

	"example.com/bootlab/images/internal/fat"
	"example.com/bootlab/images/internal/filesys"
	"example.com/bootlab/images/internal/partition"
)

const (
	hardDiskHeads   = 16
	trackSectors    = 63
	cylinderSectors = hardDiskHeads * trackSectors

	minCylinders      = 20   // 10 MB
	maxCylinders      = 1024 // all that INT 13h reaches without translation
	maxFAT12Cylinders = 65   // every sector number fits 16 bits, as FAT12 boot code expects

	minSize      = 1 << 20
	maxFAT12Size = 32 << 20
)

// Partition is an entry of a hard disk's partition table.
type Partition struct {
	Number   int    `json:"number"`              // from 1; logical partitions from 5
	Active   bool   `json:"active"`              // it is the one that boots
	Type     uint8  `json:"type"`                // the type byte, such as 01h for FAT12; 0 in a GPT
	Start    int64  `json:"start"`               // a sector, counted from 0
	Sectors  int64  `json:"sectors"`             // its length
	TypeGUID string `json:"type_guid,omitempty"` // in a GPT
	Name     string `json:"name,omitempty"`      // in a GPT
}

// ownPartitions returns the table of a program that is a master boot record itself.
func ownPartitions(code []byte) []partition.Entry {
	table := partition.Primaries(code, MaxSize/SectorSize)
	for _, p := range table {
		if p.Start == 0 {
			return nil
		}
	}
	return table
}

// buildHardDisk puts the boot sector at the start of one active partition.
// The rest of the code and the extents keep the sector numbers that they would
// have on a floppy, so the partition starts on the first track beyond them.
func buildHardDisk(code []byte, layout Layout) ([]byte, error) {
	used := sectorsFor(len(code))
	for _, extent := range layout.Extents {
		used = max(used, extent.end())
	}
	kind := layout.fatType()
	table := ownPartitions(code)
	if table != nil && kind == 0 {
		for _, p := range table {
			used = max(used, int(min(p.Start+p.Sectors, MaxSize/SectorSize)))
		}
		return newHardDisk(used, code, &layout)
	}
	if len(layout.MBR) == 0 || len(layout.MBR) > partition.TableOffset {
		return nil, fmt.Errorf("a hard disk needs an MBR of 1 to %d bytes", partition.TableOffset)
	}
	tree, err := fat.NewTree(storedFiles(layout.Files), layout.Label)
	if err != nil {
		return nil, err
	}
	start := filesys.DivideUp(used, trackSectors) * trackSectors
	end, err := partitionEnd(start, sectorsFor(len(code)), &layout, tree)
	if err != nil {
		return nil, err
	}
	disk, err := newHardDisk(end, code, &layout)
	if err != nil {
		return nil, err
	}
	shape := partitionShape(len(disk)/SectorSize, start, sectorsFor(len(code)))
	if shape.Sectors < int64(shape.CodeSectors) {
		return nil, errors.New("the program and the raw sectors leave no room for a partition; give a larger --size")
	}
	volume := disk[start*SectorSize:][:shape.Sectors*SectorSize]
	copy(volume, code)
	if kind != 0 {
		if err := formatPartition(volume, shape, &layout, tree); err != nil {
			return nil, err
		}
	}
	clear(disk[:signatureOffset])
	copy(disk, layout.MBR)
	entry := partition.Entry{Active: true, Type: partitionType(kind, shape), Start: shape.Start, Sectors: shape.Sectors}
	entry.Put(disk, shape.Heads, trackSectors)
	return disk, nil
}

// partitionShape runs to the end of the last whole cylinder. Above 504 MiB, a BIOS doubles the heads until 1,024 cylinders do.
func partitionShape(diskSectors, start, codeSectors int) fat.Shape {
	heads := hardDiskHeads
	for diskSectors/(heads*trackSectors) > maxCylinders {
		heads *= 2
	}
	end := diskSectors - diskSectors%(heads*trackSectors)
	return fat.Shape{Start: int64(start), Sectors: int64(end - start), Heads: heads, TrackSectors: trackSectors, CodeSectors: codeSectors}
}

func partitionType(kind fat.Type, shape fat.Shape) uint8 {
	switch {
	case kind == fat.FAT12:
		return partition.TypeFAT12
	case kind == fat.FAT16 && shape.Start+shape.Sectors <= math.MaxUint16:
		return partition.TypeSmallFAT16
	case kind == fat.FAT16:
		return partition.TypeFAT16
	case kind == fat.FAT32:
		return partition.TypeFAT32
	}
	return partition.TypeRaw
}

// partitionEnd returns the number of sectors that the disk needs at least.
func partitionEnd(start, codeSectors int, layout *Layout, tree *fat.Tree) (int, error) {
	kind := layout.fatType()
	switch {
	case kind == fat.FAT12 && layout.Size > maxFAT12Size:
		return 0, errors.New("a FAT12 hard disk is limited to 32 MB; use --fat16 or --fat32")
	case kind == 0 || layout.Size != 0:
		return start + codeSectors, nil
	case kind == fat.FAT12:
		end := min(start+codeSectors+roomForFAT12(layout.Files), maxFAT12Cylinders*cylinderSectors)
		if end < start+cylinderSectors/2 {
			return 0, errors.New("the raw sectors leave no room for FAT12, which must lie within the disk's first 32 MB")
		}
		return end, nil
	}
	// The first power of two that holds the files leaves room for later ones.
	end := 32 << 20 / SectorSize
	for ; end < MaxSize/SectorSize; end *= 2 {
		shape := partitionShape(end, start, codeSectors)
		if shape.Sectors <= int64(codeSectors) {
			continue
		}
		p, err := fat.Partition(kind, shape)
		if err == nil && tree.Clusters(&p) <= p.Clusters() {
			break
		}
	}
	layout.Size = int64(end) * SectorSize
	return start + codeSectors, nil
}

// roomForFAT12 is a generous count of the sectors that a volume with files needs.
func roomForFAT12(files []File) int {
	const twoLargestClusters = 32
	sectors := cylinderSectors
	for _, f := range files {
		sectors += sectorsFor(len(f.Data)) + twoLargestClusters
	}
	return sectors
}

func formatPartition(volume []byte, shape fat.Shape, layout *Layout, tree *fat.Tree) error {
	p, err := fat.Partition(layout.fatType(), shape)
	if err != nil {
		return err
	}
	advice := "give a larger --size"
	switch {
	case layout.Size == MaxSize:
		advice = "a hard disk is limited to 2 GiB"
	case p.Type() == fat.FAT12 && (layout.Size == 0 || layout.Size == maxFAT12Size):
		advice = "a FAT12 hard disk is limited to 32 MB, so use --fat16 or --fat32"
	}
	return formatVolume(volume, p, tree, nil, advice)
}

func newHardDisk(sectors int, code []byte, layout *Layout) ([]byte, error) {
	size := layout.Size
	cylinders := max(minCylinders, filesys.DivideUp(sectors, cylinderSectors))
	switch {
	case size == 0 && cylinders > maxCylinders:
		return nil, fmt.Errorf("the disk would need %d sectors, over the limit of %d (504 MiB) for a hard disk without --size",
			sectors, maxCylinders*cylinderSectors)
	case size == 0:
		size = int64(cylinders) * cylinderSectors * SectorSize
	case size < minSize || size > MaxSize:
		return nil, fmt.Errorf("a hard disk has from 1 MiB to 2 GiB, and --size gives %d bytes; write it as in 64M", size)
	case size%SectorSize != 0:
		return nil, fmt.Errorf("--size gives %d bytes, which is not a whole number of 512-byte sectors", size)
	case size < int64(sectors)*SectorSize:
		return nil, fmt.Errorf("the disk needs %d sectors, and --size gives %d", sectors, size/SectorSize)
	}
	disk := untouchedZeros(size)
	copy(disk, code)
	for _, extent := range layout.Extents {
		copy(disk[extent.Sector*SectorSize:], extent.Data)
	}
	return disk, nil
}

// untouchedZeros returns a slice that costs memory only where it is written. Go clears all of a new one
// that begins on a page which it has used before, so a smaller one takes up the used end of the heap first.
func untouchedZeros(size int64) []byte {
	const usedEnd = 16 << 20
	if size < 4*usedEnd {
		return make([]byte, size)
	}
	filler := make([]byte, usedEnd)
	defer runtime.KeepAlive(filler)
	return make([]byte, size)
}
