package emu

import (
	"io"
	"unicode/utf8"

	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/pc"
)

// RawOutput are the ports whose bytes a caller can have untranslated. Nil discards.
type RawOutput struct {
	Serial, Debugcon, Parallel io.Writer // COM1, the debug console and LPT1
	COM2                       io.Writer // if PCOptions.COM2 adds it
}

// textStream turns a guest's bytes into UTF-8 with LF line ends.
type textStream struct {
	w io.Writer
	// glyphs tells that bytes are what the screen shows. Otherwise they are UTF-8
	// as far as they are valid, and code page 437 elsewhere.
	glyphs bool

	midLine  bool
	returned bool   // a CR came in the middle of a line, and no LF yet
	partial  []byte // of a UTF-8 character
	out      []byte
}

func (s *textStream) put(b byte) error {
	if s.w == nil {
		return nil
	}
	s.out = s.out[:0]
	if len(s.partial) > 0 && utf8.RuneStart(b) {
		s.spellPartial()
	}
	switch {
	case !s.glyphs && b >= utf8.RuneSelf:
		s.partial = append(s.partial, b)
		if utf8.FullRune(s.partial) {
			s.spellPartial()
		}
	case b == '\r':
		s.returned = s.midLine
	case b == '\n':
		s.out, s.midLine, s.returned = append(s.out, b), false, false
	case !s.glyphs || b == '\a' || b == '\b' || b == '\t':
		s.add(rune(b))
	default:
		s.add(display.Rune(b))
	}
	return s.write()
}

// add starts a new line where a screen would have overwritten the old one.
func (s *textStream) add(r rune) {
	if s.returned {
		s.out = append(s.out, '\n')
	}
	s.out, s.midLine, s.returned = utf8.AppendRune(s.out, r), true, false
}

func (s *textStream) spellPartial() {
	if r, size := utf8.DecodeRune(s.partial); size > 1 {
		s.add(r)
	} else {
		for _, b := range s.partial {
			s.add(display.Rune(b))
		}
	}
	s.partial = s.partial[:0]
}

// flush writes the start of a character whose end never came.
func (s *textStream) flush() error {
	s.out = s.out[:0]
	s.spellPartial()
	return s.write()
}

func (s *textStream) write() error {
	if len(s.out) == 0 {
		return nil
	}
	_, err := s.w.Write(s.out)
	return err
}

func (p *PC) output(channel pc.Channel, b byte) {
	w := p.raw[channel]
	if w != nil {
		p.rawByte[0] = b
		_, err := w.Write(p.rawByte[:])
		p.fail(err)
	}
	p.fail(p.streams[channel].put(b))
	if p.watching {
		p.machine.Pause()
	}
}

func (p *PC) flushStreams() {
	for i := range p.streams {
		p.fail(p.streams[i].flush())
	}
}

// NewTextWriter turns a guest's bytes into the text that PCOptions.Serial gets or, with
// teletype, PCOptions.Teletype. Close writes an unfinished character, and leaves the writer usable.
func NewTextWriter(w io.Writer, teletype bool) io.WriteCloser {
	return &textStream{w: w, glyphs: teletype}
}

func (s *textStream) Write(data []byte) (int, error) {
	for i, b := range data {
		if err := s.put(b); err != nil {
			return i, err
		}
	}
	return len(data), nil
}

func (s *textStream) Close() error { return s.flush() }
