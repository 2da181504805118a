package pc

import "example.com/bootlab/emu/internal/cpu"

// board is the machine as the chips see it.
type board struct{ *Machine }

func (b board) Yield()        { b.CPU.Yield() }
func (b board) RequestReset() { b.resetting = true }
func (b board) PowerOff()     { b.finish("") }

// SetA20 does nothing on an 8086, which has no such line.
func (b board) SetA20(on bool) { b.Mem.SetA20(on && b.CPU.Model() != cpu.I8086) }

func (b board) Exit(status uint8) {
	b.end = Stop{Reason: Exited, Status: status}
	b.Yield()
}

// cpuBus is the machine as the processor sees it.
type cpuBus struct{ *Machine }

func (b cpuBus) Acknowledge() uint8 {
	if b.scheduler.Seeded() {
		b.scheduler.Interrupted(b.CPU.Steps)
		b.CPU.Yield()
	}
	vector, external := b.apics.Acknowledge()
	if !external {
		b.idle.Interrupted(false)
		b.noteInterrupt(ViaAPIC, vector)
		return vector
	}
	vector, irq := b.pics.Acknowledge()
	b.idle.Interrupted(b.Bus.IsTick(irq))
	b.noteInterrupt(irq, vector)
	return vector
}

func (b cpuBus) In(port uint16, size int) uint32 {
	value := b.Bus.In(port, size)
	b.accessed(port, size, value, false)
	return value
}

func (b cpuBus) Out(port uint16, size int, value uint32) {
	b.Bus.Out(port, size, value)
	b.accessed(port, size, value, true)
}

// accessed follows each access by the processor. One that takes time brings the
// next event closer, so the processor must come back for a new budget.
func (b cpuBus) accessed(port uint16, size int, value uint32, write bool) {
	if !b.Bus.Claimed(port) {
		b.noteUnclaimed(port, value, write)
	}
	if b.Host.Port != nil && !b.firmware().Running() {
		b.Host.Port(port, size, value, write)
	}
	wait := b.Bus.AccessTime(port, write)
	if wait != 0 {
		b.Bus.Stall(wait)
		b.CPU.Yield()
	}
}
