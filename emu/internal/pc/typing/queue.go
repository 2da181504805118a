// Package typing holds a guest's keys, mouse events and serial input, and gives it each when it is ready, so that none is lost.
package typing

import (
	"slices"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Keyboard is a chip that takes keys.
type Keyboard interface {
	Line() *bus.Line
	// Ready reports whether a key pressed now would go straight to the guest.
	Ready() bool
	Move(key keys.Key, released bool)
}

// Machine is the PC around a Queue.
type Machine interface {
	Guest
	// AwaitsKey reports whether the guest is blocked in INT 16h.
	AwaitsKey() bool
	// Refill may call Type or Send. With needed, the run ends if nothing comes.
	Refill(input bus.Input, needed bool)
	// Delivered is told of each input that the guest is given.
	Delivered()
	Warn(message string)
}

// Queue is the input that the guest has yet to be given.
type Queue struct {
	State
	Keyboard Keyboard
	Mouse    Mouse
	// Receivers are COM1 and COM2. The second may be nil.
	Receivers [Ports]Receiver
	Machine   Machine
}

// State is what a checkpoint holds of a Queue.
type State struct {
	Pacer
	keys      []keys.Event
	serial    [Ports]serialQueue
	delivered uint64
	// mouseBlocked is when a live mouse that is on was first found unable to interrupt, or 0.
	mouseBlocked bus.Time
	mouseDropped int
}

// Save returns a copy that later input leaves alone.
func (s *State) Save() State {
	saved := *s
	saved.keys = slices.Clip(s.keys)
	for port := range saved.serial {
		saved.serial[port].bytes = slices.Clip(s.serial[port].bytes)
	}
	return saved
}

// Type queues movements of keys.
func (s *State) Type(events []keys.Event) { s.keys = append(s.keys, events...) }

// PendingKeys counts the movements of keys that are queued.
func (s *State) PendingKeys() int { return len(s.keys) }

// Deliveries counts the inputs that the guest has been given.
func (s *State) Deliveries() uint64 { return s.delivered }

// NextEvent is the first time after now at which input that is held back becomes due.
func (s *State) NextEvent(now bus.Time) bus.Time {
	next := bus.Never
	if s.Pausing(now) {
		next = s.resumeAt
	}
	for port := range s.serial {
		queue := &s.serial[port]
		if len(queue.bytes) > 0 && queue.nextAt > now {
			next = min(next, queue.nextAt)
		}
	}
	return next
}

// NextLiveKey is when a person's next key may move. A guest that sleeps must not keep it waiting for a tick.
func (s *State) NextLiveKey(now bus.Time) bus.Time {
	due := max(s.lastKey, s.listeningSince) + liveKeyInterval
	if s.Live && len(s.keys) > 0 && due > now {
		return due
	}
	return bus.Never
}

// BusyGuestTakesKeys reports whether a guest that is computing is offered keys through its handler.
// One that has lately been seen to wait will do so again when it is ready.
func (s *State) BusyGuestTakesKeys(lastWait, now bus.Time) bool {
	return s.Live || lastWait == 0 || now-lastWait >= promptTimeout
}

// OfferKey moves the next key if the guest is ready for it. With needed, nothing else can wake the guest.
func (q *Queue) OfferKey(how Listener, needed bool) bool {
	now := q.Machine.Now()
	q.SawListening(now)
	switch {
	case !q.Keyboard.Ready():
		return q.offerMouseAlone(how, needed)
	case !needed && q.TooSoon(now):
		return false
	case !q.eventIsNext(bus.Keyboard, needed):
		return false
	case q.keys[0].IsMouse():
		return q.offerMouseToKeyListener(how, needed)
	case !needed && !q.Due(q.keys, how, q.Machine):
		return false
	}
	event := q.moveKey()
	// Different shift keys of a live game move together, however seldom it looks.
	if q.Live && event.Key.Modifier() && len(q.keys) > 0 && q.keys[0].Key.Modifier() && q.keys[0].Key != event.Key {
		q.moveKey()
	}
	if how == ByHandler && !needed {
		q.Machine.PictureChanged() // so that only a later change counts as the echo
	}
	answered := q.Answered()
	q.delivered++
	q.Machine.Delivered()
	q.Moved(event, now, answered, q.Machine.AwaitsKey())
	return true
}

func (q *Queue) moveKey() keys.Event {
	event := q.keys[0]
	q.keys = q.keys[1:]
	q.Keyboard.Move(event.Key, event.Released)
	return event
}

// eventIsNext reports whether a key or the mouse is next in the queue. A pause starts when the guest first listens for what follows it.
func (q *Queue) eventIsNext(listensFor bus.Input, needed bool) bool {
	now := q.Machine.Now()
	for !q.Pausing(now) {
		if len(q.keys) == 0 {
			q.Machine.Refill(listensFor, needed)
		}
		if len(q.keys) == 0 || !q.keys[0].IsPause() {
			return len(q.keys) > 0
		}
		q.Pause(now + bus.TimeOf(q.keys[0].Wait))
		q.keys = q.keys[1:]
	}
	return false
}

// PendingPresses counts the queued keys that go down, shift keys aside.
func (s *State) PendingPresses() (count int) {
	for _, e := range s.keys {
		if e.Key != 0 && !e.Released && !e.Key.Modifier() {
			count++
		}
	}
	return count
}
