package pit

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of port 61h.
const (
	speakerGate   uint8 = 0x01
	speakerData   uint8 = 0x02
	refreshToggle uint8 = 0x10
	speakerOutput uint8 = 0x20
)

// refreshPeriod is how often refreshToggle flips; delay loops count it.
const refreshPeriod = 15 * bus.Microsecond

func (p *PIT) readSpeaker(uint16) uint8 {
	channel := &p.counters[speakerChannel]
	pulse := p.pulse()
	refresh := p.bus.Now()/refreshPeriod&1 == 1
	p.bus.Idle.Toggles(refresh, bus.TimeOfPulse(channel.nextChange(pulse), hertz))
	return bus.BitIf(channel.gate, speakerGate) | bus.BitIf(p.speakerData, speakerData) |
		bus.BitIf(refresh, refreshToggle) | bus.BitIf(channel.output(pulse), speakerOutput)
}

func (p *PIT) writeSpeaker(_ uint16, v uint8) {
	p.counters[speakerChannel].setGate(v&speakerGate != 0, p.pulse())
	p.speakerData = v&speakerData != 0
	p.reportSpeaker()
}

// Speaker is what drives the speaker: the output of channel 2, while Data is set.
type Speaker struct {
	Hertz      float64 // of the channel's wave; 0 unless it makes one, which takes Gate
	Gate, Data bool
}

func (p *PIT) reportSpeaker() {
	channel := &p.counters[speakerChannel]
	speaker := Speaker{Gate: channel.gate, Data: p.speakerData}
	if channel.gate && channel.running && channel.periodic() {
		speaker.Hertz = hertz / float64(channel.period)
	}
	if speaker == p.speaker {
		return
	}
	p.speaker = speaker
	if p.onSpeaker != nil {
		p.onSpeaker(speaker)
	}
}
