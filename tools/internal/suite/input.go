package suite

import (
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/emu"
)

// givenInput is what a script has typed and sent since the last boot.
type givenInput struct {
	keys, mouse, bytes bool
	step               int // of the last `type` or `send`
}

// type KEYS
func (p *parser) typeKeys() action {
	keys := p.someText()
	return func(s *session) error {
		s.giveInput()
		s.given.keys = true
		moves, _ := emu.KeyMoves(keys) // Press has the error
		s.given.mouse = s.given.mouse || slices.ContainsFunc(moves, emu.KeyMove.IsMouse)
		return s.pc.Press(keys)
	}
}

// send TEXT
func (p *parser) send() action {
	text := p.someText()
	return func(s *session) error {
		s.giveInput()
		s.given.bytes = true
		s.pc.Send([]byte(text))
		return nil
	}
}

func (s *session) giveInput() {
	s.unsettled = true
	s.given.step = s.step
	if !s.inQEMU {
		s.baseline = baselineOf(&s.said, s.pc.Screen())
		s.inputs[s.step] = s.baseline
		return
	}
	// QEMU may have run past the text that was waited for, and what follows it must still count as new.
	s.baseline = s.inputs[s.step]
	for c, read := range s.baseline.read {
		s.baseline.read[c] = min(read, len(s.said[c]))
	}
}

// unreadInput words what the script has given and the guest has not taken. It is "" if there is none.
func (s *session) unreadInput() string {
	keys, bytes := s.pc.UnreadInput()
	var parts []string
	switch {
	case keys == 0:
	case s.given.mouse:
		parts = append(parts, plural(keys, "mouse or key event"))
	case s.given.keys:
		parts = append(parts, plural(keys, "key"))
	}
	if s.given.bytes && bytes > 0 {
		parts = append(parts, plural(bytes, "serial byte"))
	}
	return strings.Join(parts, " and ")
}

// checkInputTaken fails if the guest has stopped with input unread. With runOn, one that is still running gets the time to take it.
func (s *session) checkInputTaken(runOn bool) error {
	allTaken := func() bool { return s.unreadInput() == "" }
	if runOn && s.Reason == emu.Paused && !allTaken() {
		stop, err := s.pc.Run(s.ctx, emu.Until{When: allTaken})
		if err != nil || allTaken() {
			return err
		}
		s.Stop = stop
	}
	if s.Reason == emu.Paused || allTaken() {
		return nil
	}
	why := s.whyStopped(0)
	if s.Reason == emu.Waiting {
		why = "the guest is at rest, and such input no longer reaches it"
	}
	s.step = s.given.step
	return fmt.Errorf("the guest did not take the last %s: %s", s.unreadInput(), why)
}
