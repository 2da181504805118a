package emu

import (
	"fmt"
	"time"

	"example.com/bootlab/emu/internal/pc/keys"
)

// Type queues text to be typed literally, a key each time the guest is ready for
// one. LF, CR and CR LF are each one Enter.
func (p *PC) Type(text string) { p.queue().Type(keys.Literal(nil, text)) }

// Press is Type with names for keys: <enter>, <esc>, <up>, <f1> and the like;
// chords such as <ctrl-c>; <+up> and <-up> to hold and release a key; <wait2s>
// to let guest time pass; and <lt> for '<'. <mouse10,-5> moves the mouse right and up,
// <click>, <rclick> and <mclick> are its buttons, and <wheel1> scrolls down.
// On an error it queues nothing.
func (p *PC) Press(script string) error {
	events, err := keys.Parse(script)
	p.queue().Type(events)
	return err
}

// UnreadInput counts the queued keys that have yet to go down, Shift, Ctrl and Alt aside, and the bytes for COM1 that the guest has not read.
// Events of the mouse that it has not been given count as keys.
func (p *PC) UnreadInput() (keys, bytes int) { return p.machine.UnreadInput() }

// MouseOn reports whether the guest has told the mouse to report. Until then its events wait
// in the queue. They are dropped if a person is typing, or the guest can go on only with a key.
func (p *PC) MouseOn() bool { return p.machine.MouseOn() }

// MouseButton is a button of the mouse.
type MouseButton uint8

// The buttons.
const (
	LeftButton   = MouseButton(keys.LeftButton)
	RightButton  = MouseButton(keys.RightButton)
	MiddleButton = MouseButton(keys.MiddleButton)
)

// KeyMove is a key going down or up, an event of the mouse or, with neither, a pause in the typing.
type KeyMove struct {
	// Code is the key's make code in scan code set 1, plus 80h if E0h comes before it.
	Code     uint8
	Released bool // the key or button goes up
	// Modifier tells a Shift, Ctrl or Alt key, and Text one that types a character.
	Modifier, Text bool
	Wait           time.Duration // the pause, in guest time

	// DX and DY move the mouse right and down, and Wheel scrolls down.
	DX, DY, Wheel int
	Button        MouseButton // it goes down or up
}

// IsMouse reports whether the move is the mouse's.
func (m KeyMove) IsMouse() bool { return m.DX != 0 || m.DY != 0 || m.Wheel != 0 || m.Button != 0 }

// Script spells the move for PC.Press. A key or button that the PC does not have is left out.
func (m KeyMove) Script() string {
	script := ""
	if m.Wait != 0 {
		script += fmt.Sprintf("<wait%v>", m.Wait)
	}
	if m.DX != 0 || m.DY != 0 {
		script += fmt.Sprintf("<mouse%d,%d>", m.DX, m.DY)
	}
	if m.Wheel != 0 {
		script += fmt.Sprintf("<wheel%d>", m.Wheel)
	}
	direction := "+"
	if m.Released {
		direction = "-"
	}
	for _, name := range [...]string{keys.Key(m.Code).Name(), keys.Button(m.Button).Name()} {
		if name != "" {
			script += "<" + direction + name + ">"
		}
	}
	return script
}

// KeyMoves returns what PC.Press does for a script. Each move of the mouse is one packet.
func KeyMoves(script string) ([]KeyMove, error) {
	events, err := keys.Parse(script)
	moves := make([]KeyMove, len(events))
	for i, e := range events {
		moves[i] = KeyMove{
			Code: uint8(e.Key), Released: e.Released, Wait: e.Wait,
			Modifier: e.Key.Modifier(), Text: e.Key != keys.Escape && e.Key.Character(false) != 0,
			DX: int(e.Mouse.DX), DY: int(e.Mouse.DY), Wheel: int(e.Mouse.Wheel), Button: MouseButton(e.Mouse.Button),
		}
	}
	return moves, err
}
