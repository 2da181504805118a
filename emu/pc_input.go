package emu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
	"unicode/utf8"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
	"example.com/bootlab/emu/internal/pc/typing"
)

const (
	feedChunk = 4096
	// feedGrace is how long a guest that only polls is held for input that has not
	// come yet. It lets a program at the other end of a pipe get started.
	feedGrace = 250 * time.Millisecond
)

// feed reads a guest's input in the background, so that a wait for it can be cancelled.
type feed struct {
	r       io.Reader
	text    bool // chunks must not split a character or a CR LF
	chunks  chan chunk
	closed  chan struct{}
	ended   bool
	tooSlow bool // the grace has passed once
}

type chunk struct {
	data []byte
	err  error
}

func newFeed(r io.Reader, text bool) *feed { return &feed{r: r, text: text, ended: r == nil} }

func (f *feed) close() {
	if f.closed != nil {
		close(f.closed)
		f.closed = nil
	}
}

func (f *feed) pump(closed <-chan struct{}) {
	var held []byte
	afterCR := false
	for {
		data := slices.Grow(held, feedChunk)
		n, err := f.r.Read(data[len(held):cap(data)])
		data, held = data[:len(held)+n], nil
		if f.text && n > 0 {
			skip := afterCR && data[0] == '\n'
			afterCR = data[len(data)-1] == '\r'
			if skip {
				data = data[1:]
			}
			whole := wholeCharacters(data)
			if err == nil {
				data, held = data[:whole], slices.Clone(data[whole:])
			}
		}
		if len(data) == 0 && err == nil {
			continue
		}
		select {
		case f.chunks <- chunk{data, err}:
		case <-closed:
			return
		}
		if err != nil {
			return
		}
	}
}

// wholeCharacters returns the length of data without an unfinished character at its end.
func wholeCharacters(data []byte) int {
	for i := len(data) - 1; i >= max(0, len(data)-utf8.UTFMax); i-- {
		if utf8.RuneStart(data[i]) && !utf8.FullRune(data[i:]) {
			return i
		}
	}
	return len(data)
}

// next returns more input, or none. It waits without limit only if the input is needed.
func (f *feed) next(ctx context.Context, needed bool) ([]byte, error) {
	if f.ended {
		return nil, nil
	}
	if f.chunks == nil {
		f.chunks, f.closed = make(chan chunk, 1), make(chan struct{})
		go f.pump(f.closed)
	}
	var grace <-chan time.Time
	if !needed && len(f.chunks) == 0 {
		if f.tooSlow {
			return nil, nil
		}
		grace = time.After(feedGrace)
	}
	select {
	case c := <-f.chunks:
		if f.ended = c.err != nil; errors.Is(c.err, io.EOF) {
			return c.data, nil
		}
		return c.data, c.err
	case <-grace:
		f.tooSlow = true
	case <-ctx.Done():
	}
	return nil, nil
}

// inputQueue takes a guest's input.
type inputQueue interface {
	Type(events []keys.Event)
	Send(port typing.Port, data []byte)
}

// queue is the machine or, under gdb, the log from which a replay gets the input again.
func (p *PC) queue() inputQueue {
	if p.debugged != nil {
		return p.debugged
	}
	return p.machine
}

// SendCOM2 is Send for the second serial port. Without PCOptions.COM2 the guest never gets the bytes.
func (p *PC) SendCOM2(data []byte) { p.queue().Send(typing.COM2, data) }

func (p *PC) refill(line bus.Input, needed bool) {
	if int(line) >= len(p.feeds) {
		return // the mouse and COM2 have none
	}
	data, err := p.feeds[line].next(p.running, needed)
	switch {
	case err != nil:
		p.fail(fmt.Errorf("cannot read the guest's input: %w", err))
	case len(data) == 0:
	case line == bus.Serial:
		p.Send(data)
	default:
		p.Type(string(data))
	}
}
