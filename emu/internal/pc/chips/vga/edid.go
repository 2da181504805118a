package vga

import (
	"slices"
	"sync"
)

// An EDID describes a monitor. This one is a base block and an extension.
const (
	EDIDBlockSize = 128
	EDIDSize      = 2 * EDIDBlockSize
)

var (
	edidOnce sync.Once
	edid     []uint8
)

// EDID returns the description of the monitor, for reading only. It has the values of QEMU's, by which guests pick their mode.
func EDID() []uint8 {
	edidOnce.Do(func() { edid = slices.Concat(edidBlock(baseEDID), edidBlock(extensionEDID)) })
	return edid
}

const baseEDID = "\x00\xFF\xFF\xFF\xFF\xFF\xFF\x00" +
	"\x49\x14\x34\x12\x00\x00\x00\x00" + // made by RHT, product 1234h, no serial number
	"\x2A\x18\x01\x04" + // in week 42 of 2014; EDID 1.4
	"\xA5\x20\x14\x78\x06" + // DisplayPort with 8 bits a colour, 32 by 20 cm, gamma 2.2, sRGB
	"\xEE\x91\xA3\x54\x4C\x99\x26\x0F\x50\x54" + // the primaries of sRGB
	"\x21\x08\x00" + // 640×480, 800×600 and 1024×768
	"\xE1\xC0\xD1\xC0\xD1\x00\xA9\x40" + // 2048×1152, 1920×1080, 1920×1200, 1600×1200
	"\xB3\x00\x95\x00\x81\x80\x81\x40" + // 1680×1050, 1440×900, 1280×1024, 1280×960
	"\xEA\x29\x00\xC0\x51\x20\x1C\x30\x40\x26\x44\x40\x45\xCB\x10\x00\x00\x18" + // the preferred timing: 1280×800 at 75 Hz
	"\x00\x00\x00\xF7\x00\x0A\x00\x40\x82\x00\x28\x20\x00\x00\x00\x00\x00\x00" + // more established timings
	"\x00\x00\x00\xFD\x00\x32\x7D\x1E\xA0\xFF\x01\n      " + // 50 to 125 Hz, 30 to 160 kHz, up to 2550 MHz
	"\x00\x00\x00\xFC\x00QEMU Monitor\n" +
	"\x01" // extensions

const (
	extensionEDID = "\x02\x03\x0B\x00" + // CTA-861 revision 3, with descriptors from byte 11 on
		"\x46\x7D\x65\x60\x59\x1F\x61" + // the codes of six video formats
		noDescriptor + noDescriptor + noDescriptor + noDescriptor + noDescriptor + noDescriptor
	noDescriptor = "\x00\x00\x00\x10\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
)

// edidBlock pads a block and adds its checksum.
func edidBlock(contents string) []uint8 {
	block := make([]uint8, EDIDBlockSize)
	copy(block, contents)
	for _, b := range block[:len(contents)] {
		block[EDIDBlockSize-1] -= b
	}
	return block
}
