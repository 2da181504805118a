package suite

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
)

// maxWait bounds a time in a script.
const maxWait = 24 * time.Hour

// wait rest | wait TIME | wait [screen|CHANNEL] TEXT [within TIME]
func (p *parser) wait() action {
	if p.keyword("rest") != "" {
		return (*session).settle
	}
	place := p.keyword("screen", channelNames[teletype], channelNames[serial], channelNames[debugcon])
	if place == "" && len(p.words) > 0 && !p.words[0].quoted {
		span := p.duration()
		return func(s *session) error { return s.runOn(emu.Until{Time: s.pc.Elapsed() + span}) }
	}
	text := p.someText()
	var within time.Duration
	if p.keyword("within") != "" {
		within = p.duration()
	}
	return func(s *session) error { return s.waitFor(text, place, within) }
}

func (p *parser) duration() time.Duration {
	w := p.next()
	span, err := time.ParseDuration(w.text)
	if err != nil || span <= 0 || span > maxWait {
		p.failAt(w, "expected a guest time of up to 24h, such as 2s or 500ms; text to wait for needs quotes")
	}
	return span
}

func (s *session) run(until emu.Until) (err error) {
	s.unsettled = false
	s.aimAt(s.pc, s.milestones[s.step])
	s.Stop, err = s.pc.Run(s.ctx, until)
	if s.AgainstQEMU && !s.inQEMU {
		s.milestones[s.step] = s.noteMilestone(s.observed, &s.guest.Config)
	}
	return err
}

// runOn runs a guest that is not expected to crash, unless the script names a status.
func (s *session) runOn(until emu.Until) error {
	if err := s.run(until); err != nil || s.Report == "" || s.script.namesStatus {
		return err
	}
	return errors.New(s.Report)
}

// settle runs the guest until it comes to rest, or to the time that --for sets.
func (s *session) settle() error { return s.runOn(emu.Until{Time: s.guest.For, Rest: true}) }

func (s *session) waitFor(text, place string, within time.Duration) error {
	search := &search{session: s, text: text, place: place, searched: s.baseline.read}
	until := emu.Until{Time: s.guest.For, Rest: true, When: func() bool { return search.look(false) }}
	if within != 0 {
		until.Time = s.pc.Elapsed() + within
	}
	if err := s.run(until); err != nil || search.look(s.Reason != emu.Paused) {
		return err
	}
	seen := s.pc.Screen().String()
	c := slices.Index(channelNames[:], place)
	if c >= 0 {
		seen = string(s.said[c])
	} else if seen == "" {
		seen = string(s.said[output])
	}
	message := fmt.Sprintf("%s did not appear: %s", quote(text), s.whyStopped(within))
	if place != "screen" && strings.Contains(seen, text) {
		message += "\nit was there before the last input or match; `wait screen` takes such text too"
	}
	s.fail(Finding{Place: s.place(), Message: message, Seen: lastLines(seen)})
	return errFailed
}

func (s *session) whyStopped(within time.Duration) string {
	switch s.Reason {
	case emu.Paused:
		return fmt.Sprintf("%v of guest time have passed", cmp.Or(within, s.guest.For))
	case emu.Waiting:
		return "the guest waits for input"
	case emu.Resting:
		return "the guest has stopped for good"
	case emu.Exited:
		return fmt.Sprintf("the guest has exited with status %d", s.Status)
	}
	return s.Report
}

// baseline tells old text from new, so that a wait for a prompt does not end at the last one.
type baseline struct {
	read [output]int // bytes of each channel
	rows []string    // the screen at the last input
}

func baselineOf(said *capture, screen emu.Screen) baseline {
	b := baseline{rows: rowsOf(screen)}
	for c := range b.read {
		b.read[c] = len(said[c])
	}
	return b
}

// rowsOf returns the rows of a screen down to the last that has text, at their full width.
func rowsOf(screen emu.Screen) []string {
	rows, used := make([]string, len(screen.Rows)), 0
	for y, cells := range screen.Rows {
		var row strings.Builder
		for _, cell := range cells {
			row.WriteRune(cell.Rune())
		}
		rows[y] = row.String()
		if strings.TrimSpace(rows[y]) != "" {
			used = y + 1
		}
	}
	return rows[:used]
}

// occurrences counts text in rows. Spaces at the end of a row count only within that row.
func occurrences(rows []string, text string) int {
	if strings.Contains(text, "\n") {
		return strings.Count(trimRows(rows), text)
	}
	return strings.Count(strings.Join(rows, "\n"), text)
}

func trimRows(rows []string) string { return indent(strings.Join(rows, "\n"), "") }

// isNew reports whether the screen shows text more often than the old rows that are still on it.
// If none of them is, a guest at rest has drawn it all anew.
func (b *baseline) isNew(rows []string, text string, atRest bool) bool {
	count := occurrences(rows, text)
	if count == 0 {
		return false
	}
	// The last old row is left out of the comparison, since typing changes it.
	for scrolled := 0; scrolled < max(len(b.rows)-1, 1) && len(b.rows) > 0; scrolled++ {
		kept := b.rows[scrolled : len(b.rows)-1]
		if len(kept) <= len(rows) && slices.Equal(kept, rows[:len(kept)]) {
			return count > occurrences(b.rows[scrolled:], text)
		}
	}
	return atRest || count > occurrences(b.rows, text)
}

// search is one wait for text.
type search struct {
	*session
	text, place string
	searched    [output]int
	found       bool
	showing     bool // at the last look
	shownSince  time.Duration
}

func (s *search) look(atRest bool) bool {
	for c := range output {
		if s.found || s.place != "" && s.place != channelNames[c] {
			continue
		}
		i := bytes.Index(s.said[c][s.searched[c]:], []byte(s.text))
		if i >= 0 {
			s.found, s.baseline.read[c] = true, s.searched[c]+i+len(s.text)
		}
		s.searched[c] = max(s.searched[c], len(s.said[c])-len(s.text)+1)
	}
	switch {
	case s.found:
	case s.place == "screen":
		s.found = occurrences(rowsOf(s.pc.Screen()), s.text) > 0
	case s.place == "" && s.mayHaveDrawn():
		s.found = s.staysOnScreen(atRest)
	}
	return s.found
}

// staysOnScreen believes new text only once it has stayed, since a screen that is half scrolled shows a row twice.
func (s *search) staysOnScreen(atRest bool) bool {
	const steady = 15 * time.Millisecond
	now := s.pc.Elapsed()
	if !s.showing {
		s.shownSince = now
	}
	s.showing = s.baseline.isNew(rowsOf(s.pc.Screen()), s.text, atRest)
	return s.showing && (atRest || now-s.shownSince >= steady)
}
