package pc

import "encoding/binary"

// Places in the CMOS memory.
const (
	cmosShutdown       = 0x0F
	cmosEquipment      = 0x14
	cmosBaseMemory     = 0x15
	cmosExtendedMemory = 0x17
	cmosExtendedCopy   = 0x30
	cmosMemoryAbove16M = 0x34
)

// setUpCMOS stores the bytes that kernels read in place of asking the BIOS.
func (m *Machine) setUpCMOS() {
	const floppyFPUAndMouse = 0x07
	cmos, memory := m.clock.CMOS(), m.Mem.Size()
	word := func(at int, value uint64) { binary.LittleEndian.PutUint16(cmos[at:], uint16(min(value, 0xFFFF))) }
	word(cmosBaseMemory, 640)
	word(cmosExtendedMemory, (memory-1<<20)>>10)
	word(cmosExtendedCopy, (memory-1<<20)>>10)
	word(cmosMemoryAbove16M, (max(memory, 16<<20)-16<<20)>>16)
	cmos[cmosEquipment] = floppyFPUAndMouse
	m.describeDrivesInCMOS()
}
