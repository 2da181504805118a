package rtc

import (
	"time"

	"example.com/bootlab/emu/internal/pc/bus"
)

// Registers of the MC146818 clock, and the CMOS bytes that describe the machine.
const (
	rtcSeconds = 0x00
	rtcMinutes = 0x02
	rtcHours   = 0x04
	rtcWeekday = 0x06
	rtcDay     = 0x07
	rtcMonth   = 0x08
	rtcYear    = 0x09
	rtcA       = 0x0A
	rtcB       = 0x0B
	rtcC       = 0x0C
	rtcD       = 0x0D
	rtcCentury = 0x32
	ps2Century = 0x37 // another name for it, as in QEMU
)

// Bits of register A.
const (
	rtcUpdating  = 0x80
	rtcDivider   = 0x70
	rtcRate      = 0x0F
	divide32kHz  = 0x20 // QEMU takes the two faster crystals for this one too
	dividerReset = 0x60
	rate1024Hz   = 0x06
)

// Bits of other registers.
const (
	afternoon  uint8 = 0x80 // in the hours, in the 12-hour format
	anyValue         = 0xC0 // in an alarm register
	requesting uint8 = 0x80 // in register C
	batteryOK        = 0x80 // in register D
)

// Bits of register B. The three interrupt bits are the same in register C.
const (
	rtcStopped    = 0x80
	rtcPeriodic   = 0x40
	rtcAlarm      = 0x20
	rtcUpdated    = 0x10
	rtcSquareWave = 0x08
	rtcBinary     = 0x04
	rtc24Hours    = 0x02

	rtcInterrupts = rtcPeriodic | rtcAlarm | rtcUpdated
)

const (
	rtcHertz = 32768
	// updateWarning is how long before each second register A announces the update.
	updateWarning = 244 * bus.Microsecond
	secondsPerDay = 24 * 60 * 60
	// powerOnDate is 2000-01-01 00:00:00. A fixed date keeps runs repeatable.
	powerOnDate = 946684800
)

// registers is the clock with its CMOS memory. The time registers are
// brought up to date when they are used.
type registers struct {
	index  uint8
	cmos   [128]uint8
	synced bus.Time // the time that the registers and flags show
	phase  bus.Time // of the updates, within a second of guest time
}

func powerOnRegisters() registers {
	var r registers
	r.cmos[rtcA] = divide32kHz | rate1024Hz
	r.cmos[rtcB] = rtc24Hours
	r.cmos[rtcD] = batteryOK
	r.setDate(time.Unix(powerOnDate, 0).UTC())
	return r
}

func (r *registers) encode(n int) uint8 {
	if r.cmos[rtcB]&rtcBinary != 0 {
		return uint8(n)
	}
	return toBCD(n)
}

func (r *registers) decode(v uint8) int {
	if r.cmos[rtcB]&rtcBinary != 0 {
		return int(v)
	}
	return fromBCD(v)
}

func (r *registers) encodeHour(hour int) uint8 {
	if r.cmos[rtcB]&rtc24Hours != 0 {
		return r.encode(hour)
	}
	return r.encode((hour+11)%12+1) | bus.BitIf(hour >= 12, afternoon)
}

func (r *registers) date() time.Time {
	field := func(register int) int { return r.decode(r.cmos[register]) }
	hour := r.decode(r.cmos[rtcHours] &^ afternoon)
	if r.cmos[rtcB]&rtc24Hours == 0 {
		hour %= 12
		hour += int(bus.BitIf[uint8](r.cmos[rtcHours]&afternoon != 0, 12))
	}
	return time.Date(field(rtcCentury)*100+field(rtcYear), time.Month(field(rtcMonth)), field(rtcDay),
		hour, field(rtcMinutes), field(rtcSeconds), 0, time.UTC)
}

func (r *registers) setDate(t time.Time) {
	year, month, day := t.Date()
	hour, minutes, seconds := t.Clock()
	r.cmos[rtcSeconds] = r.encode(seconds)
	r.cmos[rtcMinutes] = r.encode(minutes)
	r.cmos[rtcHours] = r.encodeHour(hour)
	r.cmos[rtcWeekday] = r.encode(int(t.Weekday()) + 1)
	r.cmos[rtcDay] = r.encode(day)
	r.cmos[rtcMonth] = r.encode(int(month))
	r.cmos[rtcYear] = r.encode(year % 100)
	r.cmos[rtcCentury] = r.encode(year / 100 % 100)
}

func (r *registers) oscillating() bool { return r.cmos[rtcA]&rtcDivider <= divide32kHz }
func (r *registers) counting() bool    { return r.oscillating() && r.cmos[rtcB]&rtcStopped == 0 }

// nextPeriod returns the first end of a period after t.
func (r *registers) nextPeriod(t bus.Time) bus.Time {
	rate := r.cmos[rtcA] & rtcRate
	if rate == 0 || !r.oscillating() {
		return bus.Never
	}
	if rate <= 2 {
		rate += 7 // with this crystal, rates 1 and 2 are rates 8 and 9
	}
	period := uint64(1) << (rate - 1)
	return bus.TimeOfPulse((t.Pulses(rtcHertz)/period+1)*period, rtcHertz)
}

// updates counts the turns of the second up to t, from an arbitrary start.
func (r *registers) updates(t bus.Time) bus.Time { return (t + bus.Second - r.phase) / bus.Second }

// nextUpdate returns the first turn of the second after t.
func (r *registers) nextUpdate(t bus.Time) bus.Time { return r.updates(t)*bus.Second + r.phase }

// alarmWithin reports whether the alarm matches one of the seconds that follow from.
func (r *registers) alarmWithin(from time.Time, seconds int) bool {
	matches := func(register int, v uint8) bool { return r.cmos[register+1] == v || r.cmos[register+1] >= anyValue }
	hour, minutes, start := from.Clock()
	start += (hour*60 + minutes) * 60
	for s := start + 1; s <= start+min(seconds, secondsPerDay); s++ {
		if matches(rtcSeconds, r.encode(s%60)) && matches(rtcMinutes, r.encode(s/60%60)) && matches(rtcHours, r.encodeHour(s/3600%24)) {
			return true
		}
	}
	return false
}

func (r *registers) sync(now bus.Time) {
	if r.nextPeriod(r.synced) <= now {
		r.cmos[rtcC] |= rtcPeriodic
	}
	seconds := int(r.updates(now) - r.updates(r.synced))
	if seconds > 0 && r.counting() {
		before := r.date()
		r.cmos[rtcC] |= rtcUpdated | bus.BitIf[uint8](r.alarmWithin(before, seconds), rtcAlarm)
		r.setDate(before.Add(time.Duration(seconds) * time.Second))
	}
	r.synced = now
}

func (r *registers) interrupting() bool { return r.cmos[rtcB]&r.cmos[rtcC]&rtcInterrupts != 0 }

// nextInterrupt returns the first time at which IRQ 8 may rise. It cannot while
// it is high: the guest must read register C first.
func (r *registers) nextInterrupt() bus.Time {
	next := bus.Never
	if r.interrupting() {
		return next
	}
	if r.cmos[rtcB]&rtcPeriodic != 0 {
		next = r.nextPeriod(r.synced)
	}
	if r.cmos[rtcB]&(rtcAlarm|rtcUpdated) != 0 && r.counting() {
		next = min(next, r.nextUpdate(r.synced))
	}
	return next
}

// read returns the selected register, and when it will next change by itself.
func (r *registers) read(now bus.Time) (uint8, bus.Time) {
	r.sync(now)
	v := r.cmos[r.index]
	update := r.nextUpdate(now)
	switch {
	case r.index == rtcC:
		v |= bus.BitIf(r.interrupting(), requesting)
		r.cmos[rtcC] = 0
		return v, min(update, r.nextPeriod(now))
	case !r.counting() || r.index > rtcA && r.index != rtcCentury:
		return v, bus.Never
	case r.index != rtcA:
		return v, update
	case now+updateWarning < update:
		return v, update - updateWarning
	}
	return v | rtcUpdating, update
}

func (r *registers) write(v uint8, now bus.Time) {
	r.sync(now)
	switch r.index {
	case rtcA:
		if r.cmos[rtcA]&dividerReset == dividerReset && v&dividerReset != dividerReset {
			r.phase = (now + bus.Second/2) % bus.Second // the first update comes half a second later
		}
		r.cmos[rtcA] = v &^ rtcUpdating
	case rtcB:
		// As in QEMU, the time survives a change of format.
		date := r.date()
		reformat := (r.cmos[rtcB]^v)&(rtcBinary|rtc24Hours) != 0 && r.counting()
		r.cmos[rtcB] = v &^ bus.BitIf[uint8](v&rtcStopped != 0, rtcUpdated)
		if reformat {
			r.setDate(date)
		}
	case rtcC, rtcD:
	default:
		r.cmos[r.index] = v
	}
}

func toBCD(n int) uint8   { return uint8(n/10<<4 | n%10) }
func fromBCD(v uint8) int { return int(v>>4)*10 + int(v&15) }
