// Package typing holds a guest's keys, mouse events and serial input, and gives it each when it is ready, so that none is lost.
package typing

import (
	"bytes"
	"slices"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// serialInterval is about one byte at 9600 baud. It paces only bytes that interrupt.
const serialInterval = bus.Millisecond

// setUpPolls is how many looks at a port that has just been set up are taken for part of that.
// A driver reads the status and discards the data a few times, and a byte given then would be lost.
const setUpPolls = 16

// Keyboard is a chip that takes keys.
type Keyboard interface {
	Line() *bus.Line
	// Ready reports whether a key pressed now would go straight to the guest.
	Ready() bool
	Move(key keys.Key, released bool)
}

// Receiver is a chip that takes serial input.
type Receiver interface {
	Line() *bus.Line
	// Ready reports whether a byte could arrive now.
	Ready() bool
	InterruptsOnReceive() bool
	Receive(b uint8)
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
	Receiver Receiver
	Machine  Machine
}

// State is what a checkpoint holds of a Queue.
type State struct {
	Pacer
	keys       []keys.Event
	serial     []byte
	nextSerial bus.Time
	setUpPolls int // those that are still to come
	delivered  uint64
	// mouseBlocked is when a live mouse that is on was first found unable to interrupt, or 0.
	mouseBlocked bus.Time
}

// Save returns a copy that later input leaves alone.
func (s *State) Save() State {
	saved := *s
	saved.keys = slices.Clip(s.keys)
	saved.serial = slices.Clip(s.serial)
	return saved
}

// Type queues movements of keys.
func (s *State) Type(events []keys.Event) { s.keys = append(s.keys, events...) }

// Send queues bytes for the serial port.
func (s *State) Send(data []byte) { s.serial = append(s.serial, data...) }

// SawSerialSetUp notes that the guest sets up the serial port, and queues again what it has not read.
func (s *State) SawSerialSetUp(unread []byte) {
	s.setUpPolls = setUpPolls
	if len(unread) > 0 {
		s.serial = slices.Concat(unread, s.serial)
		s.delivered -= uint64(len(unread))
	}
}

// SawSerialPoll notes a look for a byte that found none, and reports whether it is part of the port's set-up.
func (s *State) SawSerialPoll() (inSetUp bool) {
	inSetUp = s.setUpPolls > 0
	if inSetUp {
		s.setUpPolls--
	}
	return inSetUp
}

// TakeSerialLine removes the queued bytes up to the end of their first line, and returns them.
func (s *State) TakeSerialLine() []byte {
	end := bytes.IndexAny(s.serial, "\r\n") + 1
	if end == 0 {
		end = len(s.serial)
	}
	line := s.serial[:end]
	s.serial = s.serial[end:]
	return line
}

// PendingBytes counts those that are queued for the serial port.
func (s *State) PendingBytes() int { return len(s.serial) }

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
	if len(s.serial) > 0 && s.nextSerial > now {
		next = min(next, s.nextSerial)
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

// SerialInterrupts reports whether a byte that arrived now would interrupt the guest.
func (q *Queue) SerialInterrupts() bool {
	return q.Receiver.InterruptsOnReceive() && q.Receiver.Line().Passes()
}

// OfferSerial gives the guest its next byte if that is due. With needed, nothing else can wake the guest.
func (q *Queue) OfferSerial(needed bool) bool {
	return (needed || q.Machine.Now() >= q.nextSerial) && q.DeliverSerial(needed)
}

// DeliverSerial is OfferSerial for a guest that polls, and so sets its own pace.
func (q *Queue) DeliverSerial(needed bool) bool {
	if !q.Receiver.Ready() {
		return false
	}
	if len(q.serial) == 0 {
		q.Machine.Refill(bus.Serial, needed)
	}
	if len(q.serial) == 0 {
		return false
	}
	q.Receiver.Receive(q.serial[0])
	q.serial = q.serial[1:]
	q.nextSerial = q.Machine.Now() + serialInterval
	q.delivered++
	q.Machine.Delivered()
	return true
}

// OfferKey moves the next key if the guest is ready for it. With needed, nothing else can wake the guest.
func (q *Queue) OfferKey(how Listener, needed bool) bool {
	now := q.Machine.Now()
	q.SawListening(now)
	switch {
	case !q.Keyboard.Ready():
		return q.listensToMouse(how) && q.Mouse.Ready() && q.eventIsNext(bus.Mouse, needed) && q.keys[0].IsMouse() && q.moveMouse(needed)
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
