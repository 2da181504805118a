package typing

import (
	"bytes"
	"slices"

	"example.com/bootlab/emu/internal/pc/bus"
)

// serialInterval is about one byte at 9600 baud. It paces only bytes that interrupt.
const serialInterval = bus.Millisecond

// SetUpPolls is how many looks at a port that has just been set up are taken for part of that.
// A driver reads the status and discards the data a few times, and a byte given then would be lost.
const SetUpPolls = 16

// Port is a serial port.
type Port uint8

// The ports.
const (
	COM1 Port = iota
	COM2
	Ports
)

// PortOf returns the port of bus.Serial or bus.Serial2.
func PortOf(input bus.Input) Port { return Port(input - bus.Serial) }

// Input is the inverse of PortOf.
func (p Port) Input() bus.Input { return bus.Serial + bus.Input(p) }

// Receiver is a chip that takes serial input.
type Receiver interface {
	Line() *bus.Line
	// Ready reports whether a byte could arrive now.
	Ready() bool
	InterruptsOnReceive() bool
	Receive(b uint8)
}

type serialQueue struct {
	bytes      []byte
	nextAt     bus.Time
	setUpPolls int // those that are still to come
}

// Send queues bytes for a serial port.
func (s *State) Send(port Port, data []byte) {
	s.serial[port].bytes = append(s.serial[port].bytes, data...)
}

// SawSerialSetUp notes that the guest sets up a port, and queues again what it has not read.
func (s *State) SawSerialSetUp(port Port, unread []byte) {
	queue := &s.serial[port]
	queue.setUpPolls = SetUpPolls
	if len(unread) > 0 {
		queue.bytes = slices.Concat(unread, queue.bytes)
		s.delivered -= uint64(len(unread))
	}
}

// SawSerialPoll notes a look for a byte that found none, and reports whether it is part of the port's set-up.
func (s *State) SawSerialPoll(port Port) (inSetUp bool) {
	queue := &s.serial[port]
	inSetUp = queue.setUpPolls > 0
	if inSetUp {
		queue.setUpPolls--
	}
	return inSetUp
}

// TakeSerialLine removes the bytes for COM1 up to the end of their first line, and returns them.
func (s *State) TakeSerialLine() []byte {
	queue := &s.serial[COM1]
	end := bytes.IndexAny(queue.bytes, "\r\n") + 1
	if end == 0 {
		end = len(queue.bytes)
	}
	line := queue.bytes[:end]
	queue.bytes = queue.bytes[end:]
	return line
}

// PendingBytes counts those that are queued for a port.
func (s *State) PendingBytes(port Port) int { return len(s.serial[port].bytes) }

// SerialInterrupts reports whether a byte that arrived now would interrupt the guest.
func (q *Queue) SerialInterrupts(port Port) bool {
	receiver := q.Receivers[port]
	return receiver != nil && receiver.InterruptsOnReceive() && receiver.Line().Passes()
}

// OfferSerial gives the guest its next byte if that is due. With needed, nothing else can wake the guest.
func (q *Queue) OfferSerial(port Port, needed bool) bool {
	return (needed || q.Machine.Now() >= q.serial[port].nextAt) && q.DeliverSerial(port, needed)
}

// DeliverSerial is OfferSerial for a guest that polls, and so sets its own pace.
func (q *Queue) DeliverSerial(port Port, needed bool) bool {
	queue, receiver := &q.serial[port], q.Receivers[port]
	if !receiver.Ready() {
		return false
	}
	if len(queue.bytes) == 0 {
		q.Machine.Refill(port.Input(), needed)
	}
	if len(queue.bytes) == 0 {
		return false
	}
	receiver.Receive(queue.bytes[0])
	queue.bytes = queue.bytes[1:]
	queue.nextAt = q.Machine.Now() + serialInterval
	q.delivered++
	q.Machine.Delivered()
	return true
}
