package i8042

import (
	"strings"

	"example.com/bootlab/emu/internal/pc/keys"
)

// Bytes with a meaning in scan codes.
const (
	extendedPrefix = 0xE0
	pausePrefix    = 0xE1
	releasePrefix  = 0xF0 // in sets 2 and 3
	releaseBit     = 0x80 // in set 1
)

// set2Codes is indexed by the code in set 1.
const set2Codes = "\x00\x76\x16\x1E\x26\x25\x2E\x36\x3D\x3E\x46\x45\x4E\x55\x66\x0D" +
	"\x15\x1D\x24\x2D\x2C\x35\x3C\x43\x44\x4D\x54\x5B\x5A\x14\x1C\x1B" +
	"\x23\x2B\x34\x33\x3B\x42\x4B\x4C\x52\x0E\x12\x5D\x1A\x22\x21\x2A" +
	"\x32\x31\x3A\x41\x49\x4A\x59\x7C\x11\x29\x58\x05\x06\x04\x0C\x03" +
	"\x0B\x83\x0A\x01\x09\x77\x7E\x6C\x75\x7D\x7B\x6B\x73\x74\x79\x69" +
	"\x72\x7A\x70\x71\x84\x60\x61\x78\x07\x0F\x17\x1F\x27\x2F\x37\x3F" +
	"\x47\x4F\x56\x5E\x08\x10\x18\x20\x28\x30\x38\x40\x48\x50\x57\x6F" +
	"\x13\x19\x39\x51\x53\x5C\x5F\x62\x63\x64\x65\x67\x68\x6A\x6D\x6E"

// set3Codes has the keys whose code in set 3 is not that of set 2.
var set3Codes = [...]struct {
	name string
	code uint8
}{
	{"esc", 0x08}, {"f1", 0x07}, {"f2", 0x0F}, {"f3", 0x17}, {"f4", 0x1F}, {"f5", 0x27}, {"f6", 0x2F},
	{"f7", 0x37}, {"f8", 0x3F}, {"f9", 0x47}, {"f10", 0x4F}, {"f11", 0x56}, {"f12", 0x5E},
	{"ctrl", 0x11}, {"alt", 0x19}, {"rctrl", 0x58}, {"ralt", 0x39}, {"capslock", 0x14}, {"numlock", 0x76}, {"scrolllock", 0x5F},
	{`\`, 0x5C}, {"oem102", 0x13}, {"kpstar", 0x7E}, {"kpminus", 0x84}, {"kpplus", 0x7C}, {"kpenter", 0x79}, {"kpslash", 0x77},
	{"insert", 0x67}, {"delete", 0x64}, {"home", 0x6E}, {"end", 0x65}, {"pgup", 0x6F}, {"pgdn", 0x6D},
	{"up", 0x63}, {"down", 0x60}, {"left", 0x61}, {"right", 0x6A},
	{"prtsc", 0x57}, {"sysrq", 0x57}, {"pause", 0x62}, {"break", 0x62}, {"lwin", 0x8B}, {"rwin", 0x8C}, {"menu", 0x8D},
}

// scanCodes returns what a keyboard sends for a key that moves.
func scanCodes(set uint8, key keys.Key, released bool) []uint8 {
	const fakeShift keys.Key = 0xAA // Shift after E0h
	switch {
	case set == 3:
		return withRelease(nil, set3Code(key), released)
	case key == keys.Pause && released:
		return nil
	case key == keys.Pause:
		var codes []uint8
		for _, up := range [...]bool{false, true} {
			codes = append(codes, pausePrefix)
			codes = appendKey(codes, set, keys.Ctrl, up)
			codes = appendKey(codes, set, keys.NumLock, up)
		}
		return codes
	case key == keys.PrintScreen && released:
		return appendKey(appendKey(nil, set, key, true), set, fakeShift, true)
	case key == keys.PrintScreen:
		return appendKey(appendKey(nil, set, fakeShift, false), set, key, false)
	}
	return appendKey(nil, set, key, released)
}

// appendKey is for sets 1 and 2.
func appendKey(codes []uint8, set uint8, key keys.Key, released bool) []uint8 {
	if key.Extended() {
		codes = append(codes, extendedPrefix)
	}
	switch {
	case set == 2:
		return withRelease(codes, set2Codes[key.Set1()], released)
	case released:
		return append(codes, key.Set1()|releaseBit)
	}
	return append(codes, key.Set1())
}

func withRelease(codes []uint8, code uint8, released bool) []uint8 {
	if released {
		codes = append(codes, releasePrefix)
	}
	return append(codes, code)
}

func set3Code(key keys.Key) uint8 {
	name := key.Name()
	for _, entry := range set3Codes {
		if entry.name == name {
			return entry.code
		}
	}
	return set2Codes[key.Set1()]
}

// toSet1 is the controller's translation. It takes any byte from the keyboard for a code of set 2, answers too.
func toSet1(code uint8) uint8 {
	// Set 2 gives F7 and SysRq codes above 7Fh. These are the ones that they had before.
	const oldF7, oldSysRq, overrun = 0x02, 0x7F, 0xFF
	switch code {
	case 0:
		return overrun
	case oldF7:
		return uint8(keys.F1 + 6)
	case oldSysRq:
		return uint8(keys.SysRq)
	}
	set1 := strings.IndexByte(set2Codes, code)
	if set1 < 0 {
		return code
	}
	return uint8(set1)
}
