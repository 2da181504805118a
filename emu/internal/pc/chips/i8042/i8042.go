// Package i8042 is the keyboard controller, with the PS/2 keyboard and mouse behind it.
package i8042

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

const (
	dataPort    = 0x60
	commandPort = 0x64
	keyboardIRQ = 1
	mouseIRQ    = 12
)

// I8042 is the controller with its devices.
type I8042 struct {
	controller
	bus                     *bus.Bus
	keyboardLine, mouseLine *bus.Line
}

func New() *I8042 { return &I8042{} }

func (k *I8042) Attach(b *bus.Bus) {
	k.bus = b
	b.MapPorts(bus.Ports{Base: dataPort, Count: 1, Read8: k.readDataPort, Write8: k.writeDataPort})
	b.MapPorts(bus.Ports{Base: commandPort, Count: 1, Read8: k.readStatusPort, Write8: k.writeCommandPort})
	k.keyboardLine = b.AddLine(keyboardIRQ)
	k.mouseLine = b.AddLine(mouseIRQ)
	bus.Keep(b, &k.controller)
}

func (k *I8042) Reset() {
	k.controller = controller{
		keyboard:    keyboard{set: defaultSet},
		mouse:       mouse{mouseSettings: defaultMouse},
		commandByte: keyboardInterrupts | mouseInterrupts,
		outputPort:  outputLines | outputA20 | outputRunning,
	}
}

// ClearA20 clears that bit of the output port, as a BIOS leaves it that never opened the gate.
func (k *I8042) ClearA20() { k.outputPort &^= outputA20 }

// Line is the keyboard's.
func (k *I8042) Line() *bus.Line { return k.keyboardLine }

// Ready reports whether a key pressed now would go straight to the guest.
func (k *I8042) Ready() bool {
	return !k.full && k.commandByte&keyboardDisabled == 0 && !k.keyboard.disabled && k.keyboard.awaiting == 0
}

// Move presses or releases a key.
func (k *I8042) Move(key keys.Key, released bool) {
	k.keyboard.move(key, released)
	k.update()
}

// MousePort is the controller as the mouse's user sees it.
type MousePort struct{ k *I8042 }

// Mouse returns the second port.
func (k *I8042) Mouse() MousePort { return MousePort{k} }

// On reports whether the guest has told the mouse to report.
func (p MousePort) On() bool { return p.k.mouse.on() }

// Interrupts reports whether a packet would reach a handler.
func (p MousePort) Interrupts() bool { return p.raisesLine() && p.k.mouseLine.Passes() }

// InterruptsAfterTick reports whether a packet would have to wait for the end of the timer's handler.
func (p MousePort) InterruptsAfterTick() bool {
	const tickIRQ = 0
	return p.raisesLine() && p.k.bus.InService(tickIRQ)
}

func (p MousePort) raisesLine() bool {
	k := p.k
	return k.mouse.on() && !k.mouse.remote && k.commandByte&mouseInterrupts != 0
}

// Ready reports whether a packet sent now would go straight to the guest.
func (p MousePort) Ready() bool {
	k := p.k
	return !k.full && k.commandByte&mouseDisabled == 0 && k.mouse.ready()
}

// Move has the mouse report an event.
func (p MousePort) Move(event keys.Mouse, released bool) {
	p.k.mouse.move(event, released)
	p.k.update()
}

func (k *I8042) update() {
	k.refill()
	k.keyboardLine.SetOrWithdraw(k.keyboardIRQ())
	k.mouseLine.Set(k.mouseIRQ())
}

func (k *I8042) readStatusPort(uint16) uint8 {
	status := k.status()
	if !k.full {
		k.bus.Idle.Polled(bus.Keyboard)
	}
	return status
}

func (k *I8042) readDataPort(uint16) uint8 {
	wasFull := k.full
	value := k.data
	k.full = false
	k.showBuffer()
	// The lines fall, so that the next byte makes an edge.
	k.keyboardLine.SetOrWithdraw(false)
	k.mouseLine.Set(false)
	k.update()
	if wasFull {
		k.bus.Idle.Changed()
	} else {
		k.bus.Idle.Polled(bus.Keyboard)
	}
	return value
}

func (k *I8042) writeDataPort(_ uint16, v uint8) {
	input := bus.Keyboard
	switch {
	case k.awaiting != toMouse:
	case v == readPacket && k.mouse.remote:
		k.bus.Idle.Polled(bus.Mouse)
	default:
		input = bus.Mouse
	}
	k.writeData(v)
	k.written(input)
}

func (k *I8042) writeCommandPort(_ uint16, v uint8) {
	k.writeCommand(v)
	k.written(bus.Keyboard)
}

func (k *I8042) written(input bus.Input) {
	k.update()
	k.bus.Idle.Commanded(input)
	if !k.wroteOutput {
		return
	}
	k.wroteOutput = false
	k.bus.SetA20(k.outputPort&outputA20 != 0)
	if k.outputPort&outputRunning == 0 {
		k.outputPort |= outputRunning
		k.bus.RequestReset()
	}
}
