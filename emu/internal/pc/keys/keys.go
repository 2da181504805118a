// Package keys turns text into the movements of keys on a US keyboard, and of the mouse.
package keys

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// MaxWait bounds one <wait>.
const MaxWait = 24 * time.Hour

const byteOrderMark = '\uFEFF'

// Event is a key going down or up, a packet from the mouse or, with neither, a pause in the typing.
type Event struct {
	Key      Key
	Released bool
	Mouse    Mouse
	Wait     time.Duration
}

// IsMouse reports whether the event is the mouse's.
func (e Event) IsMouse() bool { return e.Mouse != Mouse{} }

// IsPause reports whether the event is a <wait>.
func (e Event) IsPause() bool { return e.Key == 0 && !e.IsMouse() }

// Literal appends the events that type text. LF, CR and CR LF are each one
// Enter. Characters of code page 437 that have no key are typed with Alt and the
// keypad, as are bytes that are not UTF-8; other characters become '?'. A byte-order mark types nothing.
func Literal(events []Event, text string) []Event {
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		code, known := charmap.CodePage437.EncodeRune(r)
		switch {
		case size == 1:
			code = text[0]
		case !known:
			code = '?'
		}
		if strings.HasPrefix(text, "\r\n") {
			size = 2
		}
		text = text[size:]
		if r != byteOrderMark {
			events = appendCharacter(events, code)
		}
	}
	return events
}

func appendCharacter(events []Event, code byte) []Event {
	if code < utf8.RuneSelf {
		return AppendChord(events, chordOf(code))
	}
	events = append(events, Event{Key: Alt})
	for _, digit := range strconv.Itoa(int(code)) {
		events = AppendChord(events, []Key{Key(keypadDigits[digit-'0'])})
	}
	return append(events, Event{Key: Alt, Released: true})
}

// AppendChord appends the events that press the keys in order, and release them in reverse.
func AppendChord(events []Event, chord []Key) []Event { return appendTap(events, pressesOf(chord)) }

func pressesOf(chord []Key) []Event {
	presses := make([]Event, len(chord))
	for i, key := range chord {
		presses[i].Key = key
	}
	return presses
}

func appendTap(events, presses []Event) []Event {
	return appendReleases(appendPresses(events, presses), presses)
}

func appendPresses(events, presses []Event) []Event { return append(events, presses...) }

func appendReleases(events, presses []Event) []Event {
	for _, event := range slices.Backward(presses) {
		event.Released = true
		events = append(events, event)
	}
	return events
}

// Parse reads the syntax of --keys: text, in which <enter> names a key,
// <ctrl-c> a chord, <+up> and <-up> hold and release, <wait2s> pauses and <lt>
// is the character '<'. <mouse10,-5>, <click> and <wheel1> work the mouse.
// A '<' that starts nothing like a name stands for itself.
func Parse(script string) ([]Event, error) {
	var events []Event
	for {
		text, rest, found := strings.Cut(script, "<")
		events = Literal(events, text)
		if !found {
			return events, nil
		}
		tag, ok := leadingTag(rest)
		if !ok {
			events = Literal(events, "<")
			script = rest
			continue
		}
		var err error
		events, err = appendTag(events, tag)
		if err != nil {
			return nil, err
		}
		script = rest[len(tag)+1:]
	}
}

const maxTag = 40

// leadingTag returns the text before '>', if it looks like the name of a key.
func leadingTag(s string) (string, bool) {
	tag, _, closed := strings.Cut(s[:min(len(s), maxTag)], ">")
	if !closed || len(tag) < 2 || strings.ContainsAny(tag, " \t\r\n<") {
		return "", false
	}
	first := tag[0]
	return tag, first >= 'a' && first <= 'z' || first >= 'A' && first <= 'Z' || first == '+' || first == '-'
}

// tagsWithValues are a word with a number or two after it.
var tagsWithValues = [...]struct {
	word   string
	append func(events []Event, value string) ([]Event, error)
}{{"wait", appendPause}, {"mouse", appendMovement}, {"wheel", appendScroll}}

func appendTag(events []Event, tag string) ([]Event, error) {
	for _, kind := range tagsWithValues {
		value, ok := strings.CutPrefix(strings.ToLower(tag), kind.word)
		if !ok {
			continue
		}
		events, err := kind.append(events, value)
		if err != nil {
			return nil, fmt.Errorf("%q %w", "<"+tag+">", err)
		}
		return events, nil
	}
	move, name := appendTap, tag
	switch tag[0] {
	case '+':
		move, name = appendPresses, tag[1:]
	case '-':
		move, name = appendReleases, tag[1:]
	}
	presses, ok := parseChord(name)
	if !ok {
		return nil, fmt.Errorf("unknown key %q: keys have names like <enter>, <esc>, <up>, <f1> and <ctrl-c>, and <lt> types a '<'", "<"+tag+">")
	}
	return move(events, presses), nil
}

func appendPause(events []Event, length string) ([]Event, error) {
	wait, err := parseWait(length)
	if err != nil || wait < 0 || wait > MaxWait {
		return nil, errors.New("needs a time of up to 24h, as in <wait2s> or <wait100ms>")
	}
	return append(events, Event{Wait: wait}), nil
}

// parseWait reads a duration. A bare number is seconds, and nothing is one second.
func parseWait(length string) (time.Duration, error) {
	if length == "" {
		return time.Second, nil
	}
	last := length[len(length)-1]
	if last >= '0' && last <= '9' {
		length += "s"
	}
	return time.ParseDuration(length)
}

// parseChord reads modifiers, each followed by '-' or '+', and then one key or button.
func parseChord(name string) (presses []Event, ok bool) {
	var chord []Key
	for {
		end := strings.IndexAny(name, "-+")
		if end <= 0 {
			break
		}
		modifier, ok := named(strings.ToLower(name[:end]))
		if !ok || !modifier.Modifier() {
			return nil, false
		}
		chord = append(chord, modifier)
		name = name[end+1:]
	}
	lower := strings.ToLower(name)
	if key, ok := named(lower); ok {
		return pressesOf(append(chord, key)), true
	}
	if button, ok := namedButton(lower); ok {
		return append(pressesOf(chord), Event{Mouse: Mouse{Button: button}}), true
	}
	switch {
	case lower == "lt":
		name = "<"
	case lower == "gt":
		name = ">"
	case len(name) != 1 || name[0] >= utf8.RuneSelf:
		return nil, false
	case len(chord) > 0:
		name = lower // <ctrl-C> is <ctrl-c>
	}
	return pressesOf(append(chord, chordOf(name[0])...)), true
}
