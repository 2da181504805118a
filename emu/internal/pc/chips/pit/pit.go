// Package pit is the 8254 timer, whose channel 0 drives IRQ 0, and port 61h, through which channel 2 drives the speaker.
package pit

import "example.com/bootlab/emu/internal/pc/bus"

const (
	firstPort   = 0x40
	controlPort = 3 // from firstPort
	speakerPort = 0x61
	irq         = 0

	speakerChannel = 2
	readBack       = 3 // in place of a channel, in a control word
)

// PIT is the timer.
type PIT struct {
	state
	bus   *bus.Bus
	timer *bus.Timer // the next rise of channel 0

	onSpeaker func(Speaker)
}

type state struct {
	counters    [3]counter
	speakerData bool
	speaker     Speaker // as it was last reported
}

// New returns a timer that tells onSpeaker, if that is not nil, of each change to the speaker.
func New(onSpeaker func(Speaker)) *PIT { return &PIT{onSpeaker: onSpeaker} }

func (p *PIT) Attach(b *bus.Bus) {
	p.bus = b
	b.MapPorts(bus.Ports{Base: firstPort, Count: 4, Read8: p.read, Write8: p.write})
	b.MapPorts(bus.Ports{Base: speakerPort, Count: 1, Read8: p.readSpeaker, Write8: p.writeSpeaker})
	p.timer = b.AddTimer(bus.Timer{Expired: p.interrupt, Line: b.AddLine(irq), Tick: true})
	bus.Keep(b, &p.state)
}

func (p *PIT) Reset() {
	p.state = state{speaker: p.speaker}
	for i := range p.counters {
		c := &p.counters[i]
		c.gate = i != speakerChannel
		c.program(accessBoth<<accessShift | modeSquareWave<<modeShift)
		c.load(0, 0, 0)
	}
	p.schedule()
	p.reportSpeaker()
}

// pulse is the present, on the chip's own clock.
func (p *PIT) pulse() uint64 { return p.bus.Now().Pulses(hertz) }

func (p *PIT) schedule() { p.timer.Set(bus.TimeOfPulse(p.counters[0].nextRise(p.pulse()), hertz)) }

func (p *PIT) interrupt() {
	p.timer.Line.Pulse()
	p.schedule()
}

func (p *PIT) read(offset uint16) uint8 {
	p.bus.Idle.ReadCounter()
	if offset == controlPort {
		return 0
	}
	return p.counters[offset].read(p.pulse())
}

func (p *PIT) write(offset uint16, v uint8) {
	p.bus.RunTimers() // a rise that is due now belongs to the old count
	if offset == controlPort {
		p.writeControl(v)
	} else {
		p.counters[offset].write(v, p.pulse())
	}
	p.schedule()
	p.reportSpeaker()
}

func (p *PIT) writeControl(v uint8) {
	const accessBits = accessBoth << accessShift
	channel := v >> channelShift
	switch {
	case channel == readBack:
		p.readBack(v)
	case v&accessBits == accessLatch:
		p.counters[channel].latchCount(p.pulse())
	default:
		p.counters[channel].program(v)
	}
}

func (p *PIT) readBack(command uint8) {
	const keepCount, keepStatus, firstChannel = 0x20, 0x10, 0x02
	for i := range p.counters {
		if command&(firstChannel<<i) == 0 {
			continue
		}
		if command&keepCount == 0 {
			p.counters[i].latchCount(p.pulse())
		}
		if command&keepStatus == 0 {
			p.counters[i].latchStatus(p.pulse())
		}
	}
}
