package display

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf8"
)

// modifiers has the bits that terminals give to them.
type modifiers uint8

const (
	withShift modifiers = 1 << iota
	withAlt
	withCtrl
)

type motion uint8

const (
	pressed motion = iota
	repeated
	released
	focusLost
)

// stroke is one report from the terminal's keyboard. With neither name nor char it is of no use.
type stroke struct {
	name      string // as in --keys, for a key that has one
	char      rune   // what any other key types
	code      rune   // that key without modifiers, by which its release is known
	modifiers modifiers
	motion    motion
}

const (
	escape = 0x1B
	// maxSequence bounds the wait for the end of a control sequence.
	maxSequence = 64
)

// parseStroke reads the first report in input, and returns its length, or 0 if more must come.
// An escape character with nothing after it is the key.
func parseStroke(input []byte) (s stroke, size int) {
	switch {
	case input[0] != escape:
		return parseCharacter(input)
	case len(input) == 1 || input[1] == escape:
		return stroke{name: "esc"}, 1
	case len(input) > 2 && (input[1] == '[' || input[1] == 'O'):
		return parseSequence(input)
	}
	s, size = parseCharacter(input[1:])
	if size == 0 {
		return s, 0
	}
	s.modifiers |= withAlt
	return s, size + 1
}

func parseCharacter(input []byte) (stroke, int) {
	if !utf8.FullRune(input) {
		return stroke{}, 0
	}
	r, size := utf8.DecodeRune(input)
	name := keyName(int(r))
	switch {
	case bytes.HasPrefix(input, []byte("\r\n")):
		return stroke{name: "enter"}, 2
	case r == '\n':
		return stroke{name: "enter"}, size
	case name != "" && r < utf8.RuneSelf:
		return stroke{name: name}, size
	case r < ' ':
		letter := rune("@abcdefghijklmnopqrstuvwxyz[\\]^_"[r])
		return stroke{char: letter, code: letter, modifiers: withCtrl}, size
	}
	return stroke{char: r, code: r}, size
}

// parseSequence reads "ESC [ code ; modifiers : motion ; text final", in which xterm leaves out most.
func parseSequence(input []byte) (s stroke, size int) {
	if len(input) > 3 && input[2] == '[' && input[3] >= 'A' && input[3] <= 'E' { // the Linux console's F1 to F5
		return stroke{name: "f" + string('1'+input[3]-'A')}, 4
	}
	end := 2 + bytes.IndexFunc(input[2:min(len(input), maxSequence)], func(r rune) bool { return r < '0' || r > '?' })
	switch {
	case end >= 2:
	case len(input) < maxSequence:
		return s, 0
	default:
		return s, maxSequence
	}
	number := func(field, part int) int {
		fields := strings.Split(string(input[2:end])+";;", ";")
		n, _ := strconv.ParseUint(strings.Split(fields[field]+":", ":")[part], 10, 20)
		return int(n)
	}
	s.modifiers = modifiers(max(number(1, 0)-1, 0)) & (withShift | withAlt | withCtrl)
	s.motion = motion(min(max(number(1, 1)-1, 0), int(released)))
	final := input[end]
	switch final {
	case '~':
		s.name = numberedKey(number(0, 0))
	case 'u':
		s.code = rune(number(0, 0))
		s.describeCode(rune(number(2, 0)))
	case 'O':
		s.motion = focusLost
	case 'Z':
		s.name = "tab"
		s.modifiers |= withShift
	default:
		i := strings.IndexByte("ABCDHFPQRS", final)
		if i >= 0 {
			s.name = [...]string{"up", "down", "right", "left", "home", "end", "f1", "f2", "f3", "f4"}[i]
		}
	}
	return s, end + 1
}

// The kitty protocol numbers the keys that type nothing in Unicode's private use area.
const (
	firstFunctional = 57344
	lastFunctional  = 63743
	firstOfKeypad   = 57399
)

func (s *stroke) describeCode(text rune) {
	s.name = keyName(int(s.code))
	switch {
	case s.name != "":
	case text >= ' ':
		// The layout has applied Shift and AltGr; the guest's own may need others for this character.
		s.char = text
		s.modifiers = 0
	case s.code >= ' ' && (s.code < firstFunctional || s.code > lastFunctional):
		s.char = s.code
	}
}

// keyName names the keys with a code that is no character to type.
func keyName(code int) string {
	keypad := [...]string{
		"kp0", "kp1", "kp2", "kp3", "kp4", "kp5", "kp6", "kp7", "kp8", "kp9", "kpdot", "kpslash", "kpstar", "kpminus",
		"kpplus", "kpenter", "", "", "left", "right", "up", "down", "pgup", "pgdn", "home", "end", "insert", "delete",
	}
	switch code {
	case '\r':
		return "enter"
	case '\t':
		return "tab"
	case '\b', 0x7F:
		return "backspace"
	case escape:
		return "esc"
	case ' ':
		return "space"
	case 57441, 57442, 57443:
		return [...]string{"shift", "ctrl", "alt"}[code-57441]
	case 57447, 57448, 57449:
		return [...]string{"rshift", "rctrl", "ralt"}[code-57447]
	}
	i := code - firstOfKeypad
	if i >= 0 && i < len(keypad) {
		return keypad[i]
	}
	return ""
}

// numberedKey names the keys that a VT220 sends as a number and a tilde.
func numberedKey(n int) string {
	names := [...]string{
		1: "home", "insert", "delete", "end", "pgup", "pgdn", "home", "end",
		11: "f1", "f2", "f3", "f4", "f5", 17: "f6", "f7", "f8", "f9", "f10", 23: "f11", "f12",
	}
	if n < len(names) {
		return names[n]
	}
	return ""
}
