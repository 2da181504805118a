package bios

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/bios/tables"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
)

// pciFunction is the value of AH for the PCI BIOS.
const pciFunction = 0xB1

// Its statuses.
const (
	pciOK          = 0x00
	pciUnsupported = 0x81
	pciNotFound    = 0x86
	pciBadRegister = 0x87
	pciSmallBuffer = 0x89
)

// Its subfunctions. Those that read and write are each followed by one for a word and one for a doubleword.
const (
	pciDetect     = 0x01
	pciFindDevice = 0x02
	pciFindClass  = 0x03
	pciReadByte   = 0x08
	pciWriteByte  = 0x0B
	pciRoutes     = 0x0E
)

// bios32Directory is the header by which 32-bit code finds bios32Lookup.
func bios32Directory() string {
	const paragraphs, checksumOffset = 1, 10
	header := binary.LittleEndian.AppendUint32([]byte("_32_"), romBase+entryBIOS32)
	header = append(header, 0, paragraphs, 0, 0, 0, 0, 0, 0)
	var sum uint8
	for _, v := range header {
		sum += v
	}
	header[checksumOffset] = -sum
	return string(header)
}

// bios32Lookup is the directory's one function, in 32-bit code. It knows the service "$PCI".
func bios32Lookup() string {
	const (
		pushFlags  = "\x9C"
		popFlags   = "\x9D"
		compareEAX = "\x3D"
		setAL      = "\xB0"
		setEBX     = "\xBB"
		setECX     = "\xB9"
		setEDX     = "\xBA"
		jnz        = 0x75
	)
	number := func(v uint32) string { return string(binary.LittleEndian.AppendUint32(nil, v)) }
	found := setEBX + number(romBase) + setECX + number(romSize) + setEDX + number(entryPCI32) + setAL + "\x00"
	return pushFlags + compareEAX + "$PCI" + setAL + "\x80" + unless(jnz, found) + popFlags + retf
}

// pciService32 serves a far call from 32-bit code, which has no flags on its stack.
func (b *BIOS) pciService32() {
	c := b.cpu
	var r Regs
	b.loadGeneralRegs(&r)
	status := uint8(pciUnsupported)
	if r.A.H() == pciFunction {
		status = b.pciService(&r)
	}
	r.finish(status)
	b.storeGeneralRegs(&r)
	c.SetFlags(c.Flags()&^cpu.FlagCF | uint32(r.Flags&carryFlag))
}

// pciService is version 2.10 of the PCI BIOS.
func (b *BIOS) pciService(r *Regs) (status uint8) {
	const mechanism1, version, signature = 1, 0x0210, 0x20494350 // "PCI "
	function := r.A.L()
	switch {
	case function == pciDetect:
		r.A.setL(mechanism1)
		r.B.setX(version)
		r.C.setL(0) // the last bus
		r.D = signature
		return pciOK
	case function == pciFindDevice:
		return b.findPCI(r, func(f *bus.Function) bool { return f.Device == r.C.X() && f.Vendor == r.D.X() })
	case function == pciFindClass:
		return b.findPCI(r, func(f *bus.Function) bool { return f.Class == uint32(r.C)&0xFFFFFF })
	case function >= pciReadByte && function < pciWriteByte:
		return b.accessPCI(r, 1<<(function-pciReadByte), false)
	case function >= pciWriteByte && function < pciRoutes:
		return b.accessPCI(r, 1<<(function-pciWriteByte), true)
	case function == pciRoutes:
		return b.copyPCIRoutes(r)
	}
	return pciUnsupported
}

// findPCI returns the address of the match whose index is in SI.
func (b *BIOS) findPCI(r *Regs, matches func(*bus.Function) bool) (status uint8) {
	skip := r.SI
	for address := range uint16(256) {
		f := b.board.PCIFunction(bus.PCIAddress(address))
		if f == nil || !matches(f) {
			continue
		}
		if skip == 0 {
			r.B.setX(address)
			return pciOK
		}
		skip--
	}
	return pciNotFound
}

func (b *BIOS) accessPCI(r *Regs, size int, write bool) (status uint8) {
	if r.DI > 0xFF {
		return pciBadRegister
	}
	f, register := b.board.PCIFunction(bus.PCIAddress(r.B.L())), uint8(r.DI)
	present := f != nil && r.B.H() == 0
	mask := ^Reg(0) >> (32 - 8*size)
	switch {
	case write && present:
		f.Write(register, size, uint32(r.C))
	case write:
	case present:
		r.C = r.C&^mask | Reg(f.Read(register, size))
	default:
		r.C |= mask
	}
	return pciOK
}

// copyPCIRoutes fills the buffer whose size and far address are at ES:DI.
func (b *BIOS) copyPCIRoutes(r *Regs) (status uint8) {
	const pciOnlyIRQs = 0
	if b.cpu.Protected() {
		return pciUnsupported // such callers have the same table in the ROM
	}
	request, routes := linear(r.ES, r.DI), tables.PCIRoutes()
	room := b.word(request)
	b.setWord(request, uint16(len(routes)))
	if int(room) < len(routes) {
		return pciSmallBuffer
	}
	b.write(linear(b.word(request+4), b.word(request+2)), routes)
	r.B.setX(pciOnlyIRQs)
	return pciOK
}
