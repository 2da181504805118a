package web

import (
	"errors"
	"image"
	"slices"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/picture"
)

// What is kept for a page that opens late, or is slow.
const (
	keptSerial   = 128 << 10
	keptMessages = 100
	keptTones    = 1024
)

// Phase is what the guest is doing.
type Phase string

// The phases.
const (
	Running Phase = "running"
	Paused  Phase = "paused"
	Halted  Phase = "halted" // it is on, but nothing would wake it
	Off     Phase = "off"
	Crashed Phase = "crashed"
)

// Status is the state of the PC, as the page's bar shows it.
type Status struct {
	Name  string `json:"name"`
	Phase Phase  `json:"phase"`
	// Label says the phase in words.
	Label string `json:"label"`
	// Debugged tells that gdb has the guest, and Mouse that the guest has switched the mouse on.
	Debugged bool `json:"debugged"`
	Mouse    bool `json:"mouse"`
	// Turbo tells that the guest is not held to the host's clock.
	Turbo bool `json:"turbo"`
	// Watching tells that saving the file boots it again. BuildError is why the last save did not.
	Watching   bool   `json:"watching"`
	BuildError string `json:"buildError"`
}

// Level is the kind of a Message.
type Level string

// The levels.
const (
	Info    Level = "info"
	Warning Level = "warning"
	Note    Level = "note"
	Crash   Level = "crash"
	Failure Level = "failure"
	Success Level = "success"
)

// Message is a report for the user. Its first line is its heading.
type Message struct {
	Level Level  `json:"level"`
	Text  string `json:"text"`
}

// Tone is what the speaker does from a guest time in seconds on: it plays a square wave or, with no Hertz, stands High or low.
type Tone struct {
	At    float64 `json:"at"`
	Hertz float64 `json:"hertz"`
	High  bool    `json:"high"`
}

func ToneOf(speaker emu.Speaker) Tone {
	if !speaker.Data {
		return Tone{At: speaker.Time.Seconds()}
	}
	return Tone{At: speaker.Time.Seconds(), Hertz: speaker.Hertz, High: speaker.Hertz == 0}
}

// view is all that a page shows. Each viewer takes from it what it lacks, so a slow one only skips states.
type view struct {
	status   Status
	frame    image.RGBA
	boots    int
	serial   history[byte]
	messages history[Message]
	tones    history[Tone]
}

// history keeps the end of a sequence.
type history[T any] struct {
	items []T
	total int // with those that were dropped
}

func (h *history[T]) add(keep int, items ...T) {
	h.items = append(h.items, items...)
	h.total += len(items)
	if len(h.items) >= 2*keep {
		h.items = slices.Delete(h.items, 0, len(h.items)-keep)
	}
}

// take copies what has come since a reader's position, and moves that to the end.
func (h *history[T]) take(position *int) []T {
	fresh := min(h.total-*position, len(h.items))
	*position = h.total
	return slices.Clone(h.items[len(h.items)-fresh:])
}

// change alters the view, and wakes the viewers.
func (s *Server) change(alter func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	alter()
	for v := range s.viewers {
		v.wake()
	}
}

// SetStatus costs little if nothing has changed.
func (s *Server) SetStatus(status Status) {
	s.mu.Lock()
	same := status == s.status
	s.mu.Unlock()
	if !same {
		s.change(func() { s.status = status })
	}
}

// Clear empties the console and the messages, for a new PC.
func (s *Server) Clear() {
	s.change(func() {
		s.boots++
		s.serial.items = nil
		s.messages.items = nil
	})
}

// Tell shows a message.
func (s *Server) Tell(level Level, text string) {
	s.change(func() { s.messages.add(keptMessages, Message{level, text}) })
}

// PrintSerial shows bytes on the serial console.
func (s *Server) PrintSerial(data []byte) {
	if len(data) > 0 {
		s.change(func() { s.serial.add(keptSerial, data...) })
	}
}

// Play sounds the speaker.
func (s *Server) Play(tones []Tone) {
	if len(tones) > 0 {
		s.change(func() { s.tones.add(keptTones, tones...) })
	}
}

// Show takes a picture, which is as the last one outside the rectangle.
func (s *Server) Show(picture *image.RGBA, changed image.Rectangle) {
	if changed.Empty() {
		return
	}
	s.change(func() {
		resized := picture.Rect != s.frame.Rect
		if resized {
			s.frame = *image.NewRGBA(picture.Rect)
			changed = picture.Rect
		}
		tiles := copyChanges(&s.frame, picture, changed)
		for v := range s.viewers {
			if resized {
				v.stale = allTiles(picture.Rect)
			} else {
				v.stale.add(tiles)
			}
		}
	})
}

func (s *Server) screenshot() ([]byte, error) {
	s.mu.Lock()
	frame := s.frame
	frame.Pix = slices.Clone(frame.Pix)
	s.mu.Unlock()
	if frame.Rect.Empty() {
		return nil, errors.New("there is no picture yet")
	}
	return picture.PNG(&frame)
}
