package bios

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/bios/tables"
	"example.com/bootlab/emu/internal/cpu"
)

// IRQ 10 and 11, which PCI devices share, are triggered by their level.
const slaveELCR, pciIRQs = 0x4D1, 0x0C

// SelfTest sets up the vectors, the data area and the chips. The video BIOS's comes after it.
func (b *BIOS) SelfTest() {
	b.State = State{}
	b.cpu.IDTR.Limit = 4*256 - 1
	var low [dataAreaEnd]byte
	for vector := range 256 {
		if offset, used := entryFor(vector); used {
			binary.LittleEndian.PutUint32(low[4*vector:], Segment<<16|uint32(offset))
		}
	}
	for _, field := range [...]struct{ addr, value uint16 }{
		{printerPorts, 0x378}, {printerTimeouts, 20},
		{equipmentWord, 0x4007}, // a printer port, a mouse port, an FPU and a floppy drive
		{extendedSegment, extendedArea >> 4}, {baseMemory, baseMemoryKiB},
		{bufferHead, defaultBuffer & 0xFF}, {bufferTail, defaultBuffer & 0xFF},
		{bufferStart, defaultBuffer & 0xFF}, {bufferEnd, defaultBuffer&0xFF + 32},
		{keyboardMode, enhancedKeyboard}, {hardDiskControl, 0xC0}, {floppyAbilities, 0x07},
	} {
		binary.LittleEndian.PutUint16(low[field.addr:], field.value)
	}
	b.mem.Write(0, low[:])
	b.mem.Write8(extendedArea, 1) // its size in KiB
	b.mem.Write(facsAddress, []byte(tables.FACS))
	b.mem.Write(extendedArea+mouseHandlerAt, make([]byte, mouseFieldsEnd-mouseHandlerAt))
	b.setUpDrives()
	b.setUpKeyboard()
	b.findSerialPorts()
	b.setUpClock()
	b.setUpPICs(0x08, 0x70, 0xB8, 0x8E)
	b.board.WritePort(slaveELCR, pciIRQs)
	b.writePorts(0x43, 0x34, 0x40, 0, 0x40, 0) // the timer, at 18.2 Hz
	b.setTicksFromClock()
}

// writePorts takes pairs of a port and a value.
func (b *BIOS) writePorts(pairs ...uint8) {
	for ; len(pairs) > 0; pairs = pairs[2:] {
		b.board.WritePort(uint16(pairs[0]), pairs[1])
	}
}

func (b *BIOS) setUpPICs(masterBase, slaveBase, masterMask, slaveMask uint8) {
	b.writePorts(
		0x20, 0x11, 0x21, masterBase, 0x21, 0x04, 0x21, 0x01, 0x21, masterMask,
		0xA0, 0x11, 0xA1, slaveBase, 0xA1, 0x02, 0xA1, 0x01, 0xA1, slaveMask,
	)
}

// enter goes to an address with every other segment register zero.
func (b *BIOS) enter(segment, offset uint16) {
	c := b.cpu
	c.LoadSegment(cpu.ES, 0)
	c.LoadSegment(cpu.SS, 0)
	c.LoadSegment(cpu.DS, 0)
	c.LoadSegment(cpu.FS, 0)
	c.LoadSegment(cpu.GS, 0)
	c.LoadSegment(cpu.CS, segment)
	c.IP = uint64(offset)
}

// Resume goes on at the address in the data area, if the shutdown byte of the
// CMOS memory asks for that. It is how a 286 left protected mode.
func (b *BIOS) Resume() bool {
	const shutdownByte = 0x0F
	code := b.readCMOS(shutdownByte)
	b.writeCMOS(shutdownByte, 0)
	if code != 0x05 && code != 0x0A {
		return false
	}
	if code == 0x05 {
		b.writePorts(0xA0, 0x20, 0x20, 0x20)
	}
	b.enter(b.mem.Read16(resumePointer+2), b.mem.Read16(resumePointer))
	return true
}
