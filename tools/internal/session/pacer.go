package session

import (
	"time"

	"example.com/bootlab/emu"
)

// maxLag is how far a guest may fall behind the host's clock and still catch up.
const maxLag = 100 * time.Millisecond

// pacer keeps the guest's clock from running ahead of the host's. Each method takes in the frame that has just run.
type pacer struct {
	at             time.Time
	elapsed, slept time.Duration
	ahead          time.Duration
}

// holdToClock returns the wait that makes all of the guest's time real, as a game needs.
func (p *pacer) holdToClock(pc *emu.PC) time.Duration { return p.account(pc, pc.Elapsed()-p.elapsed) }

// holdWaits does so only for the time that the guest has waited. It computes as fast as it can.
func (p *pacer) holdWaits(pc *emu.PC) time.Duration { return p.account(pc, pc.Slept()-p.slept) }

// stood reports whether the frame took none of the guest's time.
func (p *pacer) stood(pc *emu.PC) bool { return pc.Elapsed() == p.elapsed }

// release lets the frame take no time.
func (p *pacer) release(pc *emu.PC) {
	*p = pacer{at: time.Now(), elapsed: pc.Elapsed(), slept: pc.Slept()}
}

func (p *pacer) account(pc *emu.PC, span time.Duration) time.Duration {
	span = min(max(span, 0), frame) // gdb moves a guest through time in either direction
	ahead := max(p.ahead+span-min(time.Since(p.at), time.Second), -maxLag)
	p.release(pc)
	p.ahead = ahead
	return ahead
}
