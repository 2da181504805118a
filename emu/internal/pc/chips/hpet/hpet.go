// Package hpet is the High Precision Event Timer: one counter of 100 MHz, and three timers that compare with it.
package hpet

import (
	"fmt"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	base = 0xFED00000
	size = 0x400

	// capabilities has a period of 10 ns, which is one cycle of the bus's clock, and then Intel's
	// number, legacy routing, a counter of 64 bits, three timers and revision 1.
	capabilities = 10_000_000<<32 | 0x8086A201
)

// Registers. Each has 64 bits.
const (
	regCapabilities = 0x000
	regConfig       = 0x010
	regStatus       = 0x020
	regCounter      = 0x0F0
	regTimers       = 0x100

	timerStride   = 0x20
	regTimerSetup = 0x00 // from a timer's first
	regComparator = 0x08
)

// Bits of regConfig.
const (
	counting      = 1 << 0
	legacyRouting = 1 << 1
)

// legacyIRQs are the lines that the first two timers take from the 8254 and the clock.
var legacyIRQs = [...]bus.IRQ{0, 8}

// HPET is the chip.
type HPET struct {
	state
	bus    *bus.Bus
	alarms [3]*bus.Timer
}

type state struct {
	config uint64
	// offset is the counter while it stands still, and otherwise the counter less the time.
	offset uint64
	timers [3]timer
}

func New() *HPET { return &HPET{} }

func (h *HPET) Attach(b *bus.Bus) {
	h.bus = b
	b.MapMMIO(bus.MMIO{Base: base, Size: size, Read: h.read, Write: h.write})
	for i := range h.alarms {
		h.alarms[i] = b.AddTimer(bus.Timer{Expired: h.expired, Line: b.AddLine(0)})
	}
	bus.Keep(b, &h.state)
}

func (h *HPET) Reset() {
	h.state = state{}
	for i := range h.timers {
		h.timers[i] = timer{comparator: ^uint64(0), match: bus.Never}
	}
}

func (h *HPET) counter() uint64 {
	return h.offset + bus.BitIf(h.config&counting != 0, uint64(h.bus.Now()))
}

func (h *HPET) expired() {
	h.catchUp()
	h.update()
}

// catchUp acts on the matches up to now. Only those that interrupt have an alarm.
func (h *HPET) catchUp() {
	for i := range h.timers {
		t := &h.timers[i]
		if t.passMatches(h.bus.Now()) && t.setup&(interruptsOn|levelTriggered) == interruptsOn {
			h.alarms[i].Line.Pulse()
		}
	}
}

// update brings the lines and the alarms into line with the registers.
func (h *HPET) update() {
	for i := range h.timers {
		t, alarm := &h.timers[i], h.alarms[i]
		legacy := h.config&legacyRouting != 0 && i < len(legacyIRQs)
		irq := t.route()
		if legacy {
			irq = legacyIRQs[i]
		}
		alarm.Line.Route(irq, legacy)
		interrupts := t.setup&interruptsOn != 0 && h.config&counting != 0
		alarm.Line.Set(interrupts && t.raised)
		if interrupts && !t.raised {
			alarm.Set(t.match)
		} else {
			alarm.Set(bus.Never)
		}
	}
}

func (h *HPET) read(offset uint64, _ int) uint64 {
	h.catchUp()
	h.update()
	return h.register(offset&^7) >> (8 * (offset & 7))
}

func (h *HPET) register(offset uint64) uint64 {
	switch offset {
	case regCapabilities:
		return capabilities
	case regConfig:
		return h.config
	case regStatus:
		return h.status()
	case regCounter:
		if h.config&counting != 0 {
			h.bus.Idle.ReadCounter()
		}
		return h.counter()
	}
	t, register := h.timerAt(offset)
	switch {
	case t == nil:
	case register == regTimerSetup:
		return t.setup | timerCapabilities
	case register == regComparator:
		h.bus.Idle.ChangesAt(t.match)
		return t.comparator
	}
	return 0
}

func (h *HPET) status() (bits uint64) {
	next := bus.Never
	for i, t := range h.timers {
		bits |= bus.BitIf(t.raised, uint64(1)<<i)
		if t.setup&levelTriggered != 0 && !t.raised {
			next = min(next, t.match)
		}
	}
	h.bus.Idle.ChangesAt(next)
	return bits
}

// timerAt returns the timer that has a register, or nil, and the register's offset there.
func (h *HPET) timerAt(offset uint64) (t *timer, register uint64) {
	index := (offset - regTimers) / timerStride
	if index >= uint64(len(h.timers)) {
		return nil, 0
	}
	return &h.timers[index], offset % timerStride
}

// change is a write to some of a register's bytes.
type change struct{ value, mask uint64 }

func (c change) to(old uint64) uint64 { return old&^c.mask | c.value&c.mask }

func (h *HPET) write(offset uint64, size int, value uint64) {
	shift := 8 * (offset & 7)
	c := change{value: value << shift, mask: ^uint64(0) >> (64 - 8*size) << shift}
	h.catchUp()
	offset &^= 7
	switch offset {
	case regConfig:
		h.restart(c.to(h.config)&(counting|legacyRouting), h.counter())
	case regCounter:
		h.restart(h.config, c.to(h.counter()))
	case regStatus:
		for i := range h.timers {
			if c.to(0)&(1<<i) != 0 {
				h.timers[i].raised = false
			}
		}
	default:
		h.writeTimer(offset, c)
	}
	h.update()
}

func (h *HPET) restart(config, counter uint64) {
	h.config = config
	h.offset = counter - bus.BitIf(config&counting != 0, uint64(h.bus.Now()))
	for i := range h.timers {
		h.schedule(&h.timers[i])
	}
}

func (h *HPET) writeTimer(offset uint64, c change) {
	t, register := h.timerAt(offset)
	switch {
	case t == nil:
		return
	case register == regTimerSetup:
		t.writeSetup(c)
	case register == regComparator:
		t.writeComparator(c)
	}
	h.schedule(t)
}

func (h *HPET) schedule(t *timer) {
	t.match = bus.Never
	if h.config&counting != 0 {
		t.schedule(h.counter(), h.bus.Now())
	}
}

func (h *HPET) Describe() (name, text string) {
	text = fmt.Sprintf("counter %X, configuration %X\n", h.counter(), h.config)
	for i, t := range h.timers {
		text += fmt.Sprintf("timer %d: configuration %04X, comparator %X, period %X, IRQ %d\n",
			i, t.setup, t.comparator, t.period, h.alarms[i].Line.IRQ())
	}
	return "hpet", text
}
