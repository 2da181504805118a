package bios

import "example.com/bootlab/emu/internal/cpu"

// Subfunctions of APM that only one of its interfaces has, or has in its own way.
const (
	connect16 = 0x02
	connect32 = 0x03
	idleCPU   = 0x05
)

// powerService is a far call to APM from protected mode, of 16 or 32 bits.
func (b *BIOS) powerService() (effect Effect) {
	const apmFunction = 0x53
	var r Regs
	b.loadGeneralRegs(&r)
	switch {
	case r.A.H() != apmFunction:
		r.finish(systemUnsupported)
	case r.A.L() == idleCPU: // it may return at once
	default:
		effect = b.powerManagement(&r)
	}
	b.storeGeneralRegs(&r)
	b.cpu.SetFlags(b.cpu.Flags()&^cpu.FlagCF | uint32(r.Flags&carryFlag))
	return effect
}

// connectProtected describes the segments for that call. The ROM serves as all of them.
func connectProtected(r *Regs) {
	const length = 0xFFF0
	r.A.setX(Segment)
	r.B.setX(entryAPM)
	r.C.setX(Segment)
	r.SI = length
	r.DI = length
}

// powerManagement is APM 1.2.
func (b *BIOS) powerManagement(r *Regs) Effect {
	const allDevices, off, noEvents = 1, 3, 0x80
	r.succeed()
	switch r.A.L() {
	case 0x00:
		r.A.setX(0x0102)
		r.B.setX('P'<<8 | 'M')
		r.C.setX(3) // both protected-mode interfaces
	case connect16:
		connectProtected(r)
	case connect32:
		connectProtected(r)
		r.B = entryAPM
		r.D.setX(Segment)
		b.cpu.SetReg32(cpu.SI, uint32(r.SI)<<16) // the length of the 16-bit code
	case 0x01, 0x04, 0x06, 0x08, 0x0D, 0x0F: // connect, disconnect, busy, enable, engage
	case idleCPU:
		b.cpu.IP = awaitInterrupt
	case 0x07:
		if r.B.X() == allDevices && r.C.X() == off {
			return PoweredOff
		}
	case 0x0A: // on mains power, with no battery
		r.B.setX(0x01FF)
		r.C.setX(0x80FF)
		r.D.setX(0xFFFF)
		r.SI = 0
	case 0x0B:
		r.finish(noEvents)
	case 0x0E:
		r.A.setX(0x0102)
	case 0x10: // no capabilities
		r.B.setL(0)
		r.C.setX(0)
	default:
		r.fail()
	}
	return None
}
