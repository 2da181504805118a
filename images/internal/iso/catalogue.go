package iso

import (
	"errors"
	"fmt"
	"slices"

	"example.com/bootlab/images/internal/filesys"
)

// Emulation is the kind of disk that a BIOS makes of a boot image.
type Emulation uint8

// The kinds, numbered as in the catalogue.
const (
	NoEmulation Emulation = iota
	Floppy1200K
	Floppy1440K
	Floppy2880K
	HardDisk
)

// BootEntry is an entry of the boot catalogue.
type BootEntry struct {
	Platform  uint8 // 0 is a PC's BIOS
	Bootable  bool
	Emulation Emulation
	Segment   uint16 // 0 means 07C0h
	Sectors   uint16 // of 512 bytes, that the BIOS loads
	Block     int64
}

const (
	catalogueEntrySize = 32
	maxCatalogueSize   = 4 * BlockSize

	// The first byte of an entry.
	validationEntry = 0x01
	extensionEntry  = 0x44
	bootableEntry   = 0x88
	sectionHeader   = 0x90
	lastHeader      = 0x91

	validationChecksum = 28
	validationKey      = "\x55\xAA"
	emulationMask      = 0x0F
)

func sumOfWords(entry []byte) (sum uint16) {
	for word := range slices.Chunk(entry[:catalogueEntrySize], 2) {
		sum += le.Uint16(word)
	}
	return sum
}

// encodeCatalogue makes a catalogue of one entry.
func encodeCatalogue(e BootEntry) []byte {
	data := make([]byte, validationChecksum+2)
	data[0] = validationEntry
	data[1] = e.Platform
	data = append(data, validationKey...)
	le.PutUint16(data[validationChecksum:], -sumOfWords(data))
	data = append(data, bootableEntry, byte(e.Emulation))
	data = le.AppendUint16(data, e.Segment)
	data = append(data, 0, 0) // the partition type of an emulated hard disk
	data = le.AppendUint16(data, e.Sectors)
	return le.AppendUint32(data, uint32(e.Block))
}

func decodeBootEntry(entry []byte, platform uint8) BootEntry {
	return BootEntry{
		Platform:  platform,
		Bootable:  entry[0] == bootableEntry,
		Emulation: Emulation(entry[1] & emulationMask),
		Segment:   le.Uint16(entry[2:]),
		Sectors:   le.Uint16(entry[6:]),
		Block:     number32(entry[8:]),
	}
}

// Catalogue returns the boot entries, the default one first. A CD that does not boot has none.
func (v *Volume) Catalogue() ([]BootEntry, error) {
	if v.catalogue == 0 {
		return nil, nil
	}
	data, err := filesys.ReadWithin(v.image, v.catalogue*BlockSize, maxCatalogueSize)
	switch {
	case err != nil:
		return nil, err
	case len(data) < 2*catalogueEntrySize:
		return nil, fmt.Errorf("its boot catalogue, at block %d, lies past the end of the image", v.catalogue)
	case data[0] != validationEntry || string(data[validationChecksum+2:catalogueEntrySize]) != validationKey:
		return nil, fmt.Errorf("block %d should be its boot catalogue, but is none", v.catalogue)
	case sumOfWords(data) != 0:
		err = errors.New("its boot catalogue has a wrong checksum")
	}
	platform := data[1]
	entries := []BootEntry{decodeBootEntry(data[catalogueEntrySize:], platform)}
	left := 0 // in this section
	last := false
	for rest := data[2*catalogueEntrySize:]; len(rest) >= catalogueEntrySize; rest = rest[catalogueEntrySize:] {
		switch {
		case rest[0] == extensionEntry:
		case left > 0:
			entries = append(entries, decodeBootEntry(rest, platform))
			left--
		case !last && (rest[0] == sectionHeader || rest[0] == lastHeader):
			last = rest[0] == lastHeader
			platform = rest[1]
			left = int(le.Uint16(rest[2:]))
		default:
			return entries, err
		}
	}
	return entries, err
}
