package qemu

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// codeReach is how many bytes of code are read on each side of the next instruction.
const codeReach = 32

// Places in the BIOS's data area.
const (
	keyPointers = 0x41A
	tickCount   = 0x46C
	waitFlag    = 0x4A0
)

// observation is the machine as it was found at its last stop. Its registers are the first processor's.
type observation struct {
	registers emu.Registers
	hiddenState
	processors []hiddenState
	vectors    []byte
	code       []byte // around the next instruction, unless that is in the shim
	pciAddress uint32

	maskedIRQs                    uint16 // at the PICs
	routedIRQs                    uint16 // those of the keyboard and COM1 that the I/O APIC passes on
	apicTimerUnmasked             bool   // known only if the processor spins or halts
	hpetRuns                      bool
	clockIRQs, mouseIRQs, diskUse uint64 // counts since QEMU started

	// The shim tells these of the time since the stop before.
	polls                    int
	polledBuffer, calledDisk bool
	calledSerial             bool // since the last byte
	sleepsAtPolls            bool

	keyUnread          bool // in the keyboard controller
	keyBuffered        bool // in the BIOS
	biosWaits, blocked bool // in INT 15h for a time, and in INT 16h for a key
}

// observe reads all that decides what is done next. No read changes what the guest would see.
func (p *PC) observe() {
	const keyboardStatus, secondPICMask, hpetConfiguration = 0x64, 0xA1, 0xFED00010
	var s observation
	var b batch
	polls, calls := p.shim.port("POLLS_PORT"), p.shim.port("CALLS_PORT")
	p.addProcessors(&b, &s)
	b.add(in32(powerTimerPort), p.advanceTo)
	b.add(peek(0, len(p.vectors)), func(reply string) { s.vectors = bytesOf(reply) })
	b.memory(keyPointers, 4, func(v uint64) { s.keyBuffered = v>>16 != v&0xFFFF })
	b.memory(waitFlag, 1, func(v uint64) { s.biosWaits = v&1 != 0 })
	b.memory(hpetConfiguration, 4, func(v uint64) { s.hpetRuns = v&1 != 0 })
	b.add(in32(pciAddress), func(reply string) { s.pciAddress = portValue(reply) })
	b.port(picMask, func(v uint8) { s.maskedIRQs |= uint16(v) })
	b.port(secondPICMask, func(v uint8) { s.maskedIRQs |= uint16(v) << 8 })
	b.port(keyboardStatus, func(v uint8) { s.keyUnread = v&1 != 0 })
	b.port(polls, func(v uint8) { s.polls = int(v) })
	b.port(calls, func(v uint8) {
		s.polledBuffer = int64(v)&p.shim.symbols["CALLED_BUFFER"] != 0
		s.calledDisk = int64(v)&p.shim.symbols["CALLED_DISK"] != 0
	})
	b.port(p.shim.port("SERIAL_PORT"), func(v uint8) { s.calledSerial = v != 0 })
	b.port(p.shim.port("SLEEP_PORT"), func(v uint8) { s.sleepsAtPolls = v != 0 })
	b.add(out8(polls, 0), nil)
	b.add(out8(calls, 0), nil)
	b.add(humanCommand("info irq"), func(reply string) {
		s.clockIRQs = sumAfter(reply, "\n 8: ", 1)
		s.mouseIRQs = sumAfter(reply, "\n12: ", 1)
	})
	b.add(humanCommand("info blockstats"), func(reply string) {
		s.diskUse = sumAfter(reply, " rd_operations=", -1) + sumAfter(reply, " wr_operations=", -1)
	})
	var selected uint64
	b.memory(ioAPICSelect, 4, func(v uint64) { selected = v })
	b.run(p.stub)

	pc := s.registers.PC
	s.blocked = !s.keyBuffered && (pc == p.label("keyboard.blocked") || s.halted && pc == p.label("keyboard.asleep"))
	if !s.blocked {
		s.code = p.codeAround(pc)
	}
	s.routedIRQs = p.readIOAPIC(selected)
	if s.interruptible() && s.stuck() {
		s.apicTimerUnmasked = p.apicTimerUnmasked()
	}
	if p.err == nil {
		p.seen = s
		p.seenAt = time.Now()
	}
}

// addProcessors asks for the registers. After a breakpoint the stub would answer for the processor that met it.
func (p *PC) addProcessors(b *batch, s *observation) {
	if p.processors > 1 {
		b.add("Hg1", nil)
		b.add("Hc1", nil)
	}
	b.add("g", func(reply string) { s.registers = p.stub.registersOf(reply) })
	b.add(humanCommand("info registers -a"), func(reply string) {
		s.processors = parseProcessors(reply)
		s.hiddenState = s.processors[0]
		s.registers.PC = s.linear(s.registers.IP)
	})
}

// codeAround reads the halves apart, since either may lie in a page that is not mapped.
func (p *PC) codeAround(pc uint64) []byte {
	replies := p.stub.ask(linearAddresses, peek(pc-codeReach, codeReach), peek(pc, codeReach), physicalAddresses)
	code := make([]byte, 2*codeReach)
	copy(code, bytesOf(replies[1]))
	copy(code[codeReach:], bytesOf(replies[2]))
	return code
}

func (p *PC) apicTimerUnmasked() bool {
	_, rest, _ := strings.Cut(p.stub.must(humanCommand("info lapic"))[0], "LVTT")
	word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	entry, err := strconv.ParseUint(word, 0, 32)
	return err == nil && entry&entryMasked == 0
}

// sumAfter adds up the decimal numbers that follow a label: the first few, or all if most is negative.
func sumAfter(text, label string, most int) (sum uint64) {
	parts := strings.Split(text, label)[1:]
	if most >= 0 {
		parts = parts[:min(len(parts), most)]
	}
	for _, part := range parts {
		digits := len(part) - len(strings.TrimLeft(part, "0123456789"))
		n, _ := strconv.ParseUint(part[:digits], 10, 64) // no number adds nothing
		sum += n
	}
	return sum
}

func (p *PC) atLabel(name string) bool { return p.seen.registers.PC == p.label(name) }

func (s *observation) interruptible() bool { return s.registers.Flags&flagInterrupt != 0 }

// allHalted reports whether no processor runs.
func (s *observation) allHalted() bool {
	return !slices.ContainsFunc(s.processors, func(h hiddenState) bool { return !h.halted })
}

// othersParked reports whether only the first processor can ever run again by itself.
func (s *observation) othersParked() bool {
	return len(s.processors) <= 1 || !slices.ContainsFunc(s.processors[1:], func(h hiddenState) bool { return !h.halted || h.interruptsOn })
}

// stuck reports whether the processor halts or jumps round a loop that does nothing else.
func (s *observation) stuck() bool {
	const longestLoop = 6
	at := codeReach
	for range longestLoop {
		if at < 0 || at >= len(s.code) {
			break
		}
		in, err := x86.Decode(s.code[at:], s.mode)
		at += int(in.Len)
		switch {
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
func (s *observation) pollsKeyboard() bool {
	const inFromDX, inFromPort, data, status = 0xEC, 0xE4, 0x60, 0x64
	port := uint16(s.registers.DX)
	throughDX := (port == data || port == status) && bytes.IndexByte(s.code, inFromDX) >= 0
	directly := bytes.Contains(s.code, []byte{inFromPort, data}) || bytes.Contains(s.code, []byte{inFromPort, status})
	return !s.halted && (throughDX || directly && s.registers.CS != biosSegment)
}

// pollsSerial reports whether the guest, or the BIOS for it, is reading the status of COM1.
func (s *observation) pollsSerial() bool {
	inBIOS := s.calledSerial && s.registers.CS == biosSegment
	return !s.halted && !s.blocked && (inBIOS || uint16(s.registers.DX) == com1+uartLineStatus)
}

// The interrupt lines that can wake a guest.
const (
	irqTimer    = 0
	irqKeyboard = 1
	irqCascade  = 2
	irqSerial   = 4
	irqMouse    = 12

	picCommand, picMask = 0x20, 0x21
	biosSegment         = 0xF000
)

// hooked reports whether the guest's own code runs for an interrupt.
func (p *PC) hooked(vector int) bool {
	s := &p.seen
	return !realMode(&s.registers) || len(s.vectors) != len(p.vectors) || [4]byte(s.vectors[4*vector:]) != [4]byte(p.vectors[4*vector:])
}

func (s *observation) unmasked(irq int) bool { return s.maskedIRQs&(1<<irq) == 0 }
func (s *observation) routed(irq int) bool   { return s.routedIRQs&(1<<irq) != 0 }

// handles reports whether one of the first eight lines leads to the guest's own code.
func (p *PC) handles(irq int) bool {
	const firstVector, userTick = 8, 0x1C
	return p.seen.routed(irq) || p.seen.unmasked(irq) && (p.hooked(firstVector+irq) || irq == irqTimer && p.hooked(userTick))
}

// takes is handles, with interrupts on. A kernel that has routed the line is trusted to switch them on again.
func (p *PC) takes(irq int) bool {
	s := &p.seen
	canRun := !s.halted || !s.othersParked()
	return p.handles(irq) && (s.interruptible() || s.routed(irq) && canRun && !s.stuck())
}

// timerMayWake reports whether the guest has a handler for any timer.
func (p *PC) timerMayWake() bool {
	const clockVector, alarmVector = 0x70, 0x4A
	byClock := p.seen.unmasked(irqCascade) && (p.hooked(clockVector) || p.hooked(alarmVector))
	return p.handles(irqTimer) || byClock || p.guestHasIOAPIC || p.seen.apicTimerUnmasked
}
