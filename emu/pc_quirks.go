package emu

import (
	"time"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/disk"
)

// Quirks are ways in which real machines differ from QEMU. With SetRegisters and
// WriteMemory they give a boot sector any start that it may meet.
type Quirks struct {
	// A20Off leaves the A20 line off at entry.
	A20Off bool
	// SlowMotor makes the first read from a floppy time out.
	SlowMotor bool
	// TrackBound makes a floppy transfer fail, with status 04h, if it goes past the end of its track.
	TrackBound bool
	// BootTime has passed on the chips' clocks, and in Elapsed, when the guest starts.
	BootTime time.Duration
	// Heads and Sectors, unless either is 0, are the geometry that the BIOS gives a hard disk.
	Heads, Sectors uint8
	// OtherSelectors gives a Multiboot kernel the GDT of the other loader: GRUB's for version 1, and QEMU's for version 2.
	OtherSelectors bool
}

func (p *PC) attachQuirks() {
	m, q := p.machine, p.options.Quirks
	m.Bus.Stall(bus.TimeOf(q.BootTime))
	if q.A20Off {
		m.CloseA20()
	}
	if m.BIOS == nil {
		return
	}
	m.BIOS.SlowMotor = q.SlowMotor && m.Drives.At(disk.FloppyA).Sectors() > 0
	m.BIOS.TrackBound = q.TrackBound
	if p.options.OnDisk != nil {
		m.BIOS.Transferred = p.reportDiskCall
	}
}

// SetRegisters sets the general registers, IP, the flags and the segment registers.
// It leaves the others, and ignores PC.
func (p *PC) SetRegisters(r Registers) {
	c := p.machine.CPU
	copy(c.Regs[:], append([]uint64{r.AX, r.CX, r.DX, r.BX, r.SP, r.BP, r.SI, r.DI}, r.R[:]...))
	for i, selector := range [...]uint16{cpu.ES: r.ES, cpu.CS: r.CS, cpu.SS: r.SS, cpu.DS: r.DS, cpu.FS: r.FS, cpu.GS: r.GS} {
		if selector != c.Segs[i].Selector {
			c.LoadSegment(i, selector)
		}
	}
	c.IP = r.IP
	c.SetFlags(uint32(r.Flags))
	p.disturb()
}

// WriteMemory stores data at a physical address.
func (p *PC) WriteMemory(addr uint64, data []byte) {
	p.machine.Mem.Poke(addr, data)
	p.disturb()
}

// disturb has a guest at rest looked at again. Before its start there is nothing to forget,
// and the run stays the same to the instruction.
func (p *PC) disturb() {
	p.machine.ForbidReplay()
	if p.machine.CPU.Steps > 0 {
		p.machine.Disturb()
	}
}
