package tables

import "encoding/binary"

// FACSSize is the length of the one table of ACPI's that a kernel writes to.
const FACSSize = 64

// FACS is the start of that table. The rest is zero.
const FACS = "FACS\x40\x00\x00\x00"

// addACPI adds tables of ACPI 1.0, which every kernel reads.
func (b *builder) addACPI() {
	dsdt := b.table("DSDT", b.dsdt)
	fadt := b.table("FACP", func() { b.fadt(dsdt) })
	madt := b.table("APIC", b.madt)
	hpet := b.table("HPET", b.hpet)
	rsdt := b.table("RSDT", func() { b.doublewords(fadt, madt, hpet) })

	const checksumOffset, rsdtOffset = 8, 16
	rsdp := b.data[:RSDPSize]
	copy(rsdp, "RSD PTR \x00"+maker)
	binary.LittleEndian.PutUint32(rsdp[rsdtOffset:], rsdt)
	setChecksum(rsdp, checksumOffset)
}

// table puts the common header before a body, and returns its address.
func (b *builder) table(signature string, body func()) uint32 {
	const lengthOffset, checksumOffset, revision = 4, 9, 1
	address := b.begin(signature)
	b.doublewords(0)
	b.bytes(revision, 0)
	b.text(maker + "BOOTLAB ")
	b.doublewords(revision)
	b.text("BLAB")
	b.doublewords(revision)
	body()
	table := b.from(address)
	binary.LittleEndian.PutUint32(table[lengthOffset:], uint32(len(table)))
	setChecksum(table, checksumOffset)
	return address
}

func (b *builder) fadt(dsdt uint32) {
	const (
		commandPort      = 0xB2
		enterACPIMode    = 0xF1
		leaveACPIMode    = 0xF0
		eventPort        = 0x600
		controlPort      = 0x604
		timerPort        = 0x608
		multipleAPIC     = 1
		noSuchState      = 0xFFF
		cmosCentury      = 0x32
		hasWBINVD        = 1 << 0
		hasC1            = 1 << 2
		noSleepButton    = 1 << 5
		noClockWake      = 1 << 6
		usePlatformClock = 1 << 15
	)
	b.doublewords(b.FACS, dsdt)
	b.bytes(multipleAPIC, 0)
	b.words(powerIRQ)
	b.doublewords(commandPort)
	b.bytes(enterACPIMode, leaveACPIMode, 0, 0)
	b.doublewords(eventPort, 0, controlPort, 0, 0, timerPort, 0, 0)
	b.bytes(4, 2, 0, 4, 0, 0, 0, 0)   // the lengths of those blocks
	b.words(noSuchState, noSuchState) // the latencies of C2 and C3
	b.words(0, 0)                     // flushing caches by hand
	b.bytes(0, 0, 0, 0, cmosCentury, 0, 0, 0)
	b.doublewords(hasWBINVD | hasC1 | noSleepButton | noClockWake | usePlatformClock)
}

func (b *builder) madt() {
	const (
		localAPIC     = 0
		ioAPIC        = 1
		override      = 2
		localNMI      = 4
		has8259s      = 1
		enabled       = 1
		levelAndHigh  = 0x0D
		allProcessors = 0xFF
		nmiInput      = 1
	)
	b.doublewords(localAPICAddress, has8259s)
	for id := range uint8(b.Processors) {
		b.bytes(localAPIC, 8, id, id)
		b.doublewords(enabled)
	}
	b.bytes(ioAPIC, 12, ioAPICID, 0)
	b.doublewords(ioAPICAddress, 0)
	b.bytes(override, 10, 0, 0)
	b.doublewords(timerInput)
	b.words(0)
	for _, irq := range [...]uint8{5, powerIRQ, 10, 11} { // those that PCI may use
		b.bytes(override, 10, 0, irq)
		b.doublewords(uint32(irq))
		b.words(levelAndHigh)
	}
	b.bytes(localNMI, 6, allProcessors, 0, 0, nmiInput)
}

func (b *builder) hpet() {
	const capabilities, inMemory = 0x8086A201, 0
	b.doublewords(capabilities, inMemory, hpetAddress, 0)
	b.zeros(4) // its number, its least period and its page protection
}
