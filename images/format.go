// Package images turns bytes into files that boot or run (floppies, hard disks,
// CDs and ELF executables), and explains and changes the disks that others made.
package images

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/images/internal/fat"
)

// SectorSize is the size in bytes of every sector.
const SectorSize = 512

// MaxSize is the size in bytes of the largest disk image that is built, or read into memory.
const MaxSize = 2 << 30

// Format names a kind of disk, as `build --format` does.
type Format string

// The formats.
const (
	Floppy160K  Format = "160k"
	Floppy180K  Format = "180k"
	Floppy320K  Format = "320k"
	Floppy360K  Format = "360k"
	Floppy720K  Format = "720k"
	Floppy1200K Format = "1200k"
	Floppy1440K Format = "1440k"
	Floppy2880K Format = "2880k"
	HardDisk    Format = "hd"     // with a partition table
	BareSector  Format = "sector" // the boot sector alone
	CD          Format = "iso"    // only in a Report; BuildCD makes one
)

// Geometry is the shape of a disk.
type Geometry struct {
	Cylinders int `json:"cylinders"` // tracks on each side
	Heads     int `json:"heads"`     // sides
	Sectors   int `json:"sectors"`   // on each track
}

func (g Geometry) totalSectors() int { return g.Cylinders * g.Heads * g.Sectors }

// floppy is a standard floppy, with the FAT12 layout that DOS gives it.
type floppy struct {
	format         Format
	geometry       Geometry
	media          byte
	clusterSectors int
	rootEntries    int
	fatSectors     int
}

var floppies = [...]floppy{
	{Floppy160K, Geometry{40, 1, 8}, 0xFE, 1, 64, 1},
	{Floppy180K, Geometry{40, 1, 9}, 0xFC, 1, 64, 2},
	{Floppy320K, Geometry{40, 2, 8}, 0xFF, 2, 112, 1},
	{Floppy360K, Geometry{40, 2, 9}, 0xFD, 2, 112, 2},
	{Floppy720K, Geometry{80, 2, 9}, 0xF9, 2, 112, 3},
	{Floppy1200K, Geometry{80, 2, 15}, 0xF9, 1, 224, 7},
	{Floppy1440K, Geometry{80, 2, 18}, 0xF0, 1, 224, 9},
	{Floppy2880K, Geometry{80, 2, 36}, 0xF0, 2, 240, 9},
}

func (f floppy) size() int { return f.geometry.totalSectors() * SectorSize }

// parameters describes the floppy's volume, which starts with codeSectors of boot code.
func (f floppy) parameters(codeSectors int) fat.Parameters {
	shape := fat.Shape{Sectors: int64(f.geometry.totalSectors()), Heads: f.geometry.Heads, TrackSectors: f.geometry.Sectors, CodeSectors: codeSectors}
	return fat.Floppy(shape, fat.FloppyLayout{
		Media: f.media, ClusterSectors: uint8(f.clusterSectors), RootEntries: uint16(f.rootEntries), FATSectors: uint16(f.fatSectors),
	})
}

func findFloppy(match func(floppy) bool) (floppy, bool) {
	i := slices.IndexFunc(floppies[:], match)
	if i >= 0 {
		return floppies[i], true
	}
	return floppy{}, false
}

func floppyOfSize(size int) (floppy, bool) {
	return findFloppy(func(f floppy) bool { return f.size() == size })
}

// Formats lists every format that BuildDisk makes, the floppies first and by size.
func Formats() []Format {
	var all []Format
	for _, f := range floppies {
		all = append(all, f.format)
	}
	return append(all, HardDisk, BareSector)
}

// ParseFormat returns the format of that name, in either case.
func ParseFormat(name string) (Format, error) {
	var names []string
	for _, format := range Formats() {
		if strings.EqualFold(name, string(format)) {
			return format, nil
		}
		names = append(names, string(format))
	}
	return "", fmt.Errorf("there is no disk format %q; choose from %s", name, strings.Join(names, ", "))
}

// FormatOf returns the format that an image of size bytes is taken for. One
// that is smaller than the largest floppy, and has no standard size, is the
// start of a 1440k or 2880k floppy.
func FormatOf(size int) Format {
	if f, ok := floppyOfSize(size); ok {
		return f.format
	}
	switch {
	case size == SectorSize:
		return BareSector
	case size < 1440<<10:
		return Floppy1440K
	case size < 2880<<10:
		return Floppy2880K
	}
	return HardDisk
}
