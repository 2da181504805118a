// Package uart is a 16550 serial port.
package uart

import "example.com/bootlab/emu/internal/pc/bus"

// UART is one port.
type UART struct {
	registers
	// OnSetUp, if not nil, is told when the guest programs the FIFO or the baud rate, as drivers do before
	// they flush the receiver. It takes back what came over the line and has not been read.
	OnSetUp func(unread []byte)

	base     uint16
	irq      bus.IRQ
	transmit func(b uint8)
	bus      *bus.Bus
	line     *bus.Line
}

// New returns a port that hands each byte that the guest sends to transmit.
func New(base uint16, irq bus.IRQ, transmit func(b uint8)) *UART {
	return &UART{base: base, irq: irq, transmit: transmit}
}

func (u *UART) Attach(b *bus.Bus) {
	u.bus = b
	b.MapPorts(bus.Ports{Base: u.base, Count: 8, Read8: u.readPort, Write8: u.writePort})
	u.line = b.AddLine(u.irq)
	bus.Keep(b, &u.registers)
}

func (u *UART) Reset() {
	const baud9600, out2 = 12, 0x08
	u.registers = registers{divisor: [2]uint8{baud9600}, modemControl: out2}
}

// Line is the port's.
func (u *UART) Line() *bus.Line { return u.line }

// Ready reports whether a byte from outside could arrive now.
func (u *UART) Ready() bool { return u.ready() }

// InterruptsOnReceive reports whether such a byte would raise the line.
func (u *UART) InterruptsOnReceive() bool { return u.enabled&interruptOnReceive != 0 }

// Receive takes a byte from outside.
func (u *UART) Receive(b uint8) {
	u.received.Push(b)
	u.fromOutside = true
	u.update()
}

func (u *UART) update() { u.line.SetOrWithdraw(u.interrupting()) }

func (u *UART) readPort(register uint16) uint8 {
	if register == uartLineStatus && u.ready() {
		u.bus.Idle.Polled(bus.Serial)
	}
	if register == uartData && u.received.Len() > 0 {
		u.bus.Idle.Progress()
	}
	value := u.read(register)
	u.update()
	return value
}

func (u *UART) writePort(register uint16, v uint8) {
	const transmitterEmptied = 0x02
	if register == uartData && u.cause() == transmitterEmptied {
		u.line.Set(false) // the transmitter fills, and empties again
	}
	if register == uartIdentify || register == uartLineControl && v&divisorLatch != 0 {
		u.setUp()
	}
	if u.write(register, v) {
		u.transmit(v)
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
	}
	u.OnSetUp(unread)
}
