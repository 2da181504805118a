// Package rtc is the MC146818 real-time clock, with its CMOS memory.
package rtc

import (
	"time"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	indexPort = 0x70
	dataPort  = 0x71
	irq       = 8
)

// RTC is the clock. Its battery keeps the time and the memory through a reset.
type RTC struct {
	registers
	bus   *bus.Bus
	timer *bus.Timer // the next interrupt
}

// New returns a clock that shows a date, as read in its own zone. The zero date is 1 January 2000.
func New(date time.Time) *RTC {
	r := &RTC{registers: powerOnRegisters()}
	if !date.IsZero() {
		r.setDate(date)
	}
	return r
}

func (r *RTC) Attach(b *bus.Bus) {
	r.bus = b
	b.MapPorts(bus.Ports{Base: indexPort, Count: 1, Write8: r.writeIndex})
	b.MapPorts(bus.Ports{Base: dataPort, Count: 1, Read8: r.readData, Write8: r.writeData})
	r.timer = b.AddTimer(bus.Timer{Expired: r.expired, Line: b.AddLine(irq)})
	bus.Keep(b, &r.registers)
}

func (r *RTC) Reset() {
	r.sync(r.bus.Now())
	r.cmos[rtcB] &^= rtcInterrupts | rtcSquareWave
	r.cmos[rtcC] = 0
}

// CMOS is the memory, for the set-up that firmware leaves there.
func (r *RTC) CMOS() *[128]uint8 { return &r.cmos }

func (r *RTC) expired() {
	r.sync(r.bus.Now())
	r.update()
}

func (r *RTC) update() {
	r.timer.Set(r.nextInterrupt())
	r.timer.Line.Set(r.interrupting())
}

func (r *RTC) writeIndex(_ uint16, v uint8) {
	const maskNMI = 0x80
	r.index = v &^ maskNMI
	if r.index == ps2Century {
		r.index = rtcCentury
	}
}

func (r *RTC) readData(uint16) uint8 {
	value, changesAt := r.read(r.bus.Now())
	r.bus.Idle.ChangesAt(changesAt)
	r.update()
	return value
}

func (r *RTC) writeData(_ uint16, v uint8) {
	r.write(v, r.bus.Now())
	r.update()
}
