package display

import (
	"slices"
	"time"
	"unicode/utf8"

	"example.com/bootlab/emu/internal/pc/keys"
)

// holdTime is how long a key stays down when the terminal does not report releases. It outlasts
// the gap between two repeats, and a frame of a game that runs at 18 a second.
const holdTime = 120 * time.Millisecond

// Keyboard turns what a terminal sends into movements of the PC's keys.
type Keyboard struct {
	// StandIns makes the arrows and the space bar press Ctrl, Alt and Shift, if the terminal cannot
	// report those alone. It is for a guest that looks at nothing else.
	StandIns bool
	// Quit is set once the user has asked to.
	Quit bool

	unread    []byte
	events    []keys.Event
	down      []heldKey
	exact     bool // the terminal reports releases
	literal   bool // the next key goes to the guest, whatever it is
	last      stroke
	repeats   int // of last, each in a read of its own and before the key came up
	lastInput time.Duration
}

type heldKey struct {
	key   keys.Key
	by    stroke        // the name or code whose release lets go of it
	until time.Duration // 0 if its release will be reported
}

// Events takes what the terminal has sent, which may be nothing, and returns the movements up to now.
// With behind, the guest has yet to take earlier ones, and a key that is held down does not add to them.
func (k *Keyboard) Events(input []byte, now time.Duration, behind bool) []keys.Event {
	k.events = nil
	k.release(func(h heldKey) bool { return h.until != 0 && now >= h.until })
	if len(input) > 0 && now-k.lastInput > time.Second {
		k.unread = nil // the rest of that sequence never came
	}
	for k.unread = append(k.unread, input...); len(k.unread) > 0 && !k.Quit; {
		s, size := parseStroke(k.unread)
		if size == 0 {
			break
		}
		k.repeats++
		if s != k.last || size != len(input) || len(k.down) == 0 {
			k.repeats = 0
		}
		k.unread = k.unread[size:]
		k.last = s
		// A double letter is no key held down.
		k.take(s, now, behind && (k.repeats > 1 || s.motion == repeated))
	}
	if len(input) > 0 {
		k.lastInput = now
	}
	return k.events
}

// Taps is Events for a run with no live screen, where every key comes up at once and none is a command.
func (k *Keyboard) Taps(input []byte) (events []keys.Event) {
	for k.unread = append(k.unread, input...); len(k.unread) > 0; {
		s, size := parseStroke(k.unread)
		if size == 0 {
			break
		}
		k.unread = k.unread[size:]
		if s.char >= utf8.RuneSelf {
			events = keys.Literal(events, string(s.char))
		} else {
			events = keys.AppendChord(events, chordOf(s))
		}
	}
	return events
}

// Holding reports whether a key is due to come up by itself.
func (k *Keyboard) Holding() bool {
	return slices.ContainsFunc(k.down, func(h heldKey) bool { return h.until != 0 })
}

func (k *Keyboard) standsIn() bool { return k.StandIns && !k.exact }

func (k *Keyboard) take(s stroke, now time.Duration, surplus bool) {
	chord, identity := chordOf(s), stroke{name: s.name, code: s.code}
	bare := len(chord) > 0 && chord[len(chord)-1].Modifier()
	k.exact = k.exact || bare || s.motion == repeated || s.motion == released
	until := now + holdTime
	if k.exact {
		until = 0
	}
	switch {
	case s.motion == focusLost:
		k.release(func(heldKey) bool { return true })
	case s.motion == released:
		k.release(func(h heldKey) bool { return h.by == identity })
	case bare:
		k.hold(heldKey{key: chord[len(chord)-1], by: identity})
	case k.command(s):
	case s.char >= utf8.RuneSelf:
		k.release(func(heldKey) bool { return true })
		k.events = keys.Literal(k.events, string(s.char))
	case len(chord) == 0:
	case k.standsIn() && standIn(s) != 0:
		key := standIn(s)
		k.release(func(h heldKey) bool { return key != keys.Shift && h.key != keys.Shift && h.key != key })
		k.hold(heldKey{key, identity, until})
	default:
		k.press(chord, identity, until, surplus)
	}
}

// command handles the two keys that are not the guest's.
func (k *Keyboard) command(s stroke) bool {
	if k.literal || s.modifiers != withCtrl || s.char != 'c' && s.char != ']' {
		k.literal = false
		return false
	}
	k.Quit = s.char == 'c'
	k.literal = s.char == ']'
	return true
}

// standIn follows the keyboard, where Ctrl lies left of Alt, and Shift above both.
func standIn(s stroke) keys.Key {
	switch s.name {
	case "left":
		return keys.Ctrl
	case "right":
		return keys.Alt
	case "up", "space":
		return keys.Shift
	}
	return 0
}

// press makes the modifiers those of the chord, and strikes its last key.
func (k *Keyboard) press(chord []keys.Key, by stroke, until time.Duration, surplus bool) {
	key := chord[len(chord)-1]
	k.release(func(h heldKey) bool {
		return !slices.Contains(chord, leftHanded(h.key)) && (h.key.Modifier() || h.until != 0) ||
			h.key == key && !surplus && !k.exact && k.repeats <= 1
	})
	for _, modifier := range chord[:len(chord)-1] {
		if !slices.ContainsFunc(k.down, func(h heldKey) bool { return leftHanded(h.key) == modifier && h.until == 0 }) {
			k.hold(heldKey{modifier, by, until})
		}
	}
	wasDown := k.hold(heldKey{key, by, until})
	if wasDown && !surplus {
		k.events = append(k.events, keys.Event{Key: key}) // a keyboard repeats the make code alone
	}
}

// hold presses a key, or keeps it down for longer.
func (k *Keyboard) hold(key heldKey) (wasDown bool) {
	i := slices.IndexFunc(k.down, func(h heldKey) bool { return h.key == key.key })
	if i >= 0 {
		k.down[i] = key
		return true
	}
	k.down = append(k.down, key)
	k.events = append(k.events, keys.Event{Key: key.key})
	return false
}

func (k *Keyboard) release(chosen func(heldKey) bool) {
	for _, h := range slices.Backward(k.down) {
		if chosen(h) {
			k.events = append(k.events, keys.Event{Key: h.key, Released: true})
		}
	}
	k.down = slices.DeleteFunc(k.down, chosen)
}

func leftHanded(key keys.Key) keys.Key {
	base := keys.Key(key.Set1())
	switch {
	case !key.Modifier():
		return key
	case base == keys.Ctrl, base == keys.Alt:
		return base
	}
	return keys.Shift
}

// chordOf returns the keys of a US keyboard that make a stroke, modifiers first.
func chordOf(s stroke) (chord []keys.Key) {
	var events []keys.Event
	if s.name != "" {
		events, _ = keys.Parse("<" + s.name + ">") // an unknown name gives no events
	} else if s.char != 0 && s.char < utf8.RuneSelf {
		events = keys.Literal(nil, string(s.char))
	}
	for bit, key := range [...]keys.Key{keys.Shift, keys.Alt, keys.Ctrl} {
		if s.modifiers>>bit&1 != 0 && len(events) > 0 && events[0].Key != key {
			chord = append(chord, key)
		}
	}
	for _, e := range events {
		if !e.Released {
			chord = append(chord, e.Key)
		}
	}
	return chord
}
