package linux

import (
	"bytes"
	"errors"
	"unsafe"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// Journal lets a debugger run a stretch of the program again. It rewinds the
// CPU and the Space; files and the rest of the kernel's state stay as the
// latest call left them, since a replayed call touches neither.
type Journal interface {
	// Recorded returns the effect of the call made when the CPU had done so
	// many steps, or nil if the run has not been that far.
	Recorded(steps uint64) *Effect
	// Record keeps the effect of a new call.
	Record(steps uint64, effect *Effect)
}

// Effect is all that one system call did to the CPU and the Space.
type Effect struct {
	result, idle   uint64
	fsBase, gsBase uint64
	changes        []change
	end            *Ending
}

// Size returns about how many bytes the effect occupies.
func (e *Effect) Size() int {
	size := int(unsafe.Sizeof(*e))
	for _, c := range e.changes {
		size += int(unsafe.Sizeof(c)) + len(c.data)
	}
	return size
}

type changeKind uint8

const (
	changeWrite changeKind = iota
	changePoke
	changeMap
	changeProtect
	changeUnmap
)

// change is one change to the Space.
type change struct {
	kind       changeKind
	access     mem.Access
	addr, size uint64
	data       []byte
}

// change applies c, and notes it for the journal. One that fails is noted too: it may have done a part.
func (p *Process) change(c change) error {
	if p.recording != nil {
		kept := c
		kept.data = bytes.Clone(c.data)
		p.recording.changes = append(p.recording.changes, kept)
	}
	err := c.apply(p.Space)
	if err != nil && !errors.Is(err, mem.ErrNoMemory) {
		return eFAULT
	}
	return err
}

func (c *change) apply(space *mem.Space) error {
	switch c.kind {
	case changeWrite:
		return space.Write(c.addr, c.data)
	case changePoke:
		return space.Poke(c.addr, c.data)
	case changeMap:
		return space.Map(c.addr, c.size, c.access)
	case changeProtect:
		return space.Protect(c.addr, c.size, c.access)
	default:
		space.Unmap(c.addr, c.size)
		return nil
	}
}

// journaledSyscall replays the call that the CPU has stopped at, or makes and records it.
func (p *Process) journaledSyscall() error {
	c := p.CPU
	effect := p.Journal.Recorded(c.Steps)
	if effect != nil {
		for _, change := range effect.changes {
			_ = change.apply(p.Space) // it fails as it did before
		}
		c.Regs[cpu.AX], c.Idle, p.end = effect.result, effect.idle, effect.end
		c.SetSegmentBase(cpu.FS, effect.fsBase)
		c.SetSegmentBase(cpu.GS, effect.gsBase)
		return nil
	}
	effect = &Effect{}
	p.recording = effect
	err := p.syscall()
	p.recording = nil
	if err == nil {
		effect.result, effect.idle, effect.end = c.Regs[cpu.AX], c.Idle, p.end
		effect.fsBase, effect.gsBase = c.Segs[cpu.FS].Base, c.Segs[cpu.GS].Base
		p.Journal.Record(c.Steps, effect)
	}
	return err
}
