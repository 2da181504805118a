package i8042

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of the controller's command byte.
const (
	keyboardInterrupts = 0x01
	mouseInterrupts    = 0x02
	systemFlag         = 0x04
	keyboardDisabled   = 0x10
	mouseDisabled      = 0x20
	translateToSet1    = 0x40
)

// Bits of the controller's output port.
const (
	outputRunning = 0x01 // clearing it resets the machine
	outputA20     = 0x02
)

// controller is the keyboard controller, with the keyboard and a mouse that never moves.
type controller struct {
	keyboard ps2Keyboard
	mouse    ps2Mouse
	replies  bus.FIFO // from the controller itself

	commandByte uint8
	awaiting    uint8 // the command whose parameter comes next
	data        uint8 // stays readable after it has been taken
	full        bool
	fromMouse   bool
	wroteData   bool

	// The board is told of the output port after each write to it.
	outputPort  uint8
	wroteOutput bool
}

func (k *controller) keyboardIRQ() bool {
	return k.full && !k.fromMouse && k.commandByte&keyboardInterrupts != 0
}

func (k *controller) mouseIRQ() bool {
	return k.full && k.fromMouse && k.commandByte&mouseInterrupts != 0
}

// refill moves the next waiting byte to the output buffer.
func (k *controller) refill() {
	switch {
	case k.full:
	case k.replies.Len() > 0:
		k.data, k.full, k.fromMouse = k.replies.Pop(), true, false
	case k.keyboard.output.Len() > 0 && k.commandByte&keyboardDisabled == 0:
		k.data, k.full, k.fromMouse = k.keyboard.output.Pop(), true, false
	case k.mouse.output.Len() > 0:
		k.data, k.full, k.fromMouse = k.mouse.output.Pop(), true, true
	}
}

// ready reports whether a key pressed now would go straight to the guest.
func (k *controller) ready() bool {
	return !k.full && k.commandByte&keyboardDisabled == 0 && !k.keyboard.disabled && k.keyboard.awaiting == 0
}

func (k *controller) status() uint8 {
	const unlocked = 0x10
	return bus.BitIf[uint8](k.full, 0x01) | k.commandByte&systemFlag | bus.BitIf[uint8](!k.wroteData, 0x08) | unlocked | bus.BitIf[uint8](k.full && k.fromMouse, 0x20)
}

func (k *controller) readData() uint8 {
	k.full = false
	return k.data
}

func (k *controller) writeCommand(command uint8) {
	k.awaiting, k.wroteData = 0, false
	switch command {
	case 0x20:
		k.replies.Push(k.commandByte)
	case 0x60, 0xD1, 0xD2, 0xD3, 0xD4:
		k.awaiting = command
	case 0xA7:
		k.commandByte |= mouseDisabled
	case 0xA8:
		k.commandByte &^= mouseDisabled
	case 0xA9, 0xAB: // interface tests
		k.replies.Push(0)
	case 0xAA: // self test
		k.replies.Push(0x55)
	case 0xAD:
		k.commandByte |= keyboardDisabled
	case 0xAE:
		k.commandByte &^= keyboardDisabled
	case 0xC0: // input port
		k.replies.Push(0x80)
	case 0xD0:
		k.replies.Push(k.outputPort)
	case 0xDD, 0xDF:
		k.outputPort, k.wroteOutput = k.outputPort&^outputA20|command&outputA20, true
	default:
		if command&0xF1 == 0xF0 { // pulse the reset line
			k.outputPort, k.wroteOutput = k.outputPort&^outputRunning, true
		}
	}
}

func (k *controller) writeData(v uint8) {
	command := k.awaiting
	k.awaiting, k.wroteData = 0, true
	switch command {
	case 0x60:
		k.commandByte = v
	case 0xD1:
		k.outputPort, k.wroteOutput = v, true
	case 0xD2:
		k.replies.Push(v)
	case 0xD3:
		k.mouse.output.Push(v)
	case 0xD4:
		k.commandByte &^= mouseDisabled
		k.mouse.write(v)
	default:
		k.commandByte &^= keyboardDisabled
		k.keyboard.write(v, k.commandByte&translateToSet1 != 0)
	}
}
