package suite

import (
	"time"

	"example.com/bootlab/emu"
)

// at TIME [type KEYS | send TEXT]
//
// The guest gets its input as it does from a person, who may well type at one that no longer listens.
func (p *parser) at() action {
	p.followsOurClock = true
	w := p.next()
	when, err := time.ParseDuration(w.text)
	if err != nil || when < 0 || when > maxWait {
		p.failAt(w, "expected the guest's time since it was switched on, up to 24h, such as 1.5s")
	}
	verb := p.keyword("type", "send")
	var text string
	if verb != "" {
		text = p.someText()
	}
	return func(s *session) error {
		s.unsettled = false
		if when != 0 { // which to Run is no bound
			if err := s.runOn(emu.Until{Time: when, Live: true}); err != nil {
				return err
			}
		}
		switch verb {
		case "type":
			s.giveInput()
			return s.pc.Press(text)
		case "send":
			s.giveInput()
			s.pc.Send([]byte(text))
		}
		return nil
	}
}

// reset
func (p *parser) reset() action {
	p.followsOurClock = true
	return func(s *session) error {
		if s.Status != s.statedStatus {
			return statusError(s.Result, s.statedStatus)
		}
		ours, _ := s.pc.(*emu.PC)
		ours.Reset()
		s.Stop = emu.Stop{}
		s.statedStatus = 0
		s.unsettled = true
		s.baseline = baselineOf(&s.said, emu.Screen{})
		return nil
	}
}
