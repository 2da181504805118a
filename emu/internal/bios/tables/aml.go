package tables

import (
	"slices"
	"strconv"
)

// Opcodes of AML, the byte code of ACPI's definition blocks.
const (
	opName      = "\x08"
	opByte      = 0x0A
	opWord      = 0x0B
	opDouble    = 0x0C
	opScope     = "\x10"
	opBuffer    = "\x11"
	opPackage   = "\x12"
	opDevice    = "\x5B\x82"
	opProcessor = "\x5B\x83"
)

// sized writes an opcode, the length of a body, and the body, which is shorter than 4 KiB.
func (b *builder) sized(opcode string, body func()) {
	const longestShort, twoBytes = 63, 0x40
	b.text(opcode)
	start := len(b.data)
	body()
	length := len(b.data) - start + 1
	if length <= longestShort {
		b.data = slices.Insert(b.data, start, uint8(length))
		return
	}
	length++
	b.data = slices.Insert(b.data, start, twoBytes|uint8(length&15), uint8(length>>4))
}

func (b *builder) integer(value uint32) {
	switch {
	case value <= 1:
		b.bytes(uint8(value))
	case value <= 0xFF:
		b.bytes(opByte, uint8(value))
	case value <= 0xFFFF:
		b.bytes(opWord)
		b.words(uint16(value))
	default:
		b.bytes(opDouble)
		b.doublewords(value)
	}
}

// name declares an object, whose value must follow. Every name has four letters.
func (b *builder) name(name string) {
	b.text(opName)
	b.text(name)
}

func (b *builder) namedInteger(name string, value uint32) {
	b.name(name)
	b.integer(value)
}

func (b *builder) integers(values ...uint32) {
	b.sized(opPackage, func() {
		b.bytes(uint8(len(values)))
		for _, v := range values {
			b.integer(v)
		}
	})
}

func (b *builder) device(name string, body func()) {
	b.sized(opDevice, func() {
		b.text(name)
		body()
	})
}

// hardwareID declares the Plug and Play number of a device: 0x0303 is PNP0303.
func (b *builder) hardwareID(product uint16) {
	const pnp = "\x41\xD0" // five bits a letter
	b.name("_HID")
	b.bytes(opDouble)
	b.text(pnp)
	b.bytes(uint8(product>>8), uint8(product))
}

func (b *builder) processor(id uint8) {
	b.sized(opProcessor, func() {
		b.text("CPU" + strconv.Itoa(int(id)))
		b.bytes(id, 0, 0, 0, 0, 0) // it has no registers of its own
	})
}

// resources declares what a device uses now. The descriptors below make the list.
func (b *builder) resources(descriptors func()) {
	const endTag = 0x79
	b.name("_CRS")
	b.sized(opBuffer, func() {
		b.bytes(opByte, 0)
		start := len(b.data)
		descriptors()
		b.bytes(endTag, 0)
		b.data[start-1] = uint8(len(b.data) - start)
	})
}

func (b *builder) usesPorts(base uint16, count uint8) {
	const tag, decodes16Bits, alignment = 0x47, 1, 1
	b.bytes(tag, decodes16Bits)
	b.words(base, base)
	b.bytes(alignment, count)
}

func (b *builder) usesIRQ(irq uint8) {
	const tag = 0x22
	b.bytes(tag)
	b.words(1 << irq)
}

func (b *builder) usesDMA(channel uint8) {
	const tag = 0x2A
	b.bytes(tag, 1<<channel, 0)
}

func (b *builder) usesMemory(base, size uint32) {
	const tag, length, readOnly = 0x86, 9, 0
	b.bytes(tag, length, 0, readOnly)
	b.doublewords(base, size)
}

// The kinds of address that a bridge passes on, each with the flags that suit it.
var (
	memoryWindow = [2]uint8{0, 1} // writable
	portWindow   = [2]uint8{1, 3} // ISA's and others
	busWindow    = [2]uint8{2, 0}
)

const fixedWindow = 0x0C

func (b *builder) passes16(kind [2]uint8, first, last uint16) {
	const tag, length = 0x88, 13
	b.bytes(tag, length, 0, kind[0], fixedWindow, kind[1])
	b.words(0, first, last, 0, last-first+1)
}

func (b *builder) passes32(kind [2]uint8, first, last uint32) {
	const tag, length = 0x87, 23
	b.bytes(tag, length, 0, kind[0], fixedWindow, kind[1])
	b.doublewords(0, first, last, 0, last-first+1)
}
