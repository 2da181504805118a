package tables

// dsdt describes the devices that a kernel cannot find by itself, and how to power off.
func (b *builder) dsdt() {
	b.sized(opScope, func() {
		b.text(`\_PR_`)
		for id := range uint8(b.Processors) {
			b.processor(id)
		}
	})
	b.sized(opScope, func() {
		b.text(`\_SB_`)
		b.device("PCI0", b.hostBridge)
		b.device("HPET", func() {
			b.hardwareID(0x0103)
			b.namedInteger("_UID", 0)
			b.resources(func() { b.usesMemory(hpetAddress, 0x400) })
		})
	})
	// Small kernels search for these bytes, and expect a name with no path and a package of four.
	b.name("_S5_")
	b.integers(0, 0, 0, 0)
}

func (b *builder) hostBridge() {
	const configPorts, configEnd = 0xCF8, 0xD00
	b.hardwareID(0x0A03)
	b.namedInteger("_UID", 0)
	b.resources(func() {
		b.passes16(busWindow, 0, 0xFF)
		b.usesPorts(configPorts, configEnd-configPorts)
		b.passes16(portWindow, 0, configPorts-1)
		b.passes16(portWindow, configEnd, 0xFFFF)
		b.passes32(memoryWindow, 0xA0000, 0xBFFFF)
		b.passes32(memoryWindow, uint32(b.Memory), ioAPICAddress-1)
	})
	// Only power management has an interrupt pin, and it is wired to a fixed line.
	b.name("_PRT")
	b.sized(opPackage, func() {
		const entries, anyFunctionOfDevice1, pinA, noLink = 1, 0x0001FFFF, 0, 0
		b.bytes(entries)
		b.integers(anyFunctionOfDevice1, pinA, noLink, powerIRQ)
	})
	b.device("ISA_", func() {
		b.namedInteger("_ADR", 0x00010000)
		for _, d := range isaDevices {
			if d.product != serialProduct || int(d.id) <= b.SerialPorts {
				b.isaDevice(d)
			}
		}
	})
}

type portRange struct {
	base  uint16
	count uint8
}

type isaDevice struct {
	name     string
	product  uint16
	id       uint8 // from 1, among devices that are alike
	irq, dma uint8 // DMA channel 0 is none
	ports    [2]portRange
}

const serialProduct = 0x0501

var isaDevices = [...]isaDevice{
	{name: "KBD_", product: 0x0303, irq: 1, ports: [2]portRange{{0x60, 1}, {0x64, 1}}},
	{name: "MOU_", product: 0x0F13, irq: 12},
	{name: "FDC0", product: 0x0700, irq: 6, dma: 2, ports: [2]portRange{{0x3F2, 4}, {0x3F7, 1}}},
	{name: "LPT1", product: 0x0400, irq: 7, ports: [2]portRange{{0x378, 8}}},
	{name: "COM1", product: serialProduct, id: 1, irq: 4, ports: [2]portRange{{0x3F8, 8}}},
	{name: "COM2", product: serialProduct, id: 2, irq: 3, ports: [2]portRange{{0x2F8, 8}}},
	{name: "RTC_", product: 0x0B00, irq: 8, ports: [2]portRange{{0x70, 8}}},
}

func (b *builder) isaDevice(d isaDevice) {
	b.device(d.name, func() {
		b.hardwareID(d.product)
		if d.id != 0 {
			b.namedInteger("_UID", uint32(d.id))
		}
		b.resources(func() {
			for _, ports := range d.ports {
				if ports.count != 0 {
					b.usesPorts(ports.base, ports.count)
				}
			}
			b.usesIRQ(d.irq)
			if d.dma != 0 {
				b.usesDMA(d.dma)
			}
		})
	})
}
