package bios

import (
	"example.com/bootlab/emu/internal/bios/tables"
	"example.com/bootlab/emu/internal/cpu"
)

const (
	// tablesAddress is in the ROM, and not at the top of RAM as in SeaBIOS, so that
	// a run that never looks at the tables touches no more of the host's memory.
	tablesAddress = romBase + 0x5A00
	facsAddress   = conventionalLimit - tables.FACSSize // the end of the extended data area
)

// DescribeMachine adds the tables in which a kernel finds the processors and the chips.
func (b *BIOS) DescribeMachine(processors, serialPorts int) {
	b.mem.MapROM(tablesAddress, tables.Build(tables.Machine{
		Processors:  processors,
		SerialPorts: serialPorts,
		Memory:      b.mem.Size(),
		Signature:   cpu.Signature,
		Features:    cpu.Features,
		FACS:        facsAddress,
	}, tablesAddress))
}
