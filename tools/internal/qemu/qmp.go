package qemu

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"
)

// replyTimeout is how long QEMU may take over an answer before it is taken to hang, if --timeout allows that long.
const replyTimeout = 2 * time.Minute

// failure keeps the first error of a connection. Later requests do nothing, and get empty answers.
type failure struct{ err error }

func (f *failure) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

// command is a request in the QEMU Machine Protocol.
type command struct {
	Execute   string          `json:"execute"`
	Arguments json.RawMessage `json:"arguments,omitempty"`
	ID        uint64          `json:"id"`
}

// message is anything that the server sends: its greeting, a response or an event.
type message struct {
	Greeting json.RawMessage `json:"QMP"`
	Error    *struct {
		Desc string `json:"desc"`
	} `json:"error"`
	ID    json.RawMessage `json:"id"`
	Event string          `json:"event"`
	Data  struct {
		Reason json.RawMessage `json:"reason"`
	} `json:"data"`
}

// version is QEMU's.
type version struct{ Major, Minor int }

func (v version) before(major, minor int) bool {
	return v.Major < major || v.Major == major && v.Minor < minor
}

// monitor is a QMP client.
type monitor struct {
	*failure
	conn     net.Conn
	messages chan message // closed after readErr is set
	readErr  error
	lastID   uint64
	version  version

	running       bool
	resets, stops int    // counts of events
	shutdown      string // the reason of a SHUTDOWN event, as JSON
}

// newMonitor reads the greeting, and enters command mode with no capability enabled.
func newMonitor(conn net.Conn, f *failure) *monitor {
	m := &monitor{failure: f, conn: conn, messages: make(chan message)}
	go m.read()
	greeting, _ := m.next(replyTimeout)
	var server struct{ Version struct{ QEMU version } }
	if json.Unmarshal(greeting.Greeting, &server) != nil {
		m.fail(errors.New("its monitor sent no QMP greeting"))
	}
	m.version = server.Version.QEMU
	m.execute(command{Execute: "qmp_capabilities"})
	return m
}

func (m *monitor) read() {
	defer close(m.messages)
	for decoder := json.NewDecoder(m.conn); ; {
		var received message
		m.readErr = decoder.Decode(&received)
		if m.readErr != nil {
			return
		}
		m.messages <- received
	}
}

func (m *monitor) close() {
	_ = m.conn.Close()
	for range m.messages { // so that the reader ends
	}
}

// next returns a message, having noted it if it is an event. Events may come between any two responses.
func (m *monitor) next(patience time.Duration) (message, bool) {
	if m.err != nil {
		return message{}, false
	}
	select {
	case received, open := <-m.messages:
		if !open {
			m.fail(fmt.Errorf("its monitor broke off: %w", m.readErr))
		}
		switch received.Event {
		case "RESUME":
			m.running = true
		case "STOP":
			m.running = false
			m.stops++
		case "BLOCK_IO_ERROR":
			if bytes.Contains(received.Data.Reason, []byte("space")) {
				m.fail(fmt.Errorf("it cannot write its copy of a disk: %s", received.Data.Reason))
			}
		case "RESET":
			m.resets++
		case "SHUTDOWN":
			m.shutdown = string(received.Data.Reason)
			if strings.HasPrefix(m.shutdown, `"host-`) {
				m.fail(fmt.Errorf("it was shut down from outside, for the reason %s", m.shutdown))
			}
		}
		return received, open
	case <-time.After(patience):
		return message{}, false
	}
}

// execute runs commands in order. Any refusal is a failure.
func (m *monitor) execute(commands ...command) {
	for i, refusal := range m.try(commands...) {
		if refusal != "" {
			m.fail(fmt.Errorf("it refused %s: %s", commands[i].Execute, refusal))
		}
	}
}

// try sends commands together, and returns why each was refused, or "".
func (m *monitor) try(commands ...command) []string {
	refusals, first := make([]string, len(commands)), m.lastID+1
	var text []byte
	for _, c := range commands {
		m.lastID++
		c.ID = m.lastID
		encoded, err := json.Marshal(c)
		m.fail(err)
		text = append(text, encoded...)
	}
	if m.err == nil {
		_, err := m.conn.Write(text)
		m.fail(err)
	}
	for done := 0; done < len(commands) && m.err == nil; {
		reply, ok := m.next(replyTimeout)
		switch {
		case !ok:
			m.fail(fmt.Errorf("it did not answer %s within %v", commands[done].Execute, replyTimeout))
		case reply.ID == nil && reply.Error != nil: // it could not even read the id
			m.fail(fmt.Errorf("it could not read %s: %s", commands[done].Execute, reply.Error.Desc))
		case string(reply.ID) == strconv.FormatUint(first+uint64(done), 10):
			if reply.Error != nil {
				refusals[done] = cmp.Or(reply.Error.Desc, "no reason given")
			}
			done++
		}
	}
	return refusals
}

// await reads events until done, and reports false if none came for as long as patience.
func (m *monitor) await(done func() bool, patience time.Duration) bool {
	for !done() {
		if _, ok := m.next(patience); !ok {
			return false
		}
	}
	return true
}

// resume runs the machine until it stops. It stops it, and reports false, if that takes too long.
func (m *monitor) resume(patience time.Duration) bool {
	m.execute(command{Execute: "cont"})
	stopped := m.await(func() bool { return !m.running }, patience)
	if !stopped {
		m.execute(command{Execute: "stop"})
	}
	return stopped
}
