package bios

import "example.com/bootlab/emu/internal/cpu"

const mouseVector = 0x74

// Subfunctions of INT 15h function C2h.
const (
	mouseSwitch = iota
	mouseReset
	mouseSetRate
	mouseSetResolution
	mouseIdentify
	mouseInitialise
	mouseStatusOrScaling
	mouseSetHandler
)

// Their statuses.
const (
	mouseOK          = 0x00
	mouseBadFunction = 0x01
	mouseBadInput    = 0x02
	mouseBadPacket   = 0x03
	mouseNoHandler   = 0x05
)

// The mouse's fields, as offsets in the extended data area.
const (
	mouseHandlerAt = 0x22
	mouseCountAt   = 0x26 // of the bytes of this packet so far
	mouseFlagsAt   = 0x27
	mousePacketAt  = 0x28
	mouseFieldsEnd = 0x30

	mouseHasHandler = 0x80 // in the flags
	mousePacketSize = 3
)

func (b *BIOS) extendedField(offset uint16) uint64 {
	return linear(b.mem.Read16(extendedSegment), offset)
}

func (b *BIOS) hasMouseHandler() bool {
	return b.mem.Read8(b.extendedField(mouseFlagsAt))&mouseHasHandler != 0
}

func (b *BIOS) mouseFunction(r *Regs) uint8 {
	const finestResolution = 3
	rates := [...]uint8{10, 20, 40, 60, 80, 100, 200}
	function, choice := r.A.L(), r.B.H()
	switch {
	case function == mouseSwitch && choice == 0:
		b.commandMouse(ps2Disable)
	case function == mouseSwitch && choice == 1 && !b.hasMouseHandler():
		return mouseNoHandler
	case function == mouseSwitch && choice == 1:
		b.commandMouse(ps2Enable)
	case function == mouseInitialise && choice != mousePacketSize:
		return mouseBadPacket
	case function == mouseInitialise:
		b.mem.Write8(b.extendedField(mouseFlagsAt), mousePacketSize)
		b.resetMouse(r)
	case function == mouseReset:
		b.resetMouse(r)
	case function == mouseSetRate && int(choice) < len(rates):
		b.commandMouse(ps2SetRate, rates[choice])
	case function == mouseSetResolution && choice <= finestResolution:
		b.commandMouse(ps2SetResolution, choice)
	case function == mouseSetRate, function == mouseSetResolution:
		return mouseBadInput
	case function == mouseIdentify:
		r.B.setH(b.commandMouse(ps2Identify)[0])
	case function == mouseStatusOrScaling && choice == 0:
		status := b.commandMouse(ps2Status)
		r.B.setL(status[0])
		r.C.setL(status[1])
		r.D.setL(status[2])
	case function == mouseStatusOrScaling && choice <= 2:
		b.commandMouse(ps2ScaleLinear + choice - 1)
	case function == mouseSetHandler:
		b.setMouseHandler(uint32(r.ES)<<16 | uint32(r.B.X()))
	default:
		b.unsupportedSubfunction()
		return mouseBadFunction
	}
	return mouseOK
}

func (b *BIOS) resetMouse(r *Regs) {
	answer := b.commandMouse(ps2Reset)
	r.B.setL(answer[0]) // it has passed its test
	r.B.setH(answer[1]) // its identity
}

func (b *BIOS) setMouseHandler(pointer uint32) {
	if pointer == 0 && b.hasMouseHandler() {
		b.commandMouse(ps2Disable)
	}
	b.setBits(b.extendedField(mouseFlagsAt), mouseHasHandler, pointer != 0)
	b.mem.Write32(b.extendedField(mouseHandlerAt), pointer)
}

// mouseInterrupt takes a byte. After a packet's last, the ROM pushes AX, BX, CX and DX and calls the guest's handler.
func (b *BIOS) mouseInterrupt() {
	const mouseByte = kbcFull | kbcFromMouse
	if b.board.ReadPort(kbcCommand)&mouseByte != mouseByte {
		return
	}
	value := b.board.ReadPort(kbcData)
	if !b.hasMouseHandler() {
		return
	}
	packet := b.extendedField(mousePacketAt)
	count := b.mem.Read8(b.extendedField(mouseCountAt)) % mousePacketSize
	b.mem.Write8(packet+uint64(count), value)
	count = (count + 1) % mousePacketSize
	b.mem.Write8(b.extendedField(mouseCountAt), count)
	if count != 0 {
		return
	}
	c := b.cpu
	c.SetReg16(cpu.AX, uint16(b.mem.Read8(packet)))
	c.SetReg16(cpu.BX, uint16(b.mem.Read8(packet+1)))
	c.SetReg16(cpu.CX, uint16(b.mem.Read8(packet+2)))
	c.SetReg16(cpu.DX, 0)
	c.LoadSegment(cpu.DS, b.mem.Read16(extendedSegment))
	c.IP = callMouse
}
