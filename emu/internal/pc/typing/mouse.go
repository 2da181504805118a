package typing

import (
	"slices"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Mouse is a chip that takes the mouse's events. They wait in one queue with the keys, so that they keep their order.
type Mouse interface {
	// On reports whether the guest has told it to report, and Interrupts whether a packet would then reach a handler.
	On() bool
	Interrupts() bool
	// InterruptsAfterTick reports whether a packet would have to wait for the end of the timer's handler.
	InterruptsAfterTick() bool
	// Ready reports whether a packet sent now would go straight to the guest.
	Ready() bool
	Move(event keys.Mouse, released bool)
}

// UnreadMouseEvents counts those that are queued, or were dropped.
func (s *State) UnreadMouseEvents() int {
	count := s.mouseDropped
	for _, e := range s.keys {
		if e.IsMouse() {
			count++
		}
	}
	return count
}

// OfferMouse is OfferKey for a guest that listens only for the mouse's interrupt.
func (q *Queue) OfferMouse(needed bool) bool {
	switch {
	case !q.eventIsNext(bus.Mouse, needed):
		return false
	case q.keys[0].IsMouse():
		return q.moveMouse(needed)
	case !q.Live && !slices.ContainsFunc(q.keys, keys.Event.IsMouse):
		return false
	case q.Keyboard.Line().Passes():
		return q.OfferKey(ByShiftFlags, needed) // the key stands before the mouse, and the BIOS takes it
	case q.Live:
		q.keys = q.keys[1:] // it would block the controller for good
	}
	return false
}

// offerMouseToKeyListener meets the mouse at the head of the queue, for a guest that may want only keys.
func (q *Queue) offerMouseToKeyListener(how Listener, needed bool) bool {
	switch {
	case q.listensToMouse(how), needed && q.Mouse.InterruptsAfterTick(): // a rest may be found inside that handler
		return q.moveMouse(needed)
	case !needed && (!q.Live || q.Mouse.On() && !q.mouseIsOverdue()):
		return false // its driver may be yet to come, or a handler holds its interrupt back
	case !q.Live:
		q.Machine.Warn("the guest waits for keys and does not listen to the mouse, so the mouse's events are dropped")
	}
	for len(q.keys) > 0 && q.keys[0].IsMouse() {
		q.keys = q.keys[1:]
		q.mouseDropped++
	}
	q.mouseBlocked = 0
	return q.OfferKey(how, needed)
}

// offerMouseAlone serves a guest that has switched the keyboard off.
func (q *Queue) offerMouseAlone(how Listener, needed bool) bool {
	if !q.listensToMouse(how) || !q.Mouse.Ready() || !q.eventIsNext(bus.Mouse, needed) {
		return false
	}
	return q.keys[0].IsMouse() && q.moveMouse(needed)
}

func (q *Queue) listensToMouse(how Listener) bool {
	return q.Mouse.Interrupts() || how == ByPort && q.Mouse.On()
}

func (q *Queue) moveMouse(needed bool) bool {
	now := q.Machine.Now()
	if !q.Mouse.Ready() || !needed && !q.MouseDue(now) {
		return false
	}
	event := q.keys[0]
	q.keys = q.keys[1:]
	q.Mouse.Move(event.Mouse, event.Released)
	q.delivered++
	q.Machine.Delivered()
	q.MovedMouse(now)
	q.mouseBlocked = 0
	return true
}

// mouseIsOverdue reports whether a person's mouse has held up the keys behind it for long enough.
func (q *Queue) mouseIsOverdue() bool {
	now := q.Machine.Now()
	if q.Mouse.Ready() && q.mouseBlocked == 0 {
		q.mouseBlocked = now
	}
	return q.mouseBlocked != 0 && now-q.mouseBlocked >= keyInterval
}
