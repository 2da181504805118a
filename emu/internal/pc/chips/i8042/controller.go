package i8042

import "example.com/bootlab/emu/internal/pc/bus"

// Bits of the status register.
const (
	outputFull   uint8 = 0x01
	statusSystem uint8 = 0x04
	lastCommand  uint8 = 0x08 // the chip clears it after a write of data; QEMU never does, and nor do we
	unlocked     uint8 = 0x10
	outputMouse  uint8 = 0x20
)

// Bits of the command byte.
const (
	keyboardInterrupts = 0x01
	mouseInterrupts    = 0x02
	systemFlag         = 0x04
	keyboardDisabled   = 0x10
	mouseDisabled      = 0x20
	translateToSet1    = 0x40
)

// Bits of the output port.
const (
	outputRunning        = 0x01 // clearing it resets the machine
	outputA20            = 0x02
	outputLines          = 0xCC // the clock and data lines of both devices
	outputFullBit  uint8 = 0x10
	outputMouseBit uint8 = 0x20
)

// The controller's commands.
const (
	readRAM         = 0x20 // with an address in the low five bits; the command byte is at 0
	writeRAM        = 0x60
	disableMouse    = 0xA7
	enableMouse     = 0xA8
	testMouse       = 0xA9
	testSelf        = 0xAA
	testKeyboard    = 0xAB
	disableKeyboard = 0xAD
	enableKeyboard  = 0xAE
	readInputPort   = 0xC0
	readOutputPort  = 0xD0
	writeOutputPort = 0xD1
	asKeyboard      = 0xD2
	asMouse         = 0xD3
	toMouse         = 0xD4
	closeA20        = 0xDD
	openA20         = 0xDF
	readTestInputs  = 0xE0
	pulseOutputs    = 0xF0 // those of the low four that are 0 in the command

	ramAddress = 0x1F
)

// controller is the keyboard controller, with the keyboard and the mouse.
type controller struct {
	keyboard     keyboard
	mouse        mouse
	replies      bus.FIFO // from the controller itself
	mouseReplies bus.FIFO // those that seem to come from the mouse

	commandByte uint8
	ram         [ramAddress + 1]uint8
	tested      bool  // the system flag of the status
	awaiting    uint8 // the command whose parameter comes next
	data        uint8 // stays readable after it has been taken
	full        bool
	fromMouse   bool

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
		k.fill(k.replies.Pop(), false)
	case k.mouseReplies.Len() > 0:
		k.fill(k.mouseReplies.Pop(), true)
	case k.keyboard.hasOutput() && k.commandByte&keyboardDisabled == 0:
		k.fill(k.nextFromKeyboard(), false)
	case k.mouse.output.Len() > 0 && k.commandByte&mouseDisabled == 0:
		k.fill(k.mouse.output.Pop(), true)
	}
}

func (k *controller) fill(data uint8, fromMouse bool) {
	k.data = data
	k.full = true
	k.fromMouse = fromMouse
	k.showBuffer()
}

// showBuffer drives two bits of the output port. What the guest writes there stands until the buffer next changes.
func (k *controller) showBuffer() {
	k.outputPort &^= outputFullBit | outputMouseBit
	k.outputPort |= bus.BitIf(k.full, outputFullBit) | bus.BitIf(k.full && k.fromMouse, outputMouseBit)
}

func (k *controller) nextFromKeyboard() uint8 {
	code := k.keyboard.next()
	switch {
	case k.commandByte&translateToSet1 == 0:
		return code
	case code == releasePrefix && k.keyboard.hasOutput():
		return toSet1(k.keyboard.next()) | releaseBit
	}
	return toSet1(code)
}

func (k *controller) status() uint8 {
	return bus.BitIf(k.full, outputFull) | bus.BitIf(k.tested, statusSystem) | lastCommand | unlocked | bus.BitIf(k.full && k.fromMouse, outputMouse)
}

// memory returns the byte of the controller's RAM that a command names.
func (k *controller) memory(command uint8) *uint8 {
	if command&ramAddress == 0 {
		return &k.commandByte
	}
	return &k.ram[command&ramAddress]
}

func (k *controller) writeCommand(command uint8) {
	const noFault, selfTestPassed, notInhibited = 0x00, 0x55, 0x80
	k.awaiting = 0
	switch command {
	case writeOutputPort, asKeyboard, asMouse, toMouse:
		k.awaiting = command
	case disableMouse:
		k.commandByte |= mouseDisabled
	case enableMouse:
		k.commandByte &^= mouseDisabled
	case testMouse, testKeyboard, readTestInputs:
		k.replies.Push(noFault)
	case testSelf:
		k.tested = true
		k.replies.Push(selfTestPassed)
	case disableKeyboard:
		k.commandByte |= keyboardDisabled
	case enableKeyboard:
		k.commandByte &^= keyboardDisabled
	case readInputPort:
		k.replies.Push(notInhibited)
	case readOutputPort:
		k.replies.Push(k.outputPort)
	case closeA20, openA20:
		k.setOutputPort(k.outputPort&^outputA20 | command&outputA20)
	default:
		k.writeCommandWithOperand(command)
	}
}

func (k *controller) writeCommandWithOperand(command uint8) {
	switch {
	case command&^ramAddress == readRAM:
		k.replies.Push(*k.memory(command))
	case command&^ramAddress == writeRAM:
		k.awaiting = command
	case command >= pulseOutputs && command&outputRunning == 0:
		k.setOutputPort(k.outputPort &^ outputRunning)
	}
}

func (k *controller) setOutputPort(v uint8) {
	k.outputPort = v
	k.wroteOutput = true
}

func (k *controller) writeData(v uint8) {
	command := k.awaiting
	k.awaiting = 0
	switch command {
	case 0:
		k.commandByte &^= keyboardDisabled
		k.keyboard.write(v)
	case writeOutputPort:
		k.setOutputPort(v)
	case asKeyboard:
		k.replies.Push(v)
	case asMouse:
		k.mouseReplies.Push(v)
	case toMouse:
		k.commandByte &^= mouseDisabled
		k.mouse.write(v)
	default:
		*k.memory(command) = v
		k.tested = k.tested || k.commandByte&systemFlag != 0
	}
}
