// Package uart is a 16550 serial port.
package uart

import "example.com/bootlab/emu/internal/pc/bus"

// Place is where a port is on the bus.
type Place struct {
	Base  uint16
	IRQ   bus.IRQ
	Input bus.Input
}

// The places of a PC's ports.
var (
	COM1 = Place{Base: 0x3F8, IRQ: 4, Input: bus.Serial}
	COM2 = Place{Base: 0x2F8, IRQ: 3, Input: bus.Serial2}
)

// UART is one port.
type UART struct {
	registers
	// OnSetUp, if not nil, is told when the guest programs the FIFO or the baud rate, as drivers do before
	// they flush the receiver. It takes back what came over the line and has not been read.
	OnSetUp func(unread []byte)

	place    Place
	transmit func(b uint8)
	bus      *bus.Bus
	line     *bus.Line
	timeout  *bus.Timer // of the bytes in the FIFO
}

// New returns a port that hands each byte that the guest sends to transmit.
func New(place Place, transmit func(b uint8)) *UART {
	return &UART{place: place, transmit: transmit}
}

func (u *UART) Attach(b *bus.Bus) {
	u.bus = b
	b.MapPorts(bus.Ports{Base: u.place.Base, Count: 8, Read8: u.readPort, Write8: u.writePort})
	u.line = b.AddLine(u.place.IRQ)
	u.timeout = b.AddTimer(bus.Timer{Expired: u.timeOut, Line: u.line})
	bus.Keep(b, &u.registers)
}

func (u *UART) Reset() {
	const baud9600 = 12
	u.registers = registers{divisor: [2]uint8{baud9600}, modemControl: out2}
}

// Line is the port's.
func (u *UART) Line() *bus.Line { return u.line }

// Ready reports whether a byte from outside could arrive now.
func (u *UART) Ready() bool { return u.ready() }

// InterruptsOnReceive reports whether such a byte would raise the line.
func (u *UART) InterruptsOnReceive() bool { return u.enabled&interruptOnReceive != 0 }

// Receive takes a byte from outside. No other follows until it is read, so its time-out is taken to have passed.
func (u *UART) Receive(b uint8) {
	u.receive(b)
	u.fromOutside = true
	u.timeOut()
}

func (u *UART) timeOut() {
	u.timedOut = u.received.Len() > 0
	u.update()
}

func (u *UART) restartTimeout() {
	const characters = 4
	deadline := bus.Never
	if u.fifos && u.received.Len() > 0 {
		deadline = u.bus.Now() + characters*u.characterTime()
	}
	u.timeout.Set(deadline)
}

func (u *UART) update() { u.line.SetOrWithdraw(u.cause() != noCause) }

// isPoll reports whether a read of the register is a look for input.
func (u *UART) isPoll(register uint16) bool {
	if register == causeRegister {
		return u.InterruptsOnReceive() && !u.line.Passes() && !u.line.InService()
	}
	return register == lineStatusRegister
}

func (u *UART) readPort(register uint16) uint8 {
	if u.ready() && u.isPoll(register) {
		u.bus.Idle.Polled(u.place.Input)
	}
	takesByte := u.isData(register) && u.received.Len() > 0
	value := u.read(register)
	if takesByte {
		u.bus.Idle.Progress()
		u.restartTimeout()
	}
	u.update()
	return value
}

func (u *UART) writePort(register uint16, v uint8) {
	if u.isData(register) && u.cause() == causeSent {
		u.line.Set(false) // the transmitter fills, and empties again
	}
	if register == causeRegister || register == lineControlRegister && v&divisorLatch != 0 {
		u.setUp()
	}
	switch {
	case u.write(register, v):
		u.transmit(v)
	case u.isData(register):
		u.restartTimeout()
	}
	u.update()
}

func (u *UART) setUp() {
	if u.OnSetUp == nil {
		return
	}
	var unread []byte
	if u.fromOutside {
		unread = []byte{u.received.Pop()}
		u.fromOutside = false
		u.timedOut = false
	}
	u.OnSetUp(unread)
}
