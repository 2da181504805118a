package web

import (
	"maps"
	"slices"
	"strings"

	"example.com/bootlab/emu"
)

// Event is what a person has done on a page.
type Event struct {
	Action Action
	Text   string
}

// Action is the kind of an Event.
type Action string

// The actions.
const (
	Press Action = "press" // Text has keys and the mouse's moves, in the syntax of emu.PC.Press
	Send  Action = "send"  // Text is for COM1

	Pause    Action = "pause"
	Resume   Action = "resume"
	Reset    Action = "reset"
	Save     Action = "save"
	Turbo    Action = "turbo"
	RealTime Action = "realtime"
)

// maxMove bounds one message's pixels along an axis, and its notches of the wheel.
const maxMove = 1000

// pageMessage is what a page sends, as JSON.
type pageMessage struct {
	Type string
	// Code is a KeyboardEvent's.
	Code string
	Down bool
	Text string
	// Buttons has a bit for each that is down: left, right, middle.
	X, Y, Wheel int
	Buttons     emu.MouseButton
}

// controls are the keys and buttons that one page holds down.
type controls struct {
	keys    map[string]bool
	buttons emu.MouseButton
}

// translate returns the zero Event for a message that asks nothing of the PC.
func (c *controls) translate(m pageMessage) (event Event, valid bool) {
	const allButtons = emu.LeftButton | emu.RightButton | emu.MiddleButton
	switch m.Type {
	case "key":
		return press(c.moveKey(m.Code, m.Down)), true
	case "text":
		return press(Literal(m.Text)), true
	case "serial":
		return Event{Send, m.Text}, m.Text != ""
	case "mouse":
		if min(m.X, m.Y, m.Wheel) < -maxMove || max(m.X, m.Y, m.Wheel) > maxMove || m.Buttons&^allButtons != 0 {
			return Event{}, false
		}
		return press(emu.KeyMove{DX: m.X, DY: m.Y, Wheel: m.Wheel}.Script() + c.setButtons(m.Buttons)), true
	}
	action := Action(m.Type)
	return Event{Action: action}, slices.Contains([]Action{Pause, Resume, Reset, Save, Turbo, RealTime}, action)
}

// Literal returns the keys that type a text, in the syntax of emu.PC.Press.
func Literal(text string) string { return strings.ReplaceAll(text, "<", "<lt>") }

func press(keys string) Event {
	if keys == "" {
		return Event{}
	}
	return Event{Press, keys}
}

// moveKey lets a key go down again while it is held, as a keyboard repeats it.
func (c *controls) moveKey(code string, down bool) string {
	name := keyName(code)
	switch {
	case name == "":
		return ""
	case down:
		c.keys[name] = true
		return "<+" + name + ">"
	}
	delete(c.keys, name)
	return "<-" + name + ">"
}

func (c *controls) setButtons(buttons emu.MouseButton) (moves string) {
	for _, button := range [...]emu.MouseButton{emu.LeftButton, emu.RightButton, emu.MiddleButton} {
		if (buttons^c.buttons)&button != 0 {
			moves += emu.KeyMove{Button: button, Released: buttons&button == 0}.Script()
		}
	}
	c.buttons = buttons
	return moves
}

// releaseAll is for a page that has gone.
func (c *controls) releaseAll() Event {
	moves := c.setButtons(0)
	for _, name := range slices.Sorted(maps.Keys(c.keys)) {
		moves += "<-" + name + ">"
	}
	return press(moves)
}

// keyNames are pairs of a KeyboardEvent's code and our name, for all keys but the letters and digits.
const keyNames = `Escape esc  Backspace backspace  Tab tab  Enter enter  Space space  CapsLock capslock
	Minus -  Equal =  BracketLeft [  BracketRight ]  Backslash \  Semicolon ;  Quote '  Comma ,  Period .  Slash /  IntlBackslash oem102
	ShiftLeft shift  ShiftRight rshift  ControlLeft ctrl  ControlRight rctrl  AltLeft alt  AltRight ralt  ContextMenu menu
	F1 f1  F2 f2  F3 f3  F4 f4  F5 f5  F6 f6  F7 f7  F8 f8  F9 f9  F10 f10  F11 f11  F12 f12
	PrintScreen prtsc  ScrollLock scrolllock  Pause pause  Insert insert  Delete delete  Home home  End end  PageUp pgup  PageDown pgdn
	ArrowUp up  ArrowDown down  ArrowLeft left  ArrowRight right
	NumLock numlock  NumpadDivide kpslash  NumpadMultiply kpstar  NumpadSubtract kpminus  NumpadAdd kpplus  NumpadEnter kpenter
	NumpadDecimal kpdot  Backquote ` + "`"

// keyName is "" for a key that a PC lacks.
func keyName(code string) string {
	if code == "" {
		return ""
	}
	group, last := code[:len(code)-1], code[len(code)-1:]
	isDigit := last >= "0" && last <= "9"
	switch {
	case group == "Key" && last >= "A" && last <= "Z", group == "Digit" && isDigit:
		return strings.ToLower(last)
	case group == "Numpad" && isDigit:
		return "kp" + last
	}
	for pair := range slices.Chunk(strings.Fields(keyNames), 2) {
		if pair[0] == code {
			return pair[1]
		}
	}
	return ""
}
