package emu

import (
	"errors"
	"time"

	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	// frameInterval is the guest time between two pictures of a recording.
	frameInterval = 40 * time.Millisecond
	// finalPause is how long a recording shows the screen of a guest that has ended or rests.
	finalPause = 2 * time.Second
)

// recorder takes the pictures of a recording.
type recorder struct {
	animation display.Animation
	picture   uint64   // the fingerprint of the last one
	due       bus.Time // of the next one
	cutShort  bool     // the guest was still running when the run returned
	full      bool
}

// StartRecording makes Run take a picture of the screen every 40 ms of guest time. A
// recording stops growing at 256 MiB, with a warning.
func (p *PC) StartRecording() {
	p.recorder = &recorder{due: p.machine.Now() + bus.TimeOf(frameInterval)}
}

// Recording returns an animated GIF of the screen from StartRecording until now.
func (p *PC) Recording() ([]byte, error) {
	r := p.recorder
	if r == nil {
		return nil, errors.New("there is no recording: call StartRecording before Run")
	}
	p.takePicture()
	if r.cutShort && !r.full {
		return r.animation.GIF(max(p.Elapsed()-r.animation.LastChange(), frameInterval))
	}
	return r.animation.GIF(finalPause)
}

// runMachine runs the machine, and stops it for each picture of a recording.
func (p *PC) runMachine(bounds pc.Until) pc.Stop {
	r, m := p.recorder, p.machine
	for r != nil && !r.full {
		slice := bounds
		slice.Time, slice.Rest = earlier(bounds.Time, r.due), bounds.Rest || bounds.Time == 0
		stop := p.runSampled(slice)
		r.cutShort = stop.Reason == pc.Reached || stop.Reason == pc.Interrupted
		if stop.Reason != pc.Reached || m.Now() < r.due {
			return stop
		}
		p.takePicture()
		r.due = m.Now() + bus.TimeOf(frameInterval)
	}
	return p.runSampled(bounds)
}

func (p *PC) takePicture() {
	r, card := p.recorder, p.machine.Card
	picture := card.Fingerprint()
	if picture == r.picture || r.full {
		return
	}
	r.picture = picture
	if err := r.animation.Add(card.Frame(), p.Elapsed()); err != nil {
		r.full = true
		p.warn(err.Error())
	}
}
