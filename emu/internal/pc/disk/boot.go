package disk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// Emulation is the kind of disk that the boot image of a CD stands for.
type Emulation uint8

// The kinds, as El Torito numbers them.
const (
	NoEmulation Emulation = iota
	Emulates1200K
	Emulates1440K
	Emulates2880K
	EmulatesHardDisk
)

// BootEntry is the default entry of a CD's boot catalogue.
type BootEntry struct {
	Emulation Emulation
	Segment   uint16 // where it is loaded and entered
	Sectors   uint16 // how much is loaded
	Block     uint32 // where the boot image starts
}

const (
	primaryDescriptorBlock = 16
	bootRecordBlock        = 17
)

// BootEntry reads the boot catalogue. The error tells why the CD will not boot.
func (d *Disk) BootEntry() (BootEntry, error) {
	const catalogueOffset = 0x47
	var block [BlockSize]byte
	if d.Blocks() <= primaryDescriptorBlock {
		return BootEntry{}, fmt.Errorf("with %d bytes it is too short for an ISO 9660 image", len(d.image))
	}
	d.ReadBlock(primaryDescriptorBlock, &block)
	isISO := bytes.HasPrefix(block[1:], []byte("CD001"))
	d.ReadBlock(bootRecordBlock, &block)
	switch {
	case bytes.HasPrefix(block[:], []byte("\x00CD001\x01EL TORITO SPECIFICATION\x00")):
	case !isISO:
		return BootEntry{}, errors.New("it is no ISO 9660 image")
	default:
		return BootEntry{}, errors.New("it holds only data, with no El Torito boot record; mkisofs and xorriso add one with -b")
	}
	catalogue := binary.LittleEndian.Uint32(block[catalogueOffset:])
	if uint64(catalogue) >= d.Blocks() {
		return BootEntry{}, d.cutShort("catalogue", catalogue)
	}
	d.ReadBlock(uint64(catalogue), &block)
	entry, err := parseCatalogue(block[:])
	if err == nil && uint64(entry.Block)*BlockSectors+uint64(entry.Sectors) > d.sectors {
		return BootEntry{}, d.cutShort("image", entry.Block)
	}
	return entry, err
}

func (d *Disk) cutShort(part string, block uint32) error {
	return fmt.Errorf("its boot %s, at block %d, does not lie within its %d blocks; the file may be cut short", part, block, d.Blocks())
}

func parseCatalogue(catalogue []byte) (BootEntry, error) {
	const (
		validationHeader = 1
		platformX86      = 0
		platformEFI      = 0xEF
		bootable         = 0x88
		defaultSegment   = 0x07C0
		conventionalEnd  = 0x9FC00
	)
	validation, fields, le := catalogue[:32], catalogue[32:], binary.LittleEndian
	entry := BootEntry{Emulation(fields[1] & 0x0F), le.Uint16(fields[2:]), le.Uint16(fields[6:]), le.Uint32(fields[8:])}
	if entry.Segment == 0 {
		entry.Segment = defaultSegment
	}
	start, size := int(entry.Segment)<<4, int(entry.Sectors)*SectorSize
	var err error
	switch {
	case validation[0] != validationHeader || le.Uint16(validation[30:]) != 0xAA55:
		err = errors.New("its boot catalogue is damaged: it does not start with a validation entry")
	case validation[1] == platformEFI:
		err = errors.New("its first boot image is for UEFI, and this PC has a BIOS; put an image for the BIOS first")
	case validation[1] != platformX86:
		err = fmt.Errorf("its boot catalogue is for platform %02Xh, which is no PC", validation[1])
	case fields[0] != bootable:
		err = errors.New("the first entry of its boot catalogue is not marked as bootable")
	case entry.Emulation > EmulatesHardDisk:
		err = fmt.Errorf("its boot catalogue names the media type %d, which El Torito does not have", entry.Emulation)
	case size == 0:
		err = errors.New("its boot catalogue asks for no sectors to be loaded; make it with -boot-load-size 4")
	case start+size > conventionalEnd:
		err = fmt.Errorf("its boot catalogue asks for %d bytes at %Xh, which do not fit below 639 KiB; "+
			"make it with -boot-load-size 4, and let the boot code read the rest", size, start)
	}
	return entry, err
}

// MissingBlocks is how many more blocks a CD's volume descriptor states than the image has.
func (d *Disk) MissingBlocks() uint64 {
	const sizeOffset = 80
	var descriptor Sector
	d.peek(primaryDescriptorBlock*BlockSectors, &descriptor)
	if !bytes.HasPrefix(descriptor[:], []byte("\x01CD001")) {
		return 0
	}
	stated := uint64(binary.LittleEndian.Uint32(descriptor[sizeOffset:]))
	return stated - min(stated, d.Blocks())
}

// CheckBoot tells why a BIOS would not boot the disk.
func (d *Disk) CheckBoot() error {
	if d.Kind() == CD {
		if _, err := d.BootEntry(); err != nil {
			return fmt.Errorf("the CD will not boot: %w", err)
		}
		return nil
	}
	var first Sector
	d.peek(0, &first)
	if !bytes.HasSuffix(first[:], []byte{0x55, 0xAA}) {
		return errors.New("the disk will not boot: its first sector does not end in the bytes 55 AA")
	}
	return nil
}
