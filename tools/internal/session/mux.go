package session

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"example.com/bootlab/tools/internal/machine"
)

const escapeKey = 0x01 // Ctrl-A

const escapeHelp = `
C-a h    print this help
C-a x    exit emulator
C-a c    switch between console and monitor
C-a C-a  sends C-a
`

// frontend takes a character device's input.
type frontend struct {
	receive func([]byte)
	// focus is called when the frontend gets the input, and may be nil.
	focus func()
}

// mux gives a device's input to one of its frontends. If the device is shared, Ctrl-A starts a command.
type mux struct {
	session   *session
	out       io.Writer
	frontends []frontend
	current   int
	shared    bool
	escaped   bool
}

func (s *session) newMux(dev *machine.Chardev) *mux {
	m := &mux{session: s, out: withCarriageReturns{s.writer(dev)}, shared: dev.Mux}
	if s.options.Serial[0] == dev {
		m.frontends = append(m.frontends, frontend{receive: s.send})
	}
	if s.options.Serial[1] == dev {
		m.frontends = append(m.frontends, frontend{receive: s.pc.SendCOM2})
	}
	if slices.Contains(s.options.Monitors, dev) {
		monitor := &monitor{session: s, out: m.out}
		m.frontends = append(m.frontends, frontend{receive: monitor.receive, focus: monitor.greet})
	}
	return m
}

func (m *mux) greet() {
	if len(m.frontends) > 0 && m.frontends[m.current].focus != nil {
		m.frontends[m.current].focus()
	}
}

func (m *mux) receive(data []byte) {
	for len(data) > 0 && len(m.frontends) > 0 && m.session.ctx.Err() == nil {
		plain := bytes.IndexByte(data, escapeKey)
		if plain < 0 || !m.shared {
			plain = len(data)
		}
		switch {
		case m.escaped:
			m.escaped = false
			m.command(data[0])
		case plain == 0:
			m.escaped = true
		default:
			m.frontends[m.current].receive(data[:plain])
			data = data[plain-1:]
		}
		data = data[1:]
	}
}

func (m *mux) command(key byte) {
	switch key {
	case escapeKey:
		m.frontends[m.current].receive([]byte{key})
	case 'x', 'X':
		fmt.Fprintln(m.out, "QEMU: Terminated")
		m.session.end(errQuit)
	case 'c', 'C':
		if m.frontends[m.current].focus != nil {
			fmt.Fprintln(m.out) // after the monitor's prompt
		}
		m.current = (m.current + 1) % len(m.frontends)
		m.greet()
	default:
		fmt.Fprint(m.out, escapeHelp)
	}
}
