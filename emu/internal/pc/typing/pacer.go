package typing

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Listener is how a guest looks for keys. Where it uses several ways, the highest counts.
type Listener uint8

// The ways to look for keys.
const (
	NotListening Listener = iota
	ByHandler             // it has its own handler on the keyboard's line
	ByShiftFlags          // it reads the BIOS's shift flags or buffer pointers
	ByBuffer              // it asks INT 16h
	ByPort                // it reads the keyboard controller
)

// A guest that only a key can wake gets one at once. These pace the typing for
// the others, which may be draining the keyboard, or offering a choice for a moment.
const (
	// A key moves after this long, or after this many polls for one.
	keyInterval     = 50 * bus.Millisecond
	liveKeyInterval = 2 * bus.Millisecond
	keyPolls        = 16

	// A prompt that gives up after some seconds takes one key, not a line of text.
	promptTimeout = 5 * bus.Second
	// A handler gets its first key after this long, and the next one when it has
	// echoed the last, or after echoTimeout.
	handlerDelay = 500 * bus.Millisecond
	echoTimeout  = 2 * bus.Second
	// A guest that keeps drawing as it polls is a game, and not such a prompt.
	animatedPictures = 4

	// The mouse lies still for this long after a command, since its driver may have more to send.
	mouseDelay = 500 * bus.Millisecond
)

// Guest is what the rules ask about the machine that they type on.
type Guest interface {
	Now() bus.Time
	// PictureChanged compares the screen with the last time. If it differs, the Pacer must get SawPicture.
	PictureChanged() bool
	// KeyBuffered reports whether a key waits in the BIOS's buffer, for a guest in real mode.
	KeyBuffered() bool
}

// Pacer holds the rules for when a guest that would also go on without a key gets the next one. It is plain data.
type Pacer struct {
	// Live tells that a person types, so that keys are not held back for a prompt.
	Live bool

	resumeAt bus.Time // the end of a <wait>
	lastKey  bus.Time
	polls    uint64   // since the last key
	mouseAt  bus.Time // the end of mouseDelay

	listeningSince  bus.Time // 0 until it listens; the disk's use starts it again
	lastScreenCheck bus.Time
	pictures        int  // new ones since listeningSince
	takesKeys       bool // it has taken a key without blocking for it
	answered        bool // it has shown a sign of life since the last key went down
}

// SawProgress notes a sign of life.
func (p *Pacer) SawProgress() { p.answered = true }

// SawPicture notes that the screen has changed.
func (p *Pacer) SawPicture() { p.pictures++ }

// SawPoll notes a look for a key that found none.
func (p *Pacer) SawPoll() { p.polls++ }

// ForgetPolls notes that the polls so far were waits for the controller, and not for a key.
func (p *Pacer) ForgetPolls() { p.polls = 0 }

// SawMouseCommand notes that the guest sets up the mouse.
func (p *Pacer) SawMouseCommand(now bus.Time) { p.mouseAt = now + mouseDelay }

// SawBlocking notes that the guest waits in INT 16h. Whatever polled before has given way to it.
func (p *Pacer) SawBlocking() { p.takesKeys = false }

// SawDiskUse notes that the guest may be loading another program, which must show anew that it wants keys.
func (p *Pacer) SawDiskUse() {
	p.listeningSince = 0
	p.takesKeys = false
	p.polls = 0
}

// SawListening notes that the guest looks for keys.
func (p *Pacer) SawListening(now bus.Time) {
	if p.listeningSince == 0 {
		p.listeningSince = max(now, 1)
		p.pictures = 0
	}
}

// Listening reports whether the guest has looked for keys since it last used the disk.
func (p *Pacer) Listening() bool { return p.listeningSince != 0 }

// Pause starts a <wait>. Whoever writes one has chosen the moment for the next key.
func (p *Pacer) Pause(until bus.Time) {
	p.resumeAt = until
	p.mouseAt = 0
	p.takesKeys = true
	p.answered = true
}

// Pausing reports whether a <wait> is in progress.
func (p *Pacer) Pausing(now bus.Time) bool { return p.resumeAt > now }

// Answered reports whether the guest has shown a sign of life since the last key went down.
func (p *Pacer) Answered() bool { return p.answered }

// Moved notes that the guest was given an event. Answered is from before that, and blocked tells that it waited in INT 16h.
func (p *Pacer) Moved(event keys.Event, now bus.Time, answered, blocked bool) {
	p.lastKey = now
	p.polls = 0
	p.answered = answered && (event.Released || event.Key.Modifier())
	p.takesKeys = p.takesKeys || !event.Released && !blocked
}

// TooSoon reports whether the last key, or the start of the guest's listening, is too recent for any key.
func (p *Pacer) TooSoon(now bus.Time) bool {
	interval := keyInterval
	if p.Live {
		interval = liveKeyInterval
	}
	return p.polls < keyPolls && now-max(p.lastKey, p.listeningSince) < interval
}

// MouseDue reports whether the mouse may send its next packet. Polls do not hasten that: a guest
// that looks for keys all the time may look at the buttons only once a frame.
func (p *Pacer) MouseDue(now bus.Time) bool {
	if p.Live {
		return now-p.lastKey >= liveKeyInterval
	}
	return now >= p.mouseAt && now-p.lastKey >= keyInterval
}

// MovedMouse notes that the guest was given a packet.
func (p *Pacer) MovedMouse(now bus.Time) {
	p.lastKey = now
	p.polls = 0
}

// Due reports whether the first of the queued events may move, once it is not TooSoon.
func (p *Pacer) Due(queued []keys.Event, how Listener, guest Guest) bool {
	next, now := queued[0], guest.Now()
	switch {
	case next.Released:
		return true
	case how != ByPort && !next.Key.Modifier() && guest.KeyBuffered() && p.drainsBuffer(how, now):
		return false
	case p.Live:
		return true
	case how == ByHandler && p.takesKeys:
		return p.answered || guest.PictureChanged() || now-p.lastKey >= echoTimeout
	case p.takesKeys || !startsText(queued):
		return true
	case how == ByHandler:
		return now-p.listeningSince >= handlerDelay
	}
	if now-p.lastScreenCheck >= keyInterval {
		p.lastScreenCheck = now
		guest.PictureChanged()
	}
	return p.pictures > animatedPictures || now-p.listeningSince >= promptTimeout
}

// drainsBuffer reports whether a key in the BIOS's buffer is one that the guest has yet to take.
// A game that reads only the shift flags leaves them there for ever.
func (p *Pacer) drainsBuffer(how Listener, now bus.Time) bool {
	return how == ByBuffer || now-p.lastKey < promptTimeout
}

// startsText reports whether the first key types a character, and another follows with no pause.
func startsText(events []keys.Event) bool {
	presses := 0
	for _, e := range events {
		switch {
		case e.Key == 0:
			return false
		case e.Released || e.Key.Modifier():
		case presses > 0:
			return true
		case e.Key == keys.Escape || e.Key.Character(false) == 0:
			return false
		default:
			presses++
		}
	}
	return false
}
