package uart

import "example.com/bootlab/emu/internal/pc/bus"

// Registers of the 16550, as offsets from its base port.
const (
	dataRegister = iota
	enableRegister
	causeRegister // the FIFO control register when it is written
	lineControlRegister
	modemControlRegister
	lineStatusRegister
	modemStatusRegister
	scratchRegister
)

// Bits of the interrupt enable register.
const (
	interruptOnReceive  = 0x01
	interruptOnTransmit = 0x02
	interruptOnError    = 0x04
	enableBits          = 0x0F
)

// Values of the interrupt identification register, by falling priority.
const (
	causeError    = 0x06
	causeTimeout  = 0x0C
	causeReceived = 0x04
	causeSent     = 0x02
	noCause       = 0x01

	fifosShown uint8 = 0xC0
)

// Bits of the FIFO control register. The top two choose the trigger level.
const (
	fifosOn          = 0x01
	clearReceiver    = 0x02
	clearTransmitter = 0x04
	triggerShift     = 6
)

// Bits of the line control register.
const (
	wordLength   = 0x03 // less five
	twoStopBits  = 0x04
	parityBit    = 0x08
	divisorLatch = 0x80
)

// Bits of the modem control register.
const (
	terminalReady = 0x01
	requestToSend = 0x02
	out1          = 0x04
	out2          = 0x08 // a PC gates the interrupt with it; QEMU does not, and kernels rely on that
	loopback      = 0x10
	controlBits   = 0x1F
)

// Bits of the line status register.
const (
	dataReady        uint8 = 0x01
	overrunError     uint8 = 0x02
	transmitterEmpty uint8 = 0x60 // both its registers
)

// Bits of the modem status register.
const (
	clearToSend   uint8 = 0x10
	dataSetReady  uint8 = 0x20
	ringing       uint8 = 0x40
	carrierDetect uint8 = 0x80
)

// registers is the chip's state. Bytes leave at once, whatever the baud rate.
type registers struct {
	received     bus.FIFO
	lastReceived uint8 // without FIFOs it stays readable
	divisor      [2]uint8
	enabled      uint8
	lineControl  uint8
	modemControl uint8
	scratch      uint8
	fifos        bool
	trigger      int // how many bytes in the FIFO interrupt at once
	overrun      bool
	timedOut     bool // fewer have waited there for four characters' time
	fromOutside  bool // received holds a byte that came over the line
	sent         bool // the transmitter has emptied, and the guest has not been told
}

func (u *registers) cause() uint8 {
	receives := u.enabled&interruptOnReceive != 0 && u.received.Len() > 0
	switch {
	case u.enabled&interruptOnError != 0 && u.overrun:
		return causeError
	case receives && (!u.fifos || u.received.Len() >= u.trigger):
		return causeReceived
	case receives && u.timedOut:
		return causeTimeout
	case u.enabled&interruptOnTransmit != 0 && u.sent:
		return causeSent
	}
	return noCause
}

// ready reports whether a byte from outside could arrive now.
func (u *registers) ready() bool { return u.received.Len() == 0 && u.modemControl&loopback == 0 }

// isData reports whether a register is the receiver's and the transmitter's, and not the divisor's low byte.
func (u *registers) isData(register uint16) bool {
	return register == dataRegister && u.lineControl&divisorLatch == 0
}

// characterTime is how long a byte takes on the line, with its start, parity and stop bits.
func (u *registers) characterTime() bus.Time {
	const fastestBaud, shortestFrame = 115200, 1 + 5 + 1
	divisor := uint64(u.divisor[1])<<8 | uint64(u.divisor[0])
	bits := shortestFrame + uint64(u.lineControl&wordLength)
	bits += bus.BitIf[uint64](u.lineControl&twoStopBits != 0, 1)
	bits += bus.BitIf[uint64](u.lineControl&parityBit != 0, 1)
	return bus.TimeOfPulse(bits*max(divisor, 1), fastestBaud)
}

// receive loses the new byte if the FIFO is full, and the old one if there is no FIFO.
func (u *registers) receive(b uint8) {
	if !u.fifos && u.received.Len() > 0 {
		u.received.Pop()
		u.overrun = true
	}
	u.overrun = u.overrun || u.received.Room() == 0
	u.received.Push(b)
	u.lastReceived = b
}

func (u *registers) read(register uint16) uint8 {
	if register <= enableRegister && u.lineControl&divisorLatch != 0 {
		return u.divisor[register]
	}
	switch register {
	case dataRegister:
		return u.readData()
	case enableRegister:
		return u.enabled
	case causeRegister:
		cause := u.cause()
		u.sent = u.sent && cause != causeSent
		return cause | bus.BitIf(u.fifos, fifosShown)
	case lineControlRegister:
		return u.lineControl
	case modemControlRegister:
		return u.modemControl
	case lineStatusRegister:
		status := transmitterEmpty | bus.BitIf(u.received.Len() > 0, dataReady) | bus.BitIf(u.overrun, overrunError)
		u.overrun = false
		return status
	case modemStatusRegister:
		return u.modemStatus()
	}
	return u.scratch
}

func (u *registers) readData() uint8 {
	u.fromOutside = false
	u.timedOut = false
	oldest := u.received.Pop()
	if u.fifos {
		return oldest
	}
	return u.lastReceived
}

// modemStatus has no bits for changes, as in QEMU: only loopback could set them.
func (u *registers) modemStatus() uint8 {
	if u.modemControl&loopback == 0 {
		return carrierDetect | dataSetReady | clearToSend
	}
	wire := func(output, input uint8) uint8 { return bus.BitIf(u.modemControl&output != 0, input) }
	return wire(requestToSend, clearToSend) | wire(terminalReady, dataSetReady) | wire(out1, ringing) | wire(out2, carrierDetect)
}

// write reports whether v goes out on the line.
func (u *registers) write(register uint16, v uint8) (transmit bool) {
	if register <= enableRegister && u.lineControl&divisorLatch != 0 {
		u.divisor[register] = v
		return false
	}
	switch register {
	case dataRegister:
		u.sent = true
		if u.modemControl&loopback == 0 {
			return true
		}
		u.receive(v)
	case enableRegister:
		u.sent = u.sent || v&^u.enabled&interruptOnTransmit != 0
		u.enabled = v & enableBits
	case causeRegister:
		u.controlFIFOs(v)
	case lineControlRegister:
		u.lineControl = v
	case modemControlRegister:
		u.modemControl = v & controlBits
	case scratchRegister:
		u.scratch = v
	}
	return false
}

func (u *registers) controlFIFOs(v uint8) {
	on := v&fifosOn != 0
	if on != u.fifos {
		v |= clearReceiver | clearTransmitter
	}
	u.fifos = on
	u.trigger = [...]int{1, 4, 8, 14}[v>>triggerShift]
	u.sent = u.sent || v&clearTransmitter != 0
	if v&clearReceiver != 0 {
		u.received = bus.FIFO{}
		u.timedOut = false
		u.fromOutside = false
	}
}
