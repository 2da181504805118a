package session

import (
	"bytes"
	"io"
	"os"

	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
)

// endpoint is an open character device.
type endpoint struct {
	io.Writer
	buffers []*console.Console
	socket  *socket // nil unless it is one
}

func (e *endpoint) flush() {
	for _, buffer := range e.buffers {
		buffer.Flush()
	}
}

func (s *session) openChardevs() error {
	for _, dev := range s.options.Chardevs() {
		e := &endpoint{Writer: io.Discard}
		s.endpoints[dev] = e
		if err := s.openBackend(e, dev); err != nil {
			return err
		}
		if dev.LogFile == "" {
			continue
		}
		log, err := s.create(dev.LogFile, dev.LogAppend)
		if err != nil {
			return err
		}
		e.Writer = io.MultiWriter(e.Writer, s.buffer(e, log))
	}
	return nil
}

func (s *session) openBackend(e *endpoint, dev *machine.Chardev) error {
	switch dev.Backend {
	case machine.Null:
	case machine.Stdio:
		e.Writer = s.console.Stdout()
	case machine.File:
		file, err := s.create(dev.Path, dev.Append)
		if err != nil {
			return err
		}
		e.Writer = s.buffer(e, file)
	case machine.Socket:
		var err error
		e.socket, err = s.openSocket(dev)
		if err != nil {
			return err
		}
		e.Writer = s.buffer(e, e.socket)
	}
	return nil
}

// buffer gathers single bytes into few writes, of which none waits long.
func (s *session) buffer(e *endpoint, w io.Writer) io.Writer {
	buffer := console.New(w, nil)
	e.buffers = append(e.buffers, buffer)
	s.onClose(buffer.Close)
	return buffer.Stdout()
}

// create opens a file for output, until the session ends.
func (s *session) create(path string, appending bool) (io.Writer, error) {
	// Opening these anew would truncate a file that they are redirected to, and overwrite what else is written there.
	switch path {
	case "/dev/stdout":
		return s.console.Stdout(), nil
	case "/dev/stderr":
		return s.console.Stderr(), nil
	}
	if err := s.refuseToOverwrite(path); err != nil {
		return nil, err
	}
	mode := os.O_TRUNC
	if appending {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return nil, err
	}
	s.onClose(file.Close)
	return file, nil
}

// writer returns nil for a port that is not connected.
func (s *session) writer(dev *machine.Chardev) io.Writer {
	if dev == nil {
		return nil
	}
	return s.endpoints[dev].Writer
}

// connectInputs starts to read each device that has someone to give its input to.
func (s *session) connectInputs() error {
	for _, dev := range s.options.Chardevs() {
		e := s.endpoints[dev]
		if dev.Backend != machine.Stdio && e.socket == nil {
			continue
		}
		m := s.newMux(dev)
		switch {
		case e.socket != nil:
			s.serveSocket(e.socket, m)
		case len(m.frontends) > 0:
			if err := s.readStdin(dev, m); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) readStdin(dev *machine.Chardev, m *mux) error {
	const ctrlC = 0x03
	terminal := console.TerminalOf(s.Stdin)
	m.greet()
	switch {
	case s.Stdin == nil, terminal != nil && console.InBackground(terminal):
	case terminal == nil:
		s.read(s.Stdin, m.receive)
	default:
		if err := s.takeTerminal(terminal); err != nil {
			return err
		}
		s.read(terminal, func(typed []byte) {
			if dev.Signal && bytes.IndexByte(typed, ctrlC) >= 0 {
				s.end(errQuit)
			}
			m.receive(typed)
		})
	}
	return nil
}

// read hands all that r has to receive, on the session's goroutine.
func (s *session) read(r io.Reader, receive func([]byte)) {
	s.openInputs++
	go func() {
		s.pump(r, receive)
		s.post(s.events, func() { s.openInputs-- })
	}()
}

// pump returns when r ends or fails, which to the guest is the same.
func (s *session) pump(r io.Reader, receive func([]byte)) {
	for {
		data := make([]byte, 4096)
		n, err := r.Read(data)
		if n > 0 && !s.post(s.inputs, func() { receive(data[:n]) }) || err != nil {
			return
		}
	}
}

// withCarriageReturns ends lines as a serial terminal needs them.
type withCarriageReturns struct{ w io.Writer }

func (c withCarriageReturns) Write(p []byte) (int, error) {
	_, err := c.w.Write(bytes.ReplaceAll(p, []byte("\n"), []byte("\r\n")))
	return len(p), err
}
