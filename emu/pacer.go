package emu

import (
	"time"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
	"example.com/bootlab/emu/internal/pc/typing"
)

// KeyPacer types on a machine outside this package at the pace that a PC keeps. It decides for a guest
// that would also go on without a key; one that only a key can wake gets it at once. The zero value is ready for use.
type KeyPacer struct {
	state    typing.State
	last     GuestActivity
	lastIdle bus.Time
}

// GuestActivity is what a guest was seen to do since the last look at it.
type GuestActivity struct {
	// Now is the guest's time.
	Now time.Duration
	// Polls counts its looks for a key that found none.
	Polls int
	// These tell how it looks for keys: through INT 16h's buffer, the shift flags, the controller's ports or its own handler.
	ByBuffer, ByShiftFlags, ByPort, ByHandler bool
	// Idle tells that it does no work, and Blocked that it waits in INT 16h.
	Idle, Blocked bool
	// KeyBuffered tells that a key waits in the BIOS's buffer.
	KeyBuffered bool
	// These are its signs of life.
	Wrote, Drew, UsedDisk bool
}

func (a *GuestActivity) listener() typing.Listener {
	switch {
	case a.ByPort:
		return typing.ByPort
	case a.ByBuffer, a.Blocked:
		return typing.ByBuffer
	case a.ByShiftFlags:
		return typing.ByShiftFlags
	case a.ByHandler:
		return typing.ByHandler
	}
	return typing.NotListening
}

// Saw takes each look at the guest.
func (k *KeyPacer) Saw(activity GuestActivity) {
	s, now := &k.state, bus.TimeOf(activity.Now)
	if activity.UsedDisk || k.last == (GuestActivity{}) { // a program that has just started may set up the mouse
		s.SawMouseCommand(now)
	}
	k.last = activity
	if activity.UsedDisk {
		s.SawDiskUse()
	}
	if activity.Drew {
		s.SawPicture()
	}
	if activity.Wrote || activity.Drew || activity.UsedDisk {
		s.SawProgress()
	}
	if activity.listener() != typing.NotListening {
		s.SawListening(now)
	}
	if activity.Blocked {
		s.SawBlocking()
	}
	if activity.Idle {
		k.lastIdle = now
	}
	for range activity.Polls {
		s.SawPoll()
	}
}

// Due reports whether the first of the queued moves may be made, as of the last look.
func (k *KeyPacer) Due(queued []KeyMove) bool {
	const lookAhead = 32 // which reaches the second key
	s, now, how := &k.state, bus.TimeOf(k.last.Now), k.last.listener()
	if len(queued) == 0 || s.Pausing(now) {
		return false
	}
	if queued[0].IsMouse() {
		return s.MouseDue(now)
	}
	if queued[0].Code == 0 && len(queued) > 1 && queued[1].IsMouse() {
		return true
	}
	busy := how == typing.ByHandler && !k.last.Idle && !s.BusyGuestTakesKeys(k.lastIdle, now)
	if how == typing.NotListening || busy || s.TooSoon(now) {
		return false
	}
	var events []keys.Event
	for _, move := range queued[:min(len(queued), lookAhead)] {
		events = append(events, move.event())
	}
	return events[0].Key == 0 || s.Due(events, how, seenGuest{&k.last})
}

// Moved takes each move that is made, or pause that begins, with the guest's time.
func (k *KeyPacer) Moved(move KeyMove, now time.Duration) {
	s := &k.state
	switch {
	case move.IsMouse():
		s.MovedMouse(bus.TimeOf(now))
	case move.Code == 0:
		s.Pause(bus.TimeOf(now + move.Wait))
	default:
		s.Moved(move.event(), bus.TimeOf(now), s.Answered(), k.last.Blocked)
	}
}

// event leaves out the mouse, which ends a text as a pause does.
func (m KeyMove) event() keys.Event {
	return keys.Event{Key: keys.Key(m.Code), Released: m.Released, Wait: m.Wait}
}

// seenGuest answers from the last look. Saw has already passed on its new picture.
type seenGuest struct{ last *GuestActivity }

func (g seenGuest) Now() bus.Time        { return bus.TimeOf(g.last.Now) }
func (g seenGuest) PictureChanged() bool { return false }
func (g seenGuest) KeyBuffered() bool    { return g.last.KeyBuffered }
