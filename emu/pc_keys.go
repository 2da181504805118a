package emu

import (
	"time"

	"example.com/bootlab/emu/internal/pc/keys"
)

// Type queues text to be typed literally, a key each time the guest is ready for
// one. LF, CR and CR LF are each one Enter.
func (p *PC) Type(text string) { p.queue(keys.Literal(nil, text), nil) }

// Press is Type with names for keys: <enter>, <esc>, <up>, <f1> and the like;
// chords such as <ctrl-c>; <+up> and <-up> to hold and release a key; <wait2s>
// to let guest time pass; and <lt> for '<'. On an error it queues nothing.
func (p *PC) Press(script string) error {
	events, err := keys.Parse(script)
	p.queue(events, nil)
	return err
}

// UnreadInput counts the queued keys that have yet to go down, Shift, Ctrl and Alt aside, and the bytes for COM1 that the guest has not read.
func (p *PC) UnreadInput() (keys, bytes int) { return p.machine.UnreadInput() }

// KeyMove is a key going down or up or, with no Code, a pause in the typing.
type KeyMove struct {
	// Code is the key's make code in scan code set 1, plus 80h if E0h comes before it.
	Code     uint8
	Released bool // the key goes up
	// Modifier tells a Shift, Ctrl or Alt key, and Text one that types a character.
	Modifier, Text bool
	Wait           time.Duration // the pause, in guest time
}

// KeyMoves returns what PC.Press does on the keyboard for a script.
func KeyMoves(script string) ([]KeyMove, error) {
	events, err := keys.Parse(script)
	moves := make([]KeyMove, len(events))
	for i, e := range events {
		moves[i] = KeyMove{
			Code: uint8(e.Key), Released: e.Released, Wait: e.Wait,
			Modifier: e.Key.Modifier(), Text: e.Key != keys.Escape && e.Key.Character(false) != 0,
		}
	}
	return moves, err
}
