package tables

import "strconv"

// The types of SMBIOS structure.
const (
	smbiosFirmware     = 0
	smbiosSystem       = 1
	smbiosChassis      = 3
	smbiosProcessor    = 4
	smbiosMemoryArray  = 16
	smbiosMemoryDevice = 17
	smbiosEnd          = 127
)

// Values that many of its fields have.
const (
	other   = 1
	unknown = 2
	noError = 0xFFFE // in place of a handle
)

// inventory writes structures of SMBIOS 2.4. A field names a string by its place in the structure's list, from 1.
type inventory struct {
	*builder
	count, largest uint16
}

func (v *inventory) structure(kind uint8, fields func(), texts ...string) {
	address := v.here()
	v.bytes(kind, 0)
	v.words(v.count) // its handle
	fields()
	v.from(address)[1] = uint8(v.here() - address)
	for _, text := range texts {
		v.text(text)
		v.bytes(0)
	}
	if len(texts) == 0 {
		v.bytes(0)
	}
	v.bytes(0)
	v.count++
	v.largest = max(v.largest, uint16(v.here()-address))
}

func (b *builder) addSMBIOS() {
	const major, minor, entrySize, checksumOffset, legacyOffset, legacyChecksumOffset = 2, 4, 31, 4, 16, 5
	v := inventory{builder: b}
	first := b.begin("")
	v.system()
	for id := range b.Processors {
		v.processor(id)
	}
	v.memory()
	v.structure(smbiosEnd, func() {})
	length := b.here() - first

	entry := b.begin("_SM_")
	b.bytes(0, entrySize, major, minor)
	b.words(v.largest)
	b.zeros(6)
	b.text("_DMI_\x00")
	b.words(uint16(length))
	b.doublewords(first)
	b.words(v.count)
	b.bytes(major<<4 | minor)
	setChecksum(b.from(entry+legacyOffset), legacyChecksumOffset)
	setChecksum(b.from(entry), checksumOffset)
}

func (v *inventory) system() {
	const romSegment, noCharacteristics, virtualMachine, noController, powerSwitch, safe = 0xF000, 1 << 3, 1 << 4, 0xFF, 6, 3
	v.structure(smbiosFirmware, func() {
		v.bytes(1, 2)
		v.words(romSegment)
		v.bytes(3, 0)
		v.doublewords(noCharacteristics, 0)
		v.bytes(0, virtualMachine, 1, 0, noController, noController)
	}, "bootlab", "1.0", "04/01/2014") // SeaBIOS's date, by which kernels decide to trust the other tables
	v.structure(smbiosSystem, func() {
		v.bytes(1, 2, 0, 0)
		v.zeros(16) // no UUID
		v.bytes(powerSwitch, 0, 0)
	}, "bootlab", "Standard PC (i440FX + PIIX, 1996)")
	v.structure(smbiosChassis, func() {
		v.bytes(1, other, 0, 0, 0, safe, safe, safe, unknown)
		v.zeros(8)
	}, "bootlab")
}

func (v *inventory) processor(id int) {
	const central, megahertz, populatedAndOn, noCache = 3, 100, 0x41, 0xFFFF
	v.structure(smbiosProcessor, func() {
		v.bytes(1, central, other, 2)
		v.doublewords(v.Signature, v.Features)
		v.bytes(0, 0)
		v.words(0, megahertz, megahertz)
		v.bytes(populatedAndOn, other)
		v.words(noCache, noCache, noCache)
		v.bytes(0, 0, 0)
	}, "CPU "+strconv.Itoa(id), "bootlab")
}

func (v *inventory) memory() {
	const systemMemory, noCorrection, width, dimm, ram = 3, 3, 64, 9, 7
	array := v.count
	v.structure(smbiosMemoryArray, func() {
		v.bytes(other, systemMemory, noCorrection)
		v.doublewords(uint32(v.Memory >> 10))
		v.words(noError, 1)
	})
	v.structure(smbiosMemoryDevice, func() {
		v.words(array, noError, width, width, uint16(v.Memory>>20))
		v.bytes(dimm, 0, 1, 0, ram)
		v.words(1<<other, 0)
		v.zeros(4)
	}, "DIMM 0")
}
