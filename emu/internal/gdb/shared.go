package gdb

import (
	"context"
	"io"
	"slices"
	"time"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
	"example.com/bootlab/emu/internal/pc/typing"
)

// attendInterval is the time between calls of Options.Attend: the guest's as it runs, and else the host's.
const attendInterval = 20 * time.Millisecond

// ServeShared answers one connection, for a PC whose host runs it before and after, and
// keeps serving its console meanwhile. The history starts now. Rest does not end the run.
func ServeShared(ctx context.Context, conn io.ReadWriteCloser, p *PC, options Options) Outcome {
	p.attend = options.Attend
	d := newDebugger(p, options)
	defer d.close()
	defer p.returnUnread()
	return serveConnection(ctx, d, conn)
}

func (s *session) isShared() bool { return s.options.Attend != nil }

// Type adds events of the keyboard and the mouse to the log.
func (p *PC) Type(events []keys.Event) {
	if len(events) > 0 {
		p.inputs[bus.Keyboard].add(delivery{keys: events})
	}
}

// Send adds bytes for a serial port to the log.
func (p *PC) Send(port typing.Port, data []byte) {
	if len(data) > 0 {
		p.inputs[port.Input()].add(delivery{bytes: slices.Clone(data)})
	}
}

// returnUnread leaves the machine the input that it has not asked for yet.
func (p *PC) returnUnread() {
	for line, log := range p.inputs {
		for _, d := range log.deliveries[log.taken-log.dropped:] {
			p.deliver(bus.Input(line), &d)
		}
	}
}

// nextMessage waits for gdb, and lets the host attend to the machine meanwhile.
func (s *session) nextMessage() (m message, open bool) {
	for s.isShared() {
		select {
		case m, open = <-s.link.messages:
			return m, open
		case <-time.After(attendInterval):
			s.options.Attend(false)
		}
	}
	m, open = <-s.link.messages
	return m, open
}

// waitAtRest lets a moment pass for a shared guest at rest, which its host may yet wake.
func (d *debugger) waitAtRest(ctx context.Context) event {
	select {
	case <-ctx.Done():
		return event{kind: interrupted}
	case <-time.After(attendInterval):
		d.options.Attend(true)
		return event{}
	}
}
