package bios

// Registers of the real-time clock. Each alarm register follows its time register.
const (
	clockSeconds = 0x00
	clockMinutes = 0x02
	clockHours   = 0x04
	clockDay     = 0x07
	clockMonth   = 0x08
	clockYear    = 0x09
	clockDivider = 0x0A
	clockControl = 0x0B
	clockCentury = 0x32
)

// Bits of clockControl.
const (
	daylightSaving = 0x01
	hours24        = 0x02
	alarmOn        = 0x20
	periodicOn     = 0x40
	clockStopped   = 0x80
)

// setUpClock undoes what a guest may have left there before a reset.
func (b *BIOS) setUpClock() {
	const crystalAnd1024Hz = 0x26
	b.writeCMOS(clockDivider, crystalAnd1024Hz)
	b.writeCMOS(clockControl, b.readCMOS(clockControl)&daylightSaving|hours24)
}

// timeService is INT 1Ah.
func (b *BIOS) timeService(r *Regs) Effect {
	r.succeed()
	switch r.A.H() {
	case 0x00:
		r.C.setX(b.mem.Read16(tickCount + 2))
		r.D.setX(b.mem.Read16(tickCount))
		r.A.setL(b.mem.Read8(midnights))
		b.mem.Write8(midnights, 0)
	case 0x01:
		b.mem.Write32(tickCount, uint32(r.C.X())<<16|uint32(r.D.X()))
		b.mem.Write8(midnights, 0)
		r.A.setH(0)
	case 0x02:
		r.C.setX(uint16(b.readCMOS(clockHours))<<8 | uint16(b.readCMOS(clockMinutes)))
		r.D.setX(uint16(b.readCMOS(clockSeconds))<<8 | uint16(b.readCMOS(clockControl)&daylightSaving))
		r.A.setX(uint16(r.C.H()))
	case 0x03:
		b.changeControl(r, b.readCMOS(clockControl)&(periodicOn|alarmOn)|hours24|r.D.L()&daylightSaving)
		b.writeTime(r, 0)
	case 0x04:
		r.C.setX(uint16(b.readCMOS(clockCentury))<<8 | uint16(b.readCMOS(clockYear)))
		r.D.setX(uint16(b.readCMOS(clockMonth))<<8 | uint16(b.readCMOS(clockDay)))
		r.A.setX(uint16(r.C.H()))
	case 0x05:
		b.writeCMOS(clockCentury, r.C.H())
		b.writeCMOS(clockYear, r.C.L())
		b.writeCMOS(clockMonth, r.D.H())
		b.writeCMOS(clockDay, r.D.L())
		b.changeControl(r, b.readCMOS(clockControl)&^clockStopped)
	case 0x06:
		control := b.readCMOS(clockControl)
		if control&alarmOn != 0 {
			r.fail()
		} else {
			b.writeTime(r, 1)
			b.changeControl(r, control&^clockStopped|alarmOn)
		}
		r.A.setX(0)
	case 0x07:
		b.changeControl(r, b.readCMOS(clockControl)&^(clockStopped|alarmOn))
	case pciFunction:
		r.finish(b.pciService(r))
		return None
	default:
		b.unsupported()
		r.fail()
		return None
	}
	return ReadClock
}

// writeTime sets the time or, one register on, the alarm.
func (b *BIOS) writeTime(r *Regs, offset uint8) {
	b.writeCMOS(clockHours+offset, r.C.H())
	b.writeCMOS(clockMinutes+offset, r.C.L())
	b.writeCMOS(clockSeconds+offset, r.D.H())
}

func (b *BIOS) changeControl(r *Regs, control uint8) {
	b.writeCMOS(clockControl, control)
	r.A.setX(uint16(control))
}

func (b *BIOS) readCMOS(register uint8) uint8 {
	b.board.WritePort(0x70, register)
	return b.board.ReadPort(0x71)
}

func (b *BIOS) writeCMOS(register, v uint8) { b.writePorts(0x70, register, 0x71, v) }
