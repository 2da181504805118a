package pc

import (
	"time"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/bios/video"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/typing"
)

// biosBoard is the machine as the BIOS sees it. Its accesses take no time.
type biosBoard struct{ *Machine }

func (b biosBoard) ReadPort(port uint16) uint8     { return uint8(b.Bus.In(port, 1)) }
func (b biosBoard) WritePort(port uint16, v uint8) { b.Bus.Out(port, 1, uint32(v)) }
func (b biosBoard) HasPort(port uint16) bool       { return b.Bus.Claimed(port) }
func (b biosBoard) Elapsed() time.Duration         { return b.Now().Duration() }

func (b biosBoard) PCIFunction(address bus.PCIAddress) *bus.Function { return b.Bus.Function(address) }

// serve runs a BIOS service, and acts on what came of it.
func (m *Machine) serve() {
	const serviceTime, serviceCallSize = 2 * bus.Microsecond, 3
	if m.BIOS == nil {
		m.crash(StrayServiceCall, m.CPU.PC()-serviceCallSize)
		return
	}
	m.Bus.Stall(serviceTime)
	effect := m.BIOS.Serve(m.CPU.Service)
	m.noteService()
	switch effect {
	case bios.Changed:
		m.idle.Changed()
	case bios.UsedDisk:
		m.idle.UsedDisk()
	case bios.ReadClock:
		m.idle.AskedTime()
	case bios.FoundNoKey:
		m.idle.PolledKeys(typing.ByBuffer)
	case bios.ReadShift:
		m.idle.PolledKeys(typing.ByShiftFlags)
	case bios.PoweredOff:
		m.finish("")
	case bios.Restarted:
		m.restart()
	case bios.WasReset:
		m.reset()
	case bios.GaveUp:
		m.bootNext()
	case bios.FaultRepeats:
		m.crash(UnhandledFault, m.BIOS.Caller())
		m.BIOS.Unwind()
	}
}

// firmware is the BIOS as idle detection and typing see it. Under another ROM all code is the guest's.
type firmware struct{ *Machine }

func (m *Machine) firmware() firmware { return firmware{m} }

func (f firmware) Running() bool { return f.BIOS != nil && bios.InROM(f.CPU.PC()) }

// AwaitsKey is about the first processor, which is the one that the BIOS serves.
func (f firmware) AwaitsKey() bool { return f.BIOS != nil && bios.AwaitsKey(f.first()) }

func (f firmware) first() *cpu.State { return f.CPU.StateOf(0) }

func (f firmware) Overslept() bool { return f.BIOS != nil && f.BIOS.Overslept() }

func (f firmware) KeyBuffered() bool {
	return f.BIOS != nil && !f.first().Protected() && f.BIOS.HasKey()
}

func (f firmware) WaitDeadline() bus.Time {
	if f.BIOS == nil || f.BIOS.Deadline == 0 {
		return bus.Never
	}
	return bus.TimeOf(f.BIOS.Deadline)
}

func (f firmware) GuestHandles(irq bus.IRQ) bool {
	const firstVector = 8
	throughIOAPIC := f.Bus.Passes(irq) && !f.pics.Passes(irq)
	return f.BIOS == nil || f.first().Protected() || throughIOAPIC || !f.BIOS.Handles(f.pics.Vector(irq), firstVector+uint8(irq))
}

func (f firmware) GuestHandlesTick() bool {
	const tickIRQ, userTick = 0, 0x1C
	return f.GuestHandles(tickIRQ) || !f.BIOS.Handles(userTick, userTick)
}

func (f firmware) HoldsTicks(addr, size uint64) bool {
	return f.BIOS != nil && bios.CoversTicks(addr, size)
}

func (f firmware) HoldsKeys(addr, size uint64) bool {
	return f.BIOS != nil && bios.CoversKeys(addr, size)
}

func (m *Machine) videoHooks() video.Hooks {
	hooks := video.Hooks{Teletype: m.outputTo(Teletype), Warn: m.Warn}
	if m.serialConsole {
		send := m.outputTo(Serial)
		hooks.SerialConsole = func(text string) {
			for _, b := range []byte(text) {
				send(b)
			}
		}
	}
	return hooks
}
