package emu

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
)

// Quirks are ways in which real machines differ from QEMU. With SetRegisters and
// WriteMemory they give a boot sector any start that it may meet.
type Quirks struct {
	// A20Off leaves the A20 line off at entry.
	A20Off bool
	// SlowMotor makes the first read from a floppy time out.
	SlowMotor bool
	// Heads and Sectors, unless either is 0, are the geometry that the BIOS gives a hard disk.
	Heads, Sectors uint8
	// OtherSelectors gives a Multiboot kernel the GDT of the other loader: GRUB's for version 1, and QEMU's for version 2.
	OtherSelectors bool
}

// DiskCall is a read or write through INT 13h.
type DiskCall struct {
	// Return is the linear address after the call.
	Return uint64
	Drive  uint8 // as in DL
	Write  bool  // it is no read
	// Sector counts from 0, by the geometry of the disk. It is -1 if the disk has no such place.
	Sector int64
	Count  int // of sectors
	// Buffer is a linear address.
	Buffer uint64
	// Status is 0, or the BIOS's error.
	Status uint8
}

const (
	diskVector          = 0x13
	diskRead, diskWrite = 0x02, 0x03
	diskByPacket        = 0x40
)

func (p *PC) attachQuirks() {
	m, q := p.machine, p.options.Quirks
	if q.A20Off {
		m.CloseA20()
	}
	if m.BIOS == nil {
		return
	}
	if q.SlowMotor && !m.Drives[0].Hard() {
		m.BIOS.Intercept = p.failFirstRead
	}
	if traced := m.BIOS.Called; p.options.OnDisk != nil {
		m.BIOS.Called = func(call bios.Call) {
			if traced != nil {
				traced(call)
			}
			if function := call.Before.A.H() &^ diskByPacket; call.Vector == diskVector && (function == diskRead || function == diskWrite) {
				p.options.OnDisk(p.diskCall(&call))
			}
		}
	}
}

func (p *PC) failFirstRead(vector uint8, r *bios.Regs) bool {
	const timedOut = 0x80
	if vector != diskVector || r.A.H() != diskRead || r.D.L() != 0 {
		return false
	}
	r.A, r.Flags = r.A&^0xFFFF|timedOut<<8, r.Flags|cpu.FlagCF
	p.machine.BIOS.Intercept, p.machine.BIOS.FailedRead = nil, timedOut
	return true
}

func (p *PC) diskCall(call *bios.Call) DiskCall {
	m, r := p.machine, &call.Before
	c := DiskCall{Return: m.BIOS.Caller(), Drive: r.D.L(), Write: r.A.H()&^diskByPacket == diskWrite, Sector: -1}
	if call.After.Carry() {
		c.Status = call.After.A.H()
	}
	if r.A.H()&diskByPacket != 0 {
		var packet [16]byte
		m.CPU.Peek(uint64(r.DS)<<4+uint64(r.SI), packet[:])
		le := binary.LittleEndian
		c.Count, c.Buffer = int(le.Uint16(packet[2:])), uint64(le.Uint16(packet[6:]))<<4+uint64(le.Uint16(packet[4:]))
		if sector := le.Uint64(packet[8:]); sector < m.Drives[0].Sectors() {
			c.Sector = int64(sector)
		}
		return c
	}
	g := m.Drives[0].Physical()
	if m.Drives[0].Hard() {
		g = m.Drives[0].Logical()
	}
	c.Count, c.Buffer = int(r.A.L()), uint64(r.ES)<<4+uint64(r.B.X())
	if cylinder, head, sector := int(r.C.L()>>6)<<8|int(r.C.H()), int(r.D.H()), int(r.C.L()&63); cylinder < g.Cylinders && head < g.Heads && sector > 0 && sector <= g.Sectors {
		c.Sector = int64(g.LBA(cylinder, head, sector))
	}
	return c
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
	if p.machine.CPU.Steps > 0 {
		p.machine.Disturb()
	}
}
