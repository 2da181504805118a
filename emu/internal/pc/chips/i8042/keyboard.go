package i8042

import (
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Answers of PS/2 devices.
const (
	passedTest  = 0xAA
	acknowledge = 0xFA
)

// Commands that the keyboard and the mouse share.
const (
	identify    = 0xF2
	setRate     = 0xF3
	enable      = 0xF4
	disable     = 0xF5
	setDefaults = 0xF6
	resend      = 0xFE // also the answer to a byte that makes no sense
	reset       = 0xFF
)

// Commands of the keyboard's own.
const (
	setLights = 0xED
	echo      = 0xEE
	selectSet = 0xF0
	// These choose which keys of set 3 repeat and report their release. Here all do the latter, as in QEMU.
	firstForAllKeys, lastForAllKeys = 0xF7, 0xFA
	firstForOneKey, lastForOneKey   = 0xFB, 0xFD
)

const defaultSet = 2

// keyboard is an MF2 keyboard, at the far end of the cable.
type keyboard struct {
	answers  bus.FIFO // to the last command; they go before any scan codes
	codes    bus.FIFO
	lastSent uint8
	awaiting uint8 // the command whose parameter comes next
	disabled bool
	set      uint8
}

func (k *keyboard) hasOutput() bool { return k.answers.Len() > 0 || k.codes.Len() > 0 }

func (k *keyboard) next() uint8 {
	queue := &k.answers
	if queue.Len() == 0 {
		queue = &k.codes
	}
	k.lastSent = queue.Pop()
	return k.lastSent
}

func (k *keyboard) move(key keys.Key, released bool) {
	k.codes.Push(scanCodes(k.set, key, released)...)
}

func (k *keyboard) write(v uint8) {
	k.answers = bus.FIFO{}
	command := k.awaiting
	k.awaiting = 0
	switch {
	case command == 0, v >= setLights: // a command takes the place of a parameter
		k.obey(v)
	case command != selectSet:
		k.answers.Push(acknowledge)
	case v == 0:
		k.answers.Push(acknowledge, k.set)
	case v <= 3:
		k.set = v
		k.answers.Push(acknowledge)
	default:
		k.answers.Push(resend)
	}
}

func (k *keyboard) obey(command uint8) {
	switch {
	case command == setLights, command == selectSet, command == setRate, command >= firstForOneKey && command <= lastForOneKey:
		k.awaiting = command
		k.answers.Push(acknowledge)
	case command >= firstForAllKeys && command <= lastForAllKeys:
		k.answers.Push(acknowledge)
	case command == echo:
		k.answers.Push(echo)
	case command == identify:
		k.answers.Push(acknowledge, 0xAB, 0x83)
	case command == enable:
		k.disabled = false
		k.answers.Push(acknowledge)
	case command == disable, command == setDefaults:
		*k = keyboard{set: defaultSet, disabled: command == disable}
		k.answers.Push(acknowledge)
	case command == resend:
		k.answers.Push(k.lastSent)
	case command == reset:
		*k = keyboard{set: defaultSet}
		k.answers.Push(acknowledge, passedTest)
	default:
		k.answers.Push(resend)
	}
}
