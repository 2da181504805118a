package video

import (
	"encoding/binary"
	"sync"

	"example.com/bootlab/emu/internal/pc/chips/vga"
)

const (
	romSegment = 0xC000
	romSize    = 12 << 10

	romNoNineDotGlyphs = 0x0010 // an empty list of glyphs that differ in a cell of nine dots
	romCapabilities    = 0x0020
	romSavePointers    = 0x0040
	romPCIData         = 0x0060
	romParameters      = 0x0080
	romFont8           = 0x0800
	romUpperFont       = romFont8 + 128*8
	romFont14          = romFont8 + 256*8
	romFont16          = romFont14 + 256*14
	romWindowFunction  = romFont16 + 256*16
	romVendor          = romWindowFunction + 0x10
	romProduct         = romVendor + 0x10
	romRevision        = romProduct + 0x20
)

func romPointer(offset uint16) far { return far{romSegment, offset} }

func romFont(height int) far {
	switch height {
	case 8:
		return romPointer(romFont8)
	case 14:
		return romPointer(romFont14)
	}
	return romPointer(romFont16)
}

var (
	romOnce  sync.Once
	romImage [romSize]uint8
)

// rom returns the card's option ROM, which holds the tables and fonts that programs may read.
func rom() []uint8 {
	romOnce.Do(func() { buildROM(romImage[:]) })
	return romImage[:]
}

func buildROM(image []uint8) {
	const farReturn = 0xCB
	copy(image, []uint8{0x55, 0xAA, romSize / 512, farReturn})
	for _, m := range modes[:len(modes)-1] { // there are bits only for IBM's
		image[romCapabilities+int(m.number/8)] |= 1 << (m.number % 8)
	}
	// Three heights of screen, eight font blocks of which two show at once, and the optional functions.
	copy(image[romCapabilities+7:], []uint8{0x07, 8, 2, 0xFF, 0x0E})
	binary.LittleEndian.PutUint32(image[romSavePointers:], romSegment<<16|romParameters)
	// The parameter table has IBM's slots, and no entries for text of 200 or 350 lines.
	slots := [...]uint16{4: 4, 5, 6, 7, 13: 0x0D, 0x0E, 17: 0x0F, 0x10, 23: 1, 3, 7, 0x11, 0x12, 0x13}
	for slot, number := range slots {
		if number != 0 {
			copy(image[romParameters+64*slot:], findMode(number).parameters())
		}
	}
	copy(image[romFont8:], font8x8)
	copy(image[romFont14:], font8x14)
	copy(image[romFont16:], font8x16)
	copy(image[romWindowFunction:], "\xB8\x05\x4F\xCD\x10\xCB") // mov ax, 4F05h; int 10h; retf
	copy(image[romVendor:], "bootlab")
	copy(image[romProduct:], "bootlab VBE")
	copy(image[romRevision:], "1")
	describeToPCI(image)
	var sum uint8
	for _, v := range image {
		sum += v
	}
	image[romSize-1] = -sum
}

// describeToPCI adds the structure by which a ROM names its card.
func describeToPCI(image []uint8) {
	const pointerAt, size, lastImage = 0x18, 24, 0x8000
	binary.LittleEndian.PutUint16(image[pointerAt:], romPCIData)
	copy(image[romPCIData:], "PCIR")
	for i, field := range [...]uint16{vga.PCIVendor, vga.PCIDevice, 0, size, 0, vga.PCIClass >> 8, romSize / 512, 1, lastImage} {
		binary.LittleEndian.PutUint16(image[romPCIData+4+2*i:], field)
	}
}

// parameters returns the mode's 64 bytes in the video parameter table.
func (m *mode) parameters() []uint8 {
	r := m.registers()
	entry := append(make([]uint8, 0, 64), uint8(m.columns), uint8(m.rows()-1), uint8(m.fontHeight))
	entry = binary.LittleEndian.AppendUint16(entry, uint16(m.pageSize()))
	entry = append(append(entry, r.Seq[1:]...), r.Misc)
	return append(append(append(entry, r.CRTC[:]...), r.Attr[:20]...), r.Gfx[:]...)
}
