package pc

import (
	"unsafe"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/bios/video"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/disk"
	"example.com/bootlab/emu/internal/pc/idle"
	"example.com/bootlab/emu/internal/pc/typing"
)

// Checkpoint is a moment to which a machine can go back. It leaves out RAM and video memory,
// which have their own history: take a Mem.Mark with it.
type Checkpoint struct {
	board          state
	cpu            cpu.Saved
	idle           idle.State
	input          typing.State
	bios           bios.State
	video          video.State
	a20            bool
	restoreDevices func()

	// The disks are shared with the machine until it writes them.
	diskChanges, diskSectors uint64
}

// Save returns a checkpoint, with the input that is queued at the time.
func (m *Machine) Save() *Checkpoint {
	c := &Checkpoint{
		board:          m.state,
		cpu:            m.CPU.SaveAll(),
		idle:           m.idle.Save(),
		input:          m.input.Save(),
		a20:            m.Mem.A20(),
		restoreDevices: m.Bus.Save(),
		diskChanges:    m.Drives.Changes(),
		diskSectors:    m.Drives.Sectors(),
	}
	if m.BIOS != nil {
		c.bios = m.BIOS.State
		c.video = m.BIOS.Video.State
	}
	return c
}

// Restore goes back to a checkpoint. Call Mem.Rewind first.
func (m *Machine) Restore(c *Checkpoint) {
	m.state = c.board
	m.idle.State = c.idle.Save()
	m.input.State = c.input
	m.Mem.SetA20(c.a20)
	c.restoreDevices()
	m.CPU.RestoreAll(&c.cpu)
	m.CPU.StopAtPause(m.turn.shared)
	if m.BIOS != nil {
		m.BIOS.State = c.bios
		m.BIOS.Video.State = c.video
	}
}

// Size estimates the bytes that a checkpoint holds beyond the one before it, which may be nil.
func (c *Checkpoint) Size(before *Checkpoint) uint64 {
	const deviceStates, sectorEntry = 4 << 10, 32
	size := uint64(unsafe.Sizeof(*c)) + deviceStates + c.cpu.ListsSize()
	written := c.diskChanges
	if before != nil {
		written -= min(before.diskChanges, written)
	}
	if written > 0 {
		size += min(written, c.diskSectors)*disk.SectorSize + min(c.diskChanges, c.diskSectors)*sectorEntry
	}
	return size
}
