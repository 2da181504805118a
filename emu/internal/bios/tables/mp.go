package tables

import "encoding/binary"

// Entries of the MP table.
const (
	mpProcessor = iota
	mpBus
	mpIOAPIC
	mpInterrupt
	mpLocalInterrupt
)

const mpVersion = 4 // 1.4

// addMP adds the table of Intel's MultiProcessor Specification, and the pointer by which it is found.
func (b *builder) addMP() {
	const lengthOffset, checksumOffset, countOffset = 4, 7, 34
	address := b.begin("PCMP")
	b.words(0)
	b.bytes(mpVersion, 0)
	b.text("BOOTLAB " + "PC          ")
	b.zeros(8) // no table of the maker's own, and the count of entries
	b.doublewords(localAPICAddress, 0)
	count := b.mpEntries()
	table := b.from(address)
	binary.LittleEndian.PutUint16(table[lengthOffset:], uint16(len(table)))
	binary.LittleEndian.PutUint16(table[countOffset:], count)
	setChecksum(table, checksumOffset)

	const paragraphs, pointerChecksumOffset = 1, 10
	pointer := b.begin("_MP_")
	b.doublewords(address)
	b.bytes(paragraphs, mpVersion)
	b.zeros(6)
	setChecksum(b.from(pointer), pointerChecksumOffset)
}

func (b *builder) mpEntries() (count uint16) {
	const (
		pciBus                         = 0
		isaBus                         = 1
		enabled                        = 1
		boots                          = 2
		localAPICVersion               = 0x14
		ioAPICVersion                  = 0x11
		vectored                       = 0
		nmi                            = 1
		from8259                       = 3
		activeHigh, powerPin, allAPICs = 1, 1 << 2, 0xFF // pin A of device 1
	)
	entry := func(fields ...uint8) {
		b.bytes(fields...)
		count++
	}
	for id := range uint8(b.Processors) {
		flags := uint8(enabled)
		if id == 0 {
			flags |= boots
		}
		entry(mpProcessor, id, localAPICVersion, flags)
		b.doublewords(b.Signature, b.Features, 0, 0)
	}
	entry(mpBus, pciBus)
	b.text("PCI   ")
	entry(mpBus, isaBus)
	b.text("ISA   ")
	entry(mpIOAPIC, ioAPICID, ioAPICVersion, enabled)
	b.doublewords(ioAPICAddress)
	entry(mpInterrupt, vectored, activeHigh, 0, pciBus, powerPin, ioAPICID, powerIRQ)
	entry(mpInterrupt, vectored, 0, 0, isaBus, 0, ioAPICID, timerInput)
	for _, irq := range [...]uint8{1, 3, 4, 6, 7, 8, 12, 13, 14, 15} {
		entry(mpInterrupt, vectored, 0, 0, isaBus, irq, ioAPICID, irq)
	}
	entry(mpLocalInterrupt, from8259, 0, 0, isaBus, 0, 0, 0)
	entry(mpLocalInterrupt, nmi, 0, 0, isaBus, 0, allAPICs, 1)
	return count
}
