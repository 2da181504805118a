package keys

import (
	"strconv"
	"strings"
)

// Key is a key of the US keyboard: its code in scan code set 1, with 80h added
// for those that follow an E0h prefix.
type Key uint8

// Keys that other code names.
const (
	Escape       Key = 0x01
	Backspace    Key = 0x0E
	Tab          Key = 0x0F
	Enter        Key = 0x1C
	Ctrl         Key = 0x1D
	Shift        Key = 0x2A
	Slash        Key = 0x35
	RightShift   Key = 0x36
	KeypadStar   Key = 0x37
	Alt          Key = 0x38
	Space        Key = 0x39
	CapsLock     Key = 0x3A
	F1           Key = 0x3B
	F10          Key = 0x44
	NumLock      Key = 0x45
	ScrollLock   Key = 0x46
	Keypad7      Key = 0x47
	KeypadInsert Key = 0x52
	KeypadDelete Key = 0x53
	SysRq        Key = 0x54
	OEM102       Key = 0x56 // beside the left Shift of a keyboard with 102 keys
	F11          Key = 0x57
	F12          Key = 0x58

	PrintScreen = extended | KeypadStar
	Pause       = extended | NumLock // its codes follow E1h, and it has none for going up
	Break       = extended | ScrollLock

	extended Key = 0x80
)

// The characters of keys 00h to 39h, without and with Shift.
const (
	plainRow   = "\x00\x1b1234567890-=\b\tqwertyuiop[]\r\x00asdfghjkl;'`\x00\\zxcvbnm,./\x00\x00\x00 "
	shiftedRow = "\x00\x1b!@#$%^&*()_+\b\tQWERTYUIOP{}\r\x00ASDFGHJKL:\"~\x00|ZXCVBNM<>?\x00\x00\x00 "
)

// keypadDigits holds the keys 0 to 9 of the numeric keypad.
const keypadDigits = "\x52\x4F\x50\x51\x4B\x4C\x4D\x47\x48\x49"

// Extended reports whether the key's codes follow an E0h prefix.
func (k Key) Extended() bool { return k&extended != 0 }

// Set1 is the key's make code in scan code set 1, without its prefix.
func (k Key) Set1() uint8 { return uint8(k &^ extended) }

// Modifier reports whether k is a Shift, Ctrl or Alt key.
func (k Key) Modifier() bool {
	base := k &^ extended
	return base == Shift || base == RightShift || base == Ctrl || base == Alt
}

// Character is what the key types, or 0 outside the main block of the keyboard.
func (k Key) Character(shifted bool) byte {
	switch {
	case int(k) >= len(plainRow):
		return 0
	case shifted:
		return shiftedRow[k]
	}
	return plainRow[k]
}

// KeypadDigit returns the digit on a key of the numeric keypad.
func (k Key) KeypadDigit() (digit uint8, ok bool) {
	i := strings.IndexByte(keypadDigits, byte(k))
	return uint8(i), i >= 0
}

// chordOf returns the keys to hold together for an ASCII character.
func chordOf(ch byte) []Key {
	switch ch {
	case '\n':
		return []Key{Enter}
	case 0x7F:
		return []Key{Ctrl, Backspace}
	case 0:
		return []Key{Ctrl, chordOf('2')[0]}
	}
	plain := strings.IndexByte(plainRow, ch)
	shifted := strings.IndexByte(shiftedRow, ch)
	switch {
	case plain >= 0:
		return []Key{Key(plain)}
	case shifted >= 0:
		return []Key{Shift, Key(shifted)}
	}
	withLetter := chordOf(ch + '@')
	return []Key{Ctrl, withLetter[len(withLetter)-1]}
}

var namedKeys = [...]struct {
	names string
	key   Key
}{
	{"enter return", Enter}, {"esc escape", Escape}, {"tab", Tab}, {"space", Space}, {"backspace bs", Backspace},
	{"up", extended | 0x48}, {"down", extended | 0x50}, {"left", extended | 0x4B}, {"right", extended | 0x4D},
	{"home", extended | 0x47}, {"end", extended | 0x4F}, {"pgup pageup", extended | 0x49}, {"pgdn pagedown", extended | 0x51},
	{"insert ins", extended | 0x52}, {"delete del", extended | 0x53}, {"break", Break},
	{"shift lshift", Shift}, {"rshift", RightShift}, {"ctrl lctrl", Ctrl}, {"rctrl", extended | Ctrl},
	{"alt lalt", Alt}, {"ralt", extended | Alt}, {"capslock", CapsLock}, {"numlock", NumLock}, {"scrolllock", ScrollLock},
	{"kpenter", extended | Enter}, {"kpplus", 0x4E}, {"kpminus", 0x4A}, {"kpstar", KeypadStar}, {"kpslash", extended | Slash},
	{"kpdot", KeypadDelete}, {"f11", F11}, {"f12", F12}, {"prtsc printscreen", PrintScreen}, {"pause", Pause}, {"sysrq", SysRq},
	{"lwin win", extended | 0x5B}, {"rwin", extended | 0x5C}, {"menu", extended | 0x5D}, {"oem102", OEM102},
}

// named finds a key by its name in lower case.
func named(name string) (Key, bool) {
	for _, entry := range namedKeys {
		first, second, _ := strings.Cut(entry.names, " ")
		if name == first || name == second && name != "" {
			return entry.key, true
		}
	}
	for i := range 10 {
		switch name {
		case "f" + strconv.Itoa(i+1):
			return F1 + Key(i), true
		case "kp" + strconv.Itoa(i):
			return Key(keypadDigits[i]), true
		}
	}
	return 0, false
}

// Name is the key's in a script, or "" if the keyboard has no such key.
func (k Key) Name() string {
	for _, entry := range namedKeys {
		if entry.key == k {
			name, _, _ := strings.Cut(entry.names, " ")
			return name
		}
	}
	digit, onKeypad := k.KeypadDigit()
	switch {
	case onKeypad:
		return "kp" + strconv.Itoa(int(digit))
	case k >= F1 && k <= F10:
		return "f" + strconv.Itoa(int(k-F1)+1)
	case k.Character(false) != 0:
		return string(k.Character(false))
	}
	return ""
}
