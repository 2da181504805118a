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
	k.controller = controller{commandByte: keyboardInterrupts | mouseInterrupts, data: ps2Acknowledge, outputPort: 0xCF}
}

// ClearA20 clears that bit of the output port, as a BIOS leaves it that never opened the gate.
func (k *I8042) ClearA20() { k.outputPort &^= outputA20 }

// Line is the keyboard's.
func (k *I8042) Line() *bus.Line { return k.keyboardLine }

// Ready reports whether a key pressed now would go straight to the guest.
func (k *I8042) Ready() bool { return k.ready() }

// Move presses or releases a key.
func (k *I8042) Move(key keys.Key, released bool) {
	k.keyboard.send(key, released, k.commandByte&translateToSet1 != 0)
	k.update()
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
	value := k.readData()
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
	k.writeData(v)
	k.written()
}

func (k *I8042) writeCommandPort(_ uint16, v uint8) {
	k.writeCommand(v)
	k.written()
}

func (k *I8042) written() {
	k.update()
	k.bus.Idle.Commanded(bus.Keyboard)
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
