package i8042

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Commands of the mouse's own.
const (
	scaleLinear   = 0xE6
	scaleDouble   = 0xE7
	setResolution = 0xE8
	reportStatus  = 0xE9
	streamMode    = 0xEA
	readPacket    = 0xEB
	endWrapMode   = 0xEC
	wrapMode      = 0xEE
	remoteMode    = 0xF0
)

// Bits of the first byte of its status.
const (
	statusRight   uint8 = 0x01
	statusMiddle  uint8 = 0x02
	statusLeft    uint8 = 0x04
	statusDoubled uint8 = 0x10
	statusEnabled uint8 = 0x20
	statusRemote  uint8 = 0x40
)

// Bits of the first byte of a packet, above the buttons.
const (
	packetMark uint8 = 0x08
	packetLeft uint8 = 0x10
	packetDown uint8 = 0x20
)

// Identities. A driver asks for a wheel by setting three sample rates in a row.
const (
	plainMouse    = 0
	wheelMouse    = 3 // IntelliMouse: 200, 100, 80
	explorerMouse = 4 // IntelliMouse Explorer: 200, 200, 80
)

// mouse is a PS/2 mouse with a wheel. As in QEMU, resolution and scaling do not change what it reports.
type mouse struct {
	mouseSettings
	output   bus.FIFO
	last     bus.FIFO // the last packet or answer, for a resend
	awaiting uint8    // the command whose parameter comes next
	wraps    bool     // it sends each byte back
	identity uint8
	rates    [3]uint8 // the last ones that were set

	buttons    keys.Button
	movement   keys.Mouse
	unreported bool
}

type mouseSettings struct {
	enabled, remote, doubled bool
	resolution, rate         uint8
}

var defaultMouse = mouseSettings{resolution: 2, rate: 100}

func (m *mouse) on() bool { return (m.enabled || m.remote) && !m.wraps }

func (m *mouse) ready() bool { return m.output.Len() == 0 && m.awaiting == 0 && !m.unreported }

func (m *mouse) move(event keys.Mouse, released bool) {
	m.buttons &^= event.Button
	m.buttons |= bus.BitIf(!released, event.Button)
	m.movement = event
	m.unreported = true
	if !m.remote {
		m.sendPacket()
	}
}

func (m *mouse) sendPacket() {
	dx, up, wheel := m.movement.DX, -m.movement.DY, uint8(m.movement.Wheel)
	packet := []uint8{packetMark | uint8(m.buttons) | bus.BitIf(dx < 0, packetLeft) | bus.BitIf(up < 0, packetDown), uint8(dx), uint8(up)}
	switch m.identity {
	case wheelMouse:
		packet = append(packet, wheel)
	case explorerMouse:
		packet = append(packet, wheel&0x0F) // two more buttons are above it
	}
	m.send(packet...)
	m.movement = keys.Mouse{}
	m.unreported = false
}

func (m *mouse) send(bytes ...uint8) {
	m.last = bus.FIFO{}
	m.last.Push(bytes...)
	m.output.Push(bytes...)
}

func (m *mouse) write(v uint8) {
	command := m.awaiting
	m.awaiting = 0
	switch {
	case v == reset:
		*m = mouse{mouseSettings: defaultMouse, buttons: m.buttons}
		m.send(acknowledge, passedTest, plainMouse)
	case m.wraps && v != endWrapMode:
		m.send(v)
	case command == setResolution:
		m.resolution = v
		m.send(acknowledge)
	case command == setRate:
		m.setRate(v)
		m.send(acknowledge)
	case v == resend:
		for again := m.last; again.Len() > 0; {
			m.output.Push(again.Pop())
		}
	case m.configure(v):
		m.send(acknowledge)
		m.answer(v)
	default:
		m.output.Push(resend)
	}
}

// configure does what a command changes, and reports whether there is such a command.
func (m *mouse) configure(command uint8) bool {
	switch command {
	case scaleLinear, scaleDouble:
		m.doubled = command == scaleDouble
	case setResolution, setRate:
		m.awaiting = command
	case streamMode, remoteMode:
		m.remote = command == remoteMode
	case endWrapMode, wrapMode:
		m.wraps = command == wrapMode
	case enable, disable:
		m.enabled = command == enable
	case setDefaults:
		m.mouseSettings = defaultMouse
	case reportStatus, readPacket, identify:
	default:
		return false
	}
	if !m.remote {
		m.movement = keys.Mouse{}
		m.unreported = false
	}
	return true
}

// answer sends what follows the acknowledgement of a command.
func (m *mouse) answer(command uint8) {
	switch command {
	case reportStatus:
		m.send(m.status(), m.resolution, m.rate)
	case readPacket:
		m.sendPacket()
	case identify:
		m.send(m.identity)
	}
}

func (m *mouse) status() uint8 {
	held := func(button keys.Button, bit uint8) uint8 { return bus.BitIf(m.buttons&button != 0, bit) }
	return held(keys.LeftButton, statusLeft) | held(keys.MiddleButton, statusMiddle) | held(keys.RightButton, statusRight) |
		bus.BitIf(m.doubled, statusDoubled) | bus.BitIf(m.enabled, statusEnabled) | bus.BitIf(m.remote, statusRemote)
}

func (m *mouse) setRate(rate uint8) {
	m.rate = rate
	m.rates = [3]uint8{m.rates[1], m.rates[2], rate}
	switch m.rates {
	case [3]uint8{200, 100, 80}:
		m.identity = wheelMouse
	case [3]uint8{200, 200, 80}:
		m.identity = explorerMouse
	}
}
