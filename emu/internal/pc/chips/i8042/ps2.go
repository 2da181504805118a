package i8042

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Answers of PS/2 devices.
const (
	ps2Passed      = 0xAA
	ps2Acknowledge = 0xFA
	ps2Resend      = 0xFE
)

// ps2Keyboard is the keyboard at the far end of the cable.
type ps2Keyboard struct {
	output   bus.FIFO
	awaiting uint8 // the command whose parameter comes next
	disabled bool
	usesSet1 bool // it starts in scan code set 2
}

// send queues the scan codes of a key that moved.
func (k *ps2Keyboard) send(key keys.Key, released, translated bool) {
	if key.Extended() {
		k.output.Push(0xE0)
	}
	switch {
	case translated || k.usesSet1:
		k.output.Push(key.Set1() | bus.BitIf[uint8](released, 0x80))
	case released:
		k.output.Push(0xF0, key.Set2())
	default:
		k.output.Push(key.Set2())
	}
}

func (k *ps2Keyboard) write(v uint8, translated bool) {
	if command := k.awaiting; command != 0 {
		k.awaiting = 0
		k.output.Push(ps2Acknowledge)
		if command == 0xF0 {
			k.selectSet(v, translated)
		}
		return
	}
	switch v {
	case 0xED, 0xF0, 0xF3: // lights, scan code set, repeat rate
		k.awaiting = v
		k.output.Push(ps2Acknowledge)
	case 0xEE: // echo
		k.output.Push(v)
	case 0xF2: // identify
		k.output.Push(ps2Acknowledge, 0xAB, pick(translated, 0x41, 0x83))
	case 0xF4, 0xF5, 0xF6: // enable, disable, defaults
		k.disabled = v == 0xF5
		k.output.Push(ps2Acknowledge)
	case 0xFF:
		*k = ps2Keyboard{}
		k.output.Push(ps2Acknowledge, ps2Passed)
	default:
		k.output.Push(ps2Resend)
	}
}

// selectSet changes the scan code set or, for 0, reports it.
func (k *ps2Keyboard) selectSet(set uint8, translated bool) {
	switch {
	case set != 0:
		k.usesSet1 = set == 1
	case translated:
		k.output.Push(pick(k.usesSet1, 0x43, 0x41))
	default:
		k.output.Push(pick(k.usesSet1, 1, 2))
	}
}

// ps2Mouse answers its set-up commands, so that drivers that wait for them go on.
type ps2Mouse struct {
	output   bus.FIFO
	awaiting bool
}

func (m *ps2Mouse) write(v uint8) {
	m.output.Push(ps2Acknowledge)
	if m.awaiting {
		m.awaiting = false
		return
	}
	switch v {
	case 0xE8, 0xF3: // resolution, sample rate
		m.awaiting = true
	case 0xE9: // status
		m.output.Push(0, 2, 100)
	case 0xEB: // read one packet
		m.output.Push(0x08, 0, 0)
	case 0xF2: // identify
		m.output.Push(0)
	case 0xFF:
		m.output.Push(ps2Passed, 0)
	}
}

func pick(condition bool, yes, no uint8) uint8 {
	if condition {
		return yes
	}
	return no
}
