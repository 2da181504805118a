package qemu

import (
	"bytes"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// codeReach is how many bytes of code are read on each side of the next instruction.
const codeReach = 32

// sight is the machine as it was found at its last stop.
type sight struct {
	registers emu.Registers
	hiddenState
	vectors    []byte
	code       []byte // around the next instruction, unless that is in the shim
	pciAddress uint32
	maskedIRQs uint8

	exited             bool // the exit port has been written
	polled, usedDisk   bool // through the BIOS, since the stop before
	keyUnread          bool // in the keyboard controller
	keyBuffered        bool // in the BIOS
	biosWaits, blocked bool // in INT 15h for a time, and in INT 16h for a key
}

// look reads all that decides what is done next. No read changes what the guest would see.
func (p *PC) look() {
	const keyPointers, waitFlag, keyboardStatus, picMask = 0x41A, 0x4A0, 0x64, 0x21
	polled, disk := p.shim.port("POLLED_PORT"), p.shim.port("DISK_PORT")
	r := p.stub.must(
		"g", humanCommand("info registers"), peek(hpetCounter, 8), peek(0, len(p.vectors)), peek(keyPointers, 4), peek(waitFlag, 1),
		in32(pciAddress), in8(picMask), in8(p.exitPort+uartLineStatus), in8(polled), in8(disk), in8(keyboardStatus),
		out8(polled, 0), out8(disk, 0),
	)
	p.advanceTo(numberOf(r[2]))
	pointers := numberOf(r[4])
	s := sight{
		registers: p.stub.registersOf(r[0]), hiddenState: parseHiddenState(r[1]), vectors: bytesOf(r[3]),
		keyBuffered: pointers>>16 != pointers&0xFFFF, biosWaits: numberOf(r[5])&1 != 0,
		pciAddress: portValue(r[6]), maskedIRQs: uint8(portValue(r[7])), exited: portValue(r[8])&uartReceived != 0,
		polled: portValue(r[9]) != 0, usedDisk: portValue(r[10]) != 0, keyUnread: portValue(r[11])&1 != 0,
	}
	pc := s.codeBase + s.registers.IP
	if s.mode != x86.Mode64 {
		pc = uint64(uint32(pc))
	}
	s.registers.PC = pc
	s.blocked = !s.keyBuffered && (pc == p.label("keyboard.blocked") || s.halted && pc == p.label("keyboard.asleep"))
	if !s.blocked {
		// The halves are read apart, since either may lie in a page that is not mapped.
		r = p.stub.ask(linearAddresses, peek(pc-codeReach, codeReach), peek(pc, codeReach), physicalAddresses)
		s.code = make([]byte, 2*codeReach)
		copy(s.code, bytesOf(r[1]))
		copy(s.code[codeReach:], bytesOf(r[2]))
	}
	p.seen = s
}

func (s *sight) interruptible() bool { return s.registers.Flags&flagInterrupt != 0 }

// stuck reports whether the processor halts or jumps round a loop that does nothing else.
func (s *sight) stuck() bool {
	const longestLoop = 6
	at := codeReach
	for range longestLoop {
		if at < 0 || at >= len(s.code) {
			break
		}
		in, err := x86.Decode(s.code[at:], s.mode)
		switch at += int(in.Len); {
		case err != nil:
			return false
		case in.Op == x86.JMP && in.Args[0].Kind == x86.RelArg:
			at += int(in.Args[0].Value)
		case in.Op == x86.HLT && s.halted, in.Op == x86.STI && s.interruptible(), in.Op == x86.CLI && !s.interruptible():
		case in.Op != x86.NOP && in.Op != x86.PAUSE:
			return false
		}
		if at == codeReach {
			return true
		}
	}
	return false
}

// pollsKeyboard reports whether the code nearby reads the keyboard controller.
func (s *sight) pollsKeyboard() bool {
	port := uint16(s.registers.DX)
	return !s.halted && (port == 0x60 || port == 0x64) && bytes.IndexByte(s.code, 0xEC) >= 0 ||
		!s.halted && s.registers.CS != biosSegment && (bytes.Contains(s.code, []byte{0xE4, 0x60}) || bytes.Contains(s.code, []byte{0xE4, 0x64}))
}

// pollsSerial reports whether the guest, or the BIOS for it, is reading the status of COM1.
func (s *sight) pollsSerial() bool {
	return !s.halted && !s.blocked && uint16(s.registers.DX) == com1+uartLineStatus
}

// The interrupt lines that can wake a guest.
const (
	irqTimer    = 0
	irqKeyboard = 1
	irqSerial   = 4

	biosSegment = 0xF000
)

// hooked reports whether the guest's own code runs for an interrupt.
func (p *PC) hooked(vector int) bool {
	s := &p.seen
	return !realMode(&s.registers) || len(s.vectors) != len(p.vectors) || [4]byte(s.vectors[4*vector:]) != [4]byte(p.vectors[4*vector:])
}

// handles reports whether a line of the first PIC leads to the guest's own code.
func (p *PC) handles(irq int) bool {
	const userTick = 0x1C
	return p.seen.maskedIRQs&(1<<irq) == 0 && (p.hooked(8+irq) || irq == irqTimer && p.hooked(userTick))
}

// takes is handles, with interrupts on.
func (p *PC) takes(irq int) bool { return p.seen.interruptible() && p.handles(irq) }

// timerMayWake reports whether the guest has a handler for either clock.
func (p *PC) timerMayWake() bool {
	const irqCascade, clockVector, alarmVector = 2, 0x70, 0x4A
	return p.handles(irqTimer) || p.seen.maskedIRQs&(1<<irqCascade) == 0 && (p.hooked(clockVector) || p.hooked(alarmVector))
}
