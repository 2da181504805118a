package bios

// The keyboard controller's ports, and bits of its status.
const (
	kbcData    = 0x60
	kbcCommand = 0x64

	kbcFull      = 0x01
	kbcFromMouse = 0x20
)

// Its commands.
const (
	kbcReadMode   = 0x20
	kbcWriteMode  = 0x60
	kbcSelfTest   = 0xAA
	kbcAsKeyboard = 0xD2
	kbcToMouse    = 0xD4
)

// Bits of its command byte.
const (
	keyboardIRQOn = 0x01
	mouseIRQOn    = 0x02
	mousePortOff  = 0x20
	translateKeys = 0x40
)

// Commands of PS/2 devices.
const (
	ps2ScaleLinear   = 0xE6
	ps2SetResolution = 0xE8
	ps2Status        = 0xE9
	ps2Identify      = 0xF2
	ps2SetRate       = 0xF3
	ps2Enable        = 0xF4
	ps2Disable       = 0xF5
	ps2Reset         = 0xFF
)

func (b *BIOS) setUpKeyboard() {
	b.setControllerMode(translateKeys | mousePortOff)
	b.board.WritePort(kbcCommand, kbcSelfTest)
	b.board.ReadPort(kbcData)
	b.board.WritePort(kbcData, ps2Enable)
	b.board.ReadPort(kbcData)
	b.setControllerMode(translateKeys | mousePortOff | keyboardIRQOn)
}

func (b *BIOS) setControllerMode(mode uint8) { b.writePorts(kbcCommand, kbcWriteMode, kbcData, mode) }

// drainController takes all that the controller has to give.
func (b *BIOS) drainController() (fromKeyboard, fromMouse []uint8) {
	for {
		status := b.board.ReadPort(kbcCommand)
		switch {
		case status&kbcFull == 0:
			return fromKeyboard, fromMouse
		case status&kbcFromMouse != 0:
			fromMouse = append(fromMouse, b.board.ReadPort(kbcData))
		default:
			fromKeyboard = append(fromKeyboard, b.board.ReadPort(kbcData))
		}
	}
}

// commandMouse sends a command with its parameter, and returns what follows the last acknowledgement.
// Scan codes that stood in the way are put back.
func (b *BIOS) commandMouse(command ...uint8) (answer [3]uint8) {
	scanCodes, _ := b.drainController()
	b.board.WritePort(kbcCommand, kbcReadMode)
	mode := b.board.ReadPort(kbcData)
	b.setControllerMode(mode &^ (mouseIRQOn | mousePortOff))
	b.drainController()
	for _, v := range command {
		b.writePorts(kbcCommand, kbcToMouse, kbcData, v)
		_, bytes := b.drainController()
		copy(answer[:], bytes[min(1, len(bytes)):])
	}
	switch command[0] {
	case ps2Enable:
		mode = mode&^mousePortOff | mouseIRQOn
	case ps2Disable:
		mode = mode&^mouseIRQOn | mousePortOff
	}
	b.setControllerMode(mode)
	for _, code := range scanCodes {
		b.writePorts(kbcCommand, kbcAsKeyboard, kbcData, code)
	}
	b.mem.Write8(b.extendedField(mouseCountAt), 0)
	return answer
}
