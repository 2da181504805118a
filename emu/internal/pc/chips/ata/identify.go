package ata

import (
	"encoding/binary"
	"fmt"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

const (
	vendor   = "BOOTLAB"
	revision = "1.0"
)

type identity [disk.SectorSize / 2]uint16

// identify answers IDENTIFY DEVICE and IDENTIFY PACKET DEVICE. The words are QEMU's, but for
// the names, and for the bits of SMART, queuing and TRIM, which these drives lack.
func (d *drive) identify() {
	words, model := d.hardDiskIdentity(), vendor+" HARDDISK"
	if d.isCD() {
		words, model = cdIdentity(), vendor+" DVD-ROM"
	}
	words.setText(10, 20, fmt.Sprintf("BL%05d", d.place-disk.PrimaryMaster+1))
	words.setText(23, 27, revision)
	words.setText(27, 47, model)
	words[20], words[21], words[22] = 3, 512, 4 // the cache
	words[48] = 1                               // 32-bit I/O
	words[53] = 7                               // words 54 to 58, 64 to 70 and 88 are valid
	words[62] = 0x07 | d.chosenMode(modeSingleWord)
	words[63] = 0x07 | d.chosenMode(modeMultiword)
	words[64] = 3 // PIO modes 3 and 4
	words[88] = 0x3F | d.chosenMode(modeUltra)
	for i, word := range words {
		binary.LittleEndian.PutUint16(d.transfer.buffer[2*i:], word)
	}
	d.open(sendingIdentity, disk.SectorSize)
	d.channel.interrupt()
}

func (d *drive) chosenMode(kind uint8) uint16 {
	return bus.BitIf(d.transferMode>>3 == kind, uint16(0x100)<<(d.transferMode&7))
}

func (d *drive) hardDiskIdentity() *identity {
	g, sectors := d.disk.Physical(), d.disk.Sectors()
	words := &identity{
		0: 0x0040, // a fixed disk
		1: uint16(g.Cylinders), 3: uint16(g.Heads), 4: uint16(g.Sectors * disk.SectorSize), 5: disk.SectorSize, 6: uint16(g.Sectors),
		47: 0x8000 | maxMultiple,
		49: 0x0B00, // IORDY, LBA and DMA
		51: 0x0200, 52: 0x0200,
		54: uint16(d.geometry.Cylinders), 55: uint16(d.geometry.Heads), 56: uint16(d.geometry.Sectors),
		59: bus.BitIf(d.multiple != 0, 0x100|uint16(d.multiple)),
		65: 120, 66: 120, 67: 120, 68: 120, // cycle times in ns
		80: 0x00F0, 81: 0x0016, // ATA-4 to 7
		82: 0x4020, 83: 0x7400, 84: 0x4000, // a write cache, flushing and 48-bit addresses
		85: 0x4000 | bus.BitIf(d.writeCache, uint16(0x20)), 86: 0x3400, 87: 0x4000,
		93:  0x6001, // a cable of 80 wires
		106: 0x6000,
	}
	words.setNumber(57, 2, d.geometry.Total())
	words.setNumber(60, 2, min(sectors, maxNarrowAddress))
	words.setNumber(100, 4, sectors)
	return words
}

func cdIdentity() *identity {
	return &identity{
		0:  0x85C0,                                         // a removable CD drive, with packets of 12 bytes
		49: 0x0300,                                         // LBA and DMA
		65: 180, 66: 180, 67: 300, 68: 180, 71: 30, 72: 30, // times in ns
		80: 0x001E, // up to ATAPI-4
	}
}

func (words *identity) setNumber(first, count int, value uint64) {
	for i := range count {
		words[first+i] = uint16(value >> (16 * i))
	}
}

func (words *identity) setText(first, end int, text string) {
	padded := fmt.Appendf(nil, "%-*s", 2*(end-first), text)
	for i := range end - first {
		words[first+i] = binary.BigEndian.Uint16(padded[2*i:])
	}
}
