package images

import (
	"cmp"
	"errors"
	"fmt"

	"example.com/bootlab/images/internal/filesys"
	"example.com/bootlab/images/internal/iso"
	"example.com/bootlab/images/internal/partition"
)

// CDLayout says what a CD holds beside its boot image.
type CDLayout struct {
	Files []File // each gets an 8.3 name, and its own for Rock Ridge and Joliet
	Label string // the default is BOOTLAB
	// MBR makes the image a hard disk too. It is the code of the first sectors, up to
	// 32 KiB, with zeros in bytes 440 to 509 for the partition table.
	MBR []byte
}

// BuildCD returns an ISO 9660 image that boots bootImage, which it holds as the file boot.img.
// The BIOS emulates a floppy if that has the size of a 1200k, 1440k or 2880k one,
// and otherwise starts its first 2,048 bytes. The same input gives the same bytes.
func BuildCD(bootImage []byte, layout CDLayout) ([]byte, error) {
	if err := checkBootCode(bootImage); err != nil {
		return nil, err
	}
	if len(layout.MBR) > iso.SystemAreaSize || len(layout.MBR) > 0 && !leavesRoomForTable(layout.MBR) {
		return nil, errors.New("a CD's MBR has up to 32 KiB, with zeros in bytes 440 to 509")
	}
	entry := iso.BootEntry{Sectors: iso.BlockSize / SectorSize}
	for _, emulation := range []iso.Emulation{iso.Floppy1200K, iso.Floppy1440K, iso.Floppy2880K} {
		if f, ok := floppyOfSize(len(bootImage)); ok && string(f.format) == emulationName(emulation) {
			entry = iso.BootEntry{Emulation: emulation, Sectors: 1}
		}
	}
	image, err := iso.Write(iso.CD{
		Label:     cmp.Or(layout.Label, "BOOTLAB"),
		Files:     storedFiles(layout.Files),
		BootImage: filesys.File{Path: "boot.img", Data: bootImage},
		Boot:      entry,
		Unit:      2 * cylinderSectors * SectorSize, // no hard disk has fewer cylinders, or a part of one
		MaxSize:   MaxSize,
	})
	if err != nil || len(layout.MBR) == 0 {
		return image, err
	}
	copy(image, layout.MBR)
	sectors := len(image) / SectorSize
	p := partition.Entry{Active: true, Type: partition.TypeISO9660, Start: 1, Sectors: int64(sectors - 1)}
	p.Put(image, partitionShape(sectors, 1, 0).Heads, trackSectors)
	return image, nil
}

// leavesRoomForTable reports whether code has only zeros where a disk's identifier and partition table go.
func leavesRoomForTable(code []byte) bool {
	end := min(len(code), signatureOffset)
	return end <= partition.CodeEnd || freeBytes(code, end) >= end-partition.CodeEnd
}

func emulationName(e iso.Emulation) string {
	names := [...]Format{
		iso.NoEmulation: "none", iso.Floppy1200K: Floppy1200K, iso.Floppy1440K: Floppy1440K, iso.Floppy2880K: Floppy2880K, iso.HardDisk: HardDisk,
	}
	if int(e) < len(names) {
		return string(names[e])
	}
	return fmt.Sprintf("type %d", e)
}
