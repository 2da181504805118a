// Package tables makes the tables in which firmware describes a PC to a kernel: ACPI's, the MP table,
// PCI's interrupt routing and SMBIOS. Their values are those of QEMU's pc machine.
package tables

import "encoding/binary"

// Machine is what varies from one PC to another.
type Machine struct {
	Processors, SerialPorts int
	Memory                  uint64
	// Signature and Features are EAX and EDX of cpuid's leaf 1.
	Signature, Features uint32
	// FACS is the address of FACSSize bytes of reserved RAM, aligned to their size. A kernel writes there.
	FACS uint32
}

// Where the chips are.
const (
	ioAPICAddress    = 0xFEC00000
	hpetAddress      = 0xFED00000
	localAPICAddress = 0xFEE00000
	ioAPICID         = 0
	timerInput       = 2 // of the I/O APIC, for IRQ 0
	powerIRQ         = 9
)

// maker fills ACPI's field of six letters.
const maker = "BOOTLB"

// RSDPSize is the length of ACPI's root pointer, with which the tables start.
const RSDPSize = 20

// Build returns the tables, for an address in the BIOS's ROM that is a multiple of 16.
func Build(m Machine, base uint32) []byte {
	const usualSize = 2 << 10
	b := &builder{Machine: m, base: base, data: make([]byte, RSDPSize, usualSize)}
	b.addACPI()
	b.addMP()
	b.addPCIRouting()
	b.addSMBIOS()
	return b.data
}

// builder appends little-endian fields.
type builder struct {
	Machine
	base uint32
	data []byte
}

func (b *builder) bytes(values ...uint8) { b.data = append(b.data, values...) }
func (b *builder) text(text string)      { b.data = append(b.data, text...) }
func (b *builder) zeros(count int)       { b.data = append(b.data, make([]byte, count)...) }

func (b *builder) words(values ...uint16) {
	for _, v := range values {
		b.data = binary.LittleEndian.AppendUint16(b.data, v)
	}
}

func (b *builder) doublewords(values ...uint32) {
	for _, v := range values {
		b.data = binary.LittleEndian.AppendUint32(b.data, v)
	}
}

// begin starts a table at a multiple of 16, where kernels search for signatures, and returns its address.
func (b *builder) begin(signature string) uint32 {
	b.zeros(-len(b.data) & 15)
	address := b.here()
	b.text(signature)
	return address
}

func (b *builder) here() uint32 { return b.base + uint32(len(b.data)) }

// from returns the bytes from an address to the end so far.
func (b *builder) from(address uint32) []byte { return b.data[address-b.base:] }

// setChecksum fills in the byte, zero so far, that makes a table add up to zero.
func setChecksum(table []byte, offset int) {
	var sum uint8
	for _, v := range table {
		sum += v
	}
	table[offset] = -sum
}
