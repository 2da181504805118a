package qemu

import (
	"time"

	"example.com/bootlab/emu"
)

// patience is how long a guest must be quiet before it is taken to be at rest. Time
// costs little while the processor is halted, and as much as on the host while it spins.
type patience struct{ asleep, spinning time.Duration }

func (p *PC) patience(until *emu.Until) patience {
	switch {
	case p.pending() || until.When == nil && p.Expected == nil:
		return patience{time.Minute, 6 * time.Second}
	case until.When == nil && p.expected():
		return patience{10 * time.Second, leastPatience}
	case p.OurTime != 0: // what our guest did, it did within that time
		return patience{min(2*p.OurTime+10*time.Second, 10*time.Minute), min(2*p.OurTime+3*time.Second, 20*time.Second)}
	}
	return patience{10 * time.Minute, 20 * time.Second}
}

// expected asks once after each sign of life.
func (p *PC) expected() bool {
	if p.askedAfter != p.lives+1 {
		p.askedAfter = p.lives + 1
		p.wasExpected = p.Expected()
	}
	return p.wasExpected
}

const (
	leastPatience = 500 * time.Millisecond
	// busyLooks is how many looks in a row must find a processor at work before it counts as busy.
	busyLooks = 8
	// maxSamples bounds the states that are remembered to tell a loop by.
	maxSamples = 1 << 12
)

// activity is what the looks so far say of the guest. Times are on its clock.
type activity struct {
	lastLife time.Duration // output, a new picture, disk use or input
	lives    int           // how many there were
	lastWork time.Duration
	picture  uint32
	samples  map[uint32]bool // of the processors' registers, since the disk was last used
	working  map[int]int     // looks in a row, by processor
	idle     bool            // at the last look

	askedAfter  int // one more than lives was when Expected gave its answer
	wasExpected bool

	listened      bool // for keys, since the disk was last used
	tookKeyUnseen bool // it was given a key at rest, with no sign of how it looks for them
	polling       polling

	lastDiskUse   uint64
	lastClockIRQs uint64
	clockIRQsAt   time.Duration // of the look that last found more
	clockIRQGap   time.Duration // between two interrupts of the CMOS clock; 0 if there are none
}

// startActivity follows the first look after a boot.
func (p *PC) startActivity() {
	p.activity = activity{
		lastLife: p.now, samples: map[uint32]bool{}, working: map[int]int{},
		lastDiskUse: p.seen.diskUse, lastClockIRQs: p.seen.clockIRQs,
	}
	p.input.pacer = emu.KeyPacer{}
}

func (p *PC) noteLife() {
	p.lastLife = p.now
	p.lives++
	p.polling.sleepEnd = 0
	p.polling.nextProof = 0
	p.polling.proven = false
}

// noteActivity adds the last look to what is known of the guest.
func (p *PC) noteActivity(wrote bool) {
	s := &p.seen
	usedDisk := s.calledDisk || s.diskUse != p.lastDiskUse
	p.lastDiskUse = s.diskUse
	if usedDisk || len(p.samples) >= maxSamples {
		clear(p.samples)
	}
	drew := false
	if !s.blocked && p.polling.visits == 0 {
		picture := p.fingerprint()
		drew = picture != p.picture
		p.picture = picture
	}
	if wrote || drew || usedDisk {
		p.noteLife()
	}
	p.noteClockIRQs()
	p.notePolls()
	p.noteIdleness()

	p.tookKeyUnseen = p.tookKeyUnseen && !usedDisk
	how := p.listening()
	how.Wrote = wrote
	how.Drew = drew
	how.UsedDisk = usedDisk
	p.input.pacer.Saw(how)
	p.listened = p.listened && !usedDisk || listens(how)
}

func (p *PC) noteClockIRQs() {
	const slowest = 600 * time.Millisecond // its slowest rate is 2 Hz
	since := p.now - p.clockIRQsAt
	count := p.seen.clockIRQs - p.lastClockIRQs
	switch {
	case count > 0:
		p.clockIRQGap = max(since/time.Duration(count), 1)
		p.clockIRQsAt = p.now
	case since > slowest:
		p.clockIRQGap = 0
	}
	p.lastClockIRQs = p.seen.clockIRQs
}

// noteIdleness tells a loop that changes no register by finding a processor twice in the same state.
func (p *PC) noteIdleness() {
	s := &p.seen
	firstWaits := s.blocked || s.polls > 0 || s.stuck() || s.pollsKeyboard() || s.pollsSerial()
	p.idle = !s.biosWaits
	for n, processor := range s.processors {
		p.working[n]++
		if processor.halted || p.samples[processor.sum] || n == 0 && firstWaits {
			p.working[n] = 0
		}
		p.samples[processor.sum] = true
		p.idle = p.idle && p.working[n] == 0
		if p.working[n] >= busyLooks || s.biosWaits {
			p.lastWork = p.now
		}
	}
}

// quiet is how long the guest has done nothing that can be seen.
func (p *PC) quiet() time.Duration { return p.now - max(p.lastLife, p.lastWork) }

// asleep reports whether the guest's time costs little.
func (p *PC) asleep() bool {
	s := &p.seen
	return s.allHalted() || (s.blocked || p.now < p.polling.sleepEnd) && s.othersParked()
}

// certainRest tells how a guest rests that no timer can wake. It is Paused for any other.
func (p *PC) certainRest() emu.Reason {
	s := &p.seen
	switch {
	case !s.othersParked():
		return emu.Paused
	case s.blocked:
		return emu.Waiting
	case !s.interruptible() && (s.halted || s.stuck()):
		return emu.Resting
	case !s.stuck() || p.timerMayWake():
		return emu.Paused
	}
	return p.restingOrWaiting()
}

// rest tells whether the guest is at rest, for certain or because it has been quiet for long enough.
func (p *PC) rest(until *emu.Until) emu.Reason {
	if !p.inputTaken() || p.input.resumeAt > p.now {
		return emu.Paused
	}
	certain := p.certainRest()
	if certain != emu.Paused || !p.idle || p.quiet() < leastPatience {
		return certain
	}
	limit := p.patience(until)
	// A loop that is about to be allowed to sleep again does not spin.
	cheap := p.asleep() || p.polling.proven
	if cheap && p.quiet() < limit.asleep || !cheap && p.quiet() < limit.spinning {
		return emu.Paused
	}
	return p.restingOrWaiting()
}

func (p *PC) restingOrWaiting() emu.Reason {
	if listens(p.listening()) || p.seen.pollsSerial() || p.takes(irqSerial) || p.mouseMayWake() {
		return emu.Waiting
	}
	return emu.Resting
}
