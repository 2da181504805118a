package emu

import (
	"time"

	"example.com/bootlab/emu/internal/pc/chips/pit"
)

// Speaker is the state of the PC speaker from some moment on. It plays a tone while Data is set and Hertz is not 0.
// With no tone, a guest may still make sound by switching Data on and off.
type Speaker struct {
	Time time.Duration // the value of Elapsed at the change
	// Hertz is the frequency of the timer's channel 2. It is 0 unless that makes a wave, which takes Gate.
	Hertz float64
	// Gate and Data are bits 0 and 1 of port 61h.
	Gate, Data bool
}

func (p *PC) attachSpeaker() {
	if p.options.OnSpeaker == nil {
		return
	}
	p.machine.Host.Speaker = func(s pit.Speaker) {
		p.options.OnSpeaker(Speaker{Time: p.Elapsed(), Hertz: s.Hertz, Gate: s.Gate, Data: s.Data})
	}
}
