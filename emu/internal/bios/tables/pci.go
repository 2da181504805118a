package tables

const (
	routedDevices = 6
	routeSize     = 16
)

// PCIRoutes returns the entries of the interrupt routing table, which the PCI BIOS hands out too.
func PCIRoutes() []byte {
	var b builder
	b.pciRoutes()
	return b.data
}

// pciRoutes tells which of the ISA bridge's four routing registers each pin of each slot leads to.
func (b *builder) pciRoutes() {
	const firstRegister, possibleIRQs = 0x60, 0xDEF8
	for slot := range uint8(routedDevices) {
		b.bytes(0, (slot+1)<<3)
		for pin := range uint8(4) {
			b.bytes(firstRegister + (slot+pin)%4)
			b.words(possibleIRQs)
		}
		b.bytes(slot, 0)
	}
}

func (b *builder) addPCIRouting() {
	const version, headerSize, checksumOffset = 0x0100, 32, 31
	const isaBridge, intel, piix = 1 << 3, 0x8086, 0x122E
	address := b.begin("$PIR")
	b.words(version, headerSize+routedDevices*routeSize)
	b.bytes(0, isaBridge)
	b.words(0, intel, piix)
	b.zeros(16)
	b.pciRoutes()
	setChecksum(b.from(address), checksumOffset)
}
