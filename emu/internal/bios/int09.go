package bios

import (
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
)

// Bits of shiftFlags. The three locks have the same bits in heldKeys.
const (
	rightShift = 0x01
	leftShift  = 0x02
	ctrlDown   = 0x04
	altDown    = 0x08
	scrollLock = 0x10
	numLock    = 0x20
	capsLock   = 0x40
	inserting  = 0x80
)

// Bits of heldKeys and of keyboardMode.
const (
	leftCtrl  = 0x01
	leftAlt   = 0x02
	sysRqHeld = 0x04

	afterE1          = 0x01
	afterE0          = 0x02
	rightCtrl        = 0x04
	rightAlt         = 0x08
	enhancedKeyboard = 0x10
)

// Parts of scan codes, in set 1.
const (
	extendedPrefix = 0xE0
	pausePrefix    = 0xE1
	releaseBit     = 0x80
)

const warmBoot = 0x1234 // in resetFlag

// scanCode is the keyboard interrupt, after the ROM has offered the code to INT 15h.
func (b *BIOS) scanCode(code uint8) Effect {
	mode := b.mem.Read8(keyboardMode)
	key := keys.Key(code &^ releaseBit)
	down := code&releaseBit == 0
	extended := mode&afterE0 != 0
	inPause := mode&afterE1 != 0 // Pause sends E1h, and then the codes of Ctrl and Num Lock
	b.setBits(keyboardMode, afterE0, code == extendedPrefix)
	b.setBits(keyboardMode, afterE1, code == pausePrefix || inPause && key == keys.Ctrl)
	switch {
	case inPause, b.modifier(key, extended, down):
	case key == keys.SysRq:
		b.setBits(heldKeys, sysRqHeld, down)
		b.cpu.SetReg16(cpu.AX, systemRequest<<8|bus.BitIf[uint16](!down, 1))
		b.cpu.IP = signalSysRq
	case down:
		return b.keyDown(key, extended)
	}
	return Changed
}

func (b *BIOS) keyDown(key keys.Key, extended bool) Effect {
	const insertWord, sawBreak = uint16(keys.KeypadInsert) << 8, 0x80
	flags := b.mem.Read8(shiftFlags)
	digit, isDigit := key.KeypadDigit()
	word := keyWord(key, extended, flags)
	switch {
	case extended && key == keys.ScrollLock: // Break
		b.mem.Write16(bufferTail, b.mem.Read16(bufferHead))
		b.storeKey(0)
		b.mem.Write8(breakFlag, sawBreak)
		b.cpu.IP = signalBreak
	case extended && key == keys.KeypadStar: // Print Screen
		b.cpu.IP = signalPrint
	case key == keys.KeypadDelete && flags&(ctrlDown|altDown) == ctrlDown|altDown:
		b.mem.Write16(resetFlag, warmBoot)
		return WasReset
	case isDigit && !extended && flags&altDown != 0:
		b.mem.Write8(keypadEntry, b.mem.Read8(keypadEntry)*10+digit)
	case word == insertWord, word == insertWord|markGrey:
		b.storeKey(word)
		b.mem.Write8(shiftFlags, flags^inserting)
	case word != 0:
		b.storeKey(word)
	}
	return Changed
}

// modifier follows the shift and lock keys, and reports whether key is one.
func (b *BIOS) modifier(key keys.Key, extended, down bool) bool {
	pair := func(flag, left, right uint8) {
		if extended {
			b.setBits(keyboardMode, right, down)
		} else {
			b.setBits(heldKeys, left, down)
		}
		b.setBits(shiftFlags, flag, b.mem.Read8(keyboardMode)&right|b.mem.Read8(heldKeys)&left != 0)
	}
	lock := func(flag uint8) {
		b.setBits(heldKeys, flag, down)
		if down {
			b.mem.Write8(shiftFlags, b.mem.Read8(shiftFlags)^flag)
			b.mem.Write8(keyboardLights, b.mem.Read8(shiftFlags)&(scrollLock|numLock|capsLock)/scrollLock)
		}
	}
	switch {
	case extended && (key == keys.Shift || key == keys.RightShift): // keyboards put these around some grey keys
	case key == keys.Shift:
		b.setBits(shiftFlags, leftShift, down)
	case key == keys.RightShift:
		b.setBits(shiftFlags, rightShift, down)
	case key == keys.Ctrl:
		pair(ctrlDown, leftCtrl, rightCtrl)
	case key == keys.Alt:
		pair(altDown, leftAlt, rightAlt)
		code := b.mem.Read8(keypadEntry)
		if !down && code != 0 {
			b.storeKey(uint16(code))
		}
		b.mem.Write8(keypadEntry, 0)
	case key == keys.CapsLock:
		lock(capsLock)
	case key == keys.NumLock:
		lock(numLock)
	case key == keys.ScrollLock && !extended:
		lock(scrollLock)
	default:
		return false
	}
	return true
}

// In the low byte of a key word, these mark keys that only an enhanced keyboard has.
const (
	markGrey     = 0xE0
	markEnhanced = 0xF0
)

// keyWord returns what goes in the buffer: a scan code above a character. It is 0 for nothing.
func keyWord(key keys.Key, extended bool, flags uint8) uint16 {
	shift := flags&(leftShift|rightShift) != 0
	scan := uint16(key) << 8
	choose := func(plain, shifted, ctrl, alt uint16) uint16 {
		switch {
		case flags&altDown != 0:
			return alt
		case flags&ctrlDown != 0:
			return ctrl
		case shift:
			return shifted
		}
		return plain
	}
	switch {
	case extended && key == keys.Enter:
		return choose(0xE00D, 0xE00D, 0xE00A, 0xA600)
	case extended && key == keys.Slash:
		return choose(0xE02F, 0xE02F, 0x9500, 0xA400)
	case key == keys.KeypadStar:
		return choose(0x372A, 0x372A, 0x9600, 0x37F0)
	case key == keys.Tab:
		return choose(0x0F09, 0x0F00, 0x9400, 0xA5F0)
	case key >= keys.F1 && key <= keys.F10:
		return choose(scan, scan+0x1900, scan+0x2300, scan+0x2D00)
	case key == keys.F11 || key == keys.F12:
		return choose(scan+0x2E00, scan+0x3000, scan+0x3200, scan+0x3400)
	case key == keys.OEM102:
		return choose(scan|'\\', scan|'|', 0, 0)
	case key >= keys.Keypad7 && key <= keys.KeypadDelete:
		const characters, withCtrl = "789-456+1230.", "\x77\x8D\x84\x8E\x73\x8F\x74\x90\x75\x91\x76\x92\x93"
		character := uint16(characters[key-keys.Keypad7])
		ctrl := uint16(withCtrl[key-keys.Keypad7]) << 8
		shift = shift != (flags&numLock != 0)
		switch {
		case extended:
			return choose(scan|markGrey, scan|markGrey, ctrl|markGrey, scan+0x5000)
		case character == '-' || character == '+':
			return choose(scan|character, scan|character, ctrl, scan|markEnhanced)
		}
		return choose(scan, scan|character, ctrl, 0)
	}
	plain := key.Character(false)
	if plain == 0 {
		return 0
	}
	ctrl, alt := withCtrlAndAlt(scan, plain)
	shift = shift != (flags&capsLock != 0 && plain >= 'a' && plain <= 'z')
	return choose(scan|uint16(plain), scan|uint16(key.Character(true)), ctrl, alt)
}

// withCtrlAndAlt returns those two key words of a key in the main block.
func withCtrlAndAlt(scan uint16, plain byte) (ctrl, alt uint16) {
	alt = scan | markEnhanced
	switch {
	case plain == ' ':
		return scan | ' ', scan | ' '
	case plain >= 'a' && plain <= 'z':
		return scan | uint16(plain&0x1F), scan
	case scan >= 0x0200 && scan <= 0x0D00: // the row of digits
		alt = scan + 0x7600
	}
	switch plain {
	case '[', '\\', ']', 0x1B:
		ctrl = scan | uint16(plain&0x1F)
	case '2':
		ctrl = scan
	case '6':
		ctrl = scan | 0x1E
	case '-':
		ctrl = scan | 0x1F
	case '\b':
		ctrl = scan | 0x7F
	case '\r':
		ctrl = scan | '\n'
	}
	return ctrl, alt
}
