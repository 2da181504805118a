package bios

import (
	"time"

	"example.com/bootlab/emu/internal/cpu"
)

// Statuses of INT 15h.
const (
	systemClockInUse  = 0x83
	systemUnsupported = 0x86
)

// systemRequest is the function with which INT 09h announces the SysRq key.
const systemRequest = 0x85

// Port A of the chipset, and its bit for the A20 gate.
const (
	controlPortA = 0x92
	fastA20      = 0x02
)

// Subfunctions of function 24h.
const (
	closeGate = iota
	openGate
	queryGate
	queryGateSupport
)

// systemService is INT 15h.
func (b *BIOS) systemService(r *Regs) Effect {
	switch r.A.H() {
	case 0x24:
		b.gateA20(r)
	case 0x4F: // the keyboard intercept: keep the key
		r.fail()
	case 0x52: // a disk may be ejected
		r.finish(0)
	case 0x53:
		return b.powerManagement(r)
	case 0x83, 0x86:
		b.wait(r)
		return ReadClock
	case systemRequest:
		r.finish(systemUnsupported)
	case 0x87:
		b.moveBlock(r)
		return Changed
	case 0x88:
		r.A.setX(uint16((min(b.usableTop(), 64*megabyte) - megabyte) >> 10))
		r.succeed()
	case 0x89:
		b.enterProtectedMode(r)
		return Changed
	case 0x90, 0x91: // hooks for multitaskers
	case 0xC0:
		r.ES = Segment
		r.B.setX(configTable)
		r.finish(0)
	case 0xC1:
		r.ES = b.mem.Read16(extendedSegment)
		r.succeed()
	case 0xC2:
		r.finish(b.mouseFunction(r))
	case 0xE8:
		b.memoryQuery(r)
	case 0xE9, 0xEC: // Linux asks for SpeedStep, and announces long mode; few BIOSes know either
		r.finish(systemUnsupported)
	default:
		b.unsupported()
		r.finish(systemUnsupported)
	}
	return None
}

func (b *BIOS) gateA20(r *Regs) {
	switch r.A.L() {
	case closeGate:
		b.board.WritePort(controlPortA, 0)
	case openGate:
		b.board.WritePort(controlPortA, fastA20)
	case queryGate:
		r.A.setL(b.board.ReadPort(controlPortA) & fastA20 / fastA20)
	case queryGateSupport:
		r.B.setX(3) // both the keyboard controller and port 92h switch it
	default:
		b.unsupportedSubfunction()
		r.finish(systemUnsupported)
		return
	}
	r.finish(0)
}

// enterProtectedMode prepares for the ROM code that loads the caller's GDT, at ES:SI.
func (b *BIOS) enterProtectedMode(r *Regs) {
	const callerCode, biosCode = 0x30, 0x38 // selectors
	if b.cpu.Model() == cpu.I8086 {
		b.unsupported()
		r.finish(systemUnsupported)
		return
	}
	b.board.WritePort(controlPortA, fastA20)
	b.setUpPICs(r.B.L(), r.B.H(), 0xFB, 0xFF)
	b.write(linear(r.ES, r.SI+biosCode), []byte{0xFF, 0xFF, 0, 0, romBase >> 16, 0x9B, 0, 0})
	b.setWord(b.frameAddress(1), callerCode)
	b.cpu.IP = switchMode
	r.finish(0)
}

// wait holds the caller (function 86h), or sets its flag later (83h).
func (b *BIOS) wait(r *Regs) {
	const cancel = 1 // in AL
	length := time.Duration(uint32(r.C.X())<<16|uint32(r.D.X())) * time.Microsecond
	holds := r.A.H() == 0x86
	r.succeed()
	switch {
	case !holds && r.A.L() == cancel:
		b.clearWait()
	case !holds && r.A.L() > cancel:
		b.unsupportedSubfunction()
		r.finish(systemUnsupported)
	case b.startWait(length, holds):
		b.mem.Write32(waitFlagPointer, uint32(r.ES)<<16|uint32(r.B.X()))
	case holds:
		r.finish(systemClockInUse)
	default:
		r.finish(systemUnsupported)
	}
}

// startWait reports false if another wait is in progress.
func (b *BIOS) startWait(length time.Duration, hold bool) bool {
	if b.Deadline != 0 {
		return false
	}
	b.Deadline = b.board.Elapsed() + length + time.Microsecond
	b.Sleeping = hold
	b.mem.Write8(waitActive, 1)
	if hold {
		b.cpu.IP = awaitDeadline
	}
	return true
}

func (b *BIOS) keepSleeping() Effect {
	if b.Sleeping {
		b.cpu.IP = awaitDeadline
	}
	return None
}

// EndWait is called by the machine at the Deadline.
func (b *BIOS) EndWait() {
	if !b.Sleeping {
		const elapsed = 0x80
		flag := linear(b.mem.Read16(waitFlagPointer+2), b.mem.Read16(waitFlagPointer))
		b.setBits(flag, elapsed, true)
	}
	b.clearWait()
}

func (b *BIOS) clearWait() {
	b.Deadline = 0
	b.Sleeping = false
	b.mem.Write8(waitActive, 0)
}

// Overslept reports whether a halted CPU is in a wait that has ended.
func (b *BIOS) Overslept() bool {
	return !b.Sleeping && b.cpu.PC() == romBase+awaitDeadline+uint64(len(sti+hlt))
}
