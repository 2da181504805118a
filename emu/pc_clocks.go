package emu

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc"
)

// Clock is a source of time in a PC.
type Clock uint8

// The clocks.
const (
	// ClockTicks is the BIOS's count, at 46Ch or from INT 1Ah function 00h.
	ClockTicks Clock = iota
	// ClockCMOS is the time of day, at port 71h or from INT 1Ah function 02h.
	ClockCMOS
	// ClockTSC is the processor's time-stamp counter.
	ClockTSC
	// ClockPIT is a counter of the 8254.
	ClockPIT
	// ClockACPI is the power-management timer.
	ClockACPI
	// ClockMMIO is the counter of the HPET or of a local APIC's timer.
	ClockMMIO
)

// ClockRead is a guest's look at a clock.
type ClockRead struct {
	Clock Clock // the one that it read
	// Addr is the instruction's linear address.
	Addr uint64
	// Value is what the port or the counter gave. For INT 1Ah it is CX:DX, and for ClockMMIO 0.
	Value uint64
}

const tickCountAddress = 0x46C

// WatchClocks has seen called at each read of a clock, the BIOS's own aside. Call it once, before the first Run, and not with a debugger.
func (p *PC) WatchClocks(seen func(ClockRead)) {
	const hpetCounter, apicCounter = 0xFED000F0, 0xFEE00390
	m := p.machine
	p.clockWatcher = seen
	m.CPU.ReadTimeStamp = func(value uint64) { seen(ClockRead{ClockTSC, m.CPU.LastPC(), value}) }
	p.watchClockPorts(seen)
	m.Mem.Watch(hpetCounter, 8, mem.Read)
	m.Mem.Watch(apicCounter, 4, mem.Read)
	if m.BIOS != nil {
		m.Mem.Watch(tickCountAddress, 4, mem.Read)
		p.watchTimeService(seen)
	}
}

func (p *PC) watchClockPorts(seen func(ClockRead)) {
	const firstCounter, lastCounter, cmosIndex, cmosData, cmosHours, powerTimer = 0x40, 0x42, 0x70, 0x71, 4, 0x608
	m := p.machine
	outer, index := m.Host.Port, uint32(0)
	m.Host.Port = func(port uint16, size int, value uint32, write bool) {
		if outer != nil {
			outer(port, size, value, write)
		}
		read := ClockRead{Addr: m.CPU.LastPC(), Value: uint64(value)}
		switch {
		case write && port == cmosIndex:
			index = value & 0x7F
			return
		case write:
			return
		case port >= firstCounter && port <= lastCounter:
			read.Clock = ClockPIT
		case port == cmosData && index <= cmosHours && index%2 == 0: // the odd ones are the alarm's
			read.Clock = ClockCMOS
		case port == powerTimer:
			read.Clock = ClockACPI
		default:
			return
		}
		seen(read)
	}
}

func (p *PC) watchTimeService(seen func(ClockRead)) {
	const timeVector, readTicks, readTime, callSize = 0x1A, 0x00, 0x02, 2
	b := p.machine.BIOS
	outer := b.Called
	b.Called = func(call bios.Call) {
		if outer != nil {
			outer(call)
		}
		function := call.Before.A.H()
		if call.Vector != timeVector || function != readTicks && function != readTime {
			return
		}
		read := ClockRead{ClockTicks, b.Caller() - callSize, uint64(call.After.C.X())<<16 | uint64(call.After.D.X())}
		if function == readTime {
			read.Clock = ClockCMOS
		}
		seen(read)
	}
}

// runWatched runs the machine through the stops for the clocks that lie in memory.
func (p *PC) runWatched(bounds pc.Until) pc.Stop {
	m := p.machine
	for {
		stop := m.Run(p.running, bounds)
		if p.clockWatcher == nil || stop.Reason != pc.Debugged || stop.Event != cpu.StopWatch {
			return stop
		}
		read := ClockRead{Clock: ClockMMIO, Addr: m.CPU.LastPC()}
		if m.CPU.WatchHit.Addr-tickCountAddress < 4 {
			var count [4]byte
			m.Mem.Peek(tickCountAddress, count[:])
			read.Clock, read.Value = ClockTicks, uint64(binary.LittleEndian.Uint32(count[:]))
		}
		if !bios.InROM(read.Addr) {
			p.clockWatcher(read)
		}
		if m.PauseAsked() {
			return pc.Stop{Reason: pc.Interrupted}
		}
	}
}
