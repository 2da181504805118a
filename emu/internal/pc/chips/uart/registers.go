package uart

import "example.com/bootlab/emu/internal/pc/bus"

// Registers of the 16550, as offsets from its base port.
const (
	uartData = iota
	uartEnable
	uartIdentify
	uartLineControl
	uartModemControl
	uartLineStatus
	uartModemStatus
	uartScratch
)

const (
	interruptOnReceive  = 0x01
	interruptOnTransmit = 0x02
	divisorLatch        = 0x80 // in the line control register
	loopback            = 0x10 // in the modem control register
)

// registers is the chip's state. Bytes leave at once, whatever the baud rate.
type registers struct {
	received     bus.FIFO
	divisor      [2]uint8
	enabled      uint8
	lineControl  uint8
	modemControl uint8
	scratch      uint8
	fifos        bool
	fromOutside  bool // received holds a byte that came over the line
	sent         bool // the transmitter has emptied, and the guest has not been told
}

// cause is the low half of the interrupt identification register.
func (u *registers) cause() uint8 {
	switch {
	case u.enabled&interruptOnReceive != 0 && u.received.Len() > 0:
		return 0x04
	case u.enabled&interruptOnTransmit != 0 && u.sent:
		return 0x02
	}
	return 0x01
}

func (u *registers) interrupting() bool { return u.cause()&1 == 0 }

// ready reports whether a byte from outside could arrive now.
func (u *registers) ready() bool { return u.received.Len() == 0 && u.modemControl&loopback == 0 }

func (u *registers) read(register uint16) uint8 {
	if register <= uartEnable && u.lineControl&divisorLatch != 0 {
		return u.divisor[register]
	}
	switch register {
	case uartData:
		u.fromOutside = false
		return u.received.Pop()
	case uartEnable:
		return u.enabled
	case uartIdentify:
		cause := u.cause()
		u.sent = u.sent && cause != 0x02
		return cause | bus.BitIf[uint8](u.fifos, 0xC0)
	case uartLineControl:
		return u.lineControl
	case uartModemControl:
		return u.modemControl
	case uartLineStatus:
		const transmitterEmpty = 0x60
		return transmitterEmpty | bus.BitIf[uint8](u.received.Len() > 0, 0x01)
	case uartModemStatus:
		if c := u.modemControl; c&loopback != 0 {
			return c&0x0C<<4 | c&0x02<<3 | c&0x01<<5
		}
		return 0xB0 // carrier, data set ready, clear to send
	}
	return u.scratch
}

// write reports whether v goes out on the line.
func (u *registers) write(register uint16, v uint8) (transmit bool) {
	if register <= uartEnable && u.lineControl&divisorLatch != 0 {
		u.divisor[register] = v
		return false
	}
	switch register {
	case uartData:
		u.sent = true
		if u.modemControl&loopback == 0 {
			return true
		}
		u.received.Push(v)
	case uartEnable:
		u.sent = u.sent || v&^u.enabled&interruptOnTransmit != 0
		u.enabled = v & 0x0F
	case uartIdentify:
		u.fifos = v&0x01 != 0
		if v&0x02 != 0 {
			u.received = bus.FIFO{}
		}
	case uartLineControl:
		u.lineControl = v
	case uartModemControl:
		u.modemControl = v & 0x1F
	case uartScratch:
		u.scratch = v
	}
	return false
}
