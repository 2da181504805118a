package gdb

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// MaxPacket bounds the bytes between a packet's $ and #.
const MaxPacket = 16 << 10

const (
	interruptByte = 0x03
	escapeByte    = '}'
	escapeMask    = 0x20
)

type messageKind uint8

const (
	goodPacket messageKind = iota
	badChecksum
	oversized
	resendRequest
)

// message is something that gdb has sent, other than an interrupt.
type message struct {
	kind messageKind
	data string
}

// link frames the packets of one connection.
type link struct {
	conn       io.ReadWriteCloser
	messages   chan message  // closed after the last
	interrupts chan struct{} // holds one that has not been acted on
	hungUp     chan struct{} // closed when the other side has gone
	closed     chan struct{}
	noAcks     bool
	last       []byte
}

func newLink(conn io.ReadWriteCloser) *link {
	const queued = 64 // gdb sends one at a time
	l := &link{
		conn: conn, messages: make(chan message, queued),
		interrupts: make(chan struct{}, 1), hungUp: make(chan struct{}), closed: make(chan struct{}),
	}
	go l.listen()
	return l
}

func (l *link) close() {
	close(l.closed)
	l.conn.Close()
}

// listen reads beside the running guest, so that Ctrl-C is heard.
func (l *link) listen() {
	defer close(l.messages)
	defer close(l.hungUp)
	r := bufio.NewReader(l.conn)
	for {
		first, err := r.ReadByte()
		m := message{kind: resendRequest}
		if first == '$' {
			m, err = readPacket(r)
		}
		switch {
		case err != nil:
			return
		case first == interruptByte:
			l.queueInterrupt()
		case first == '$' || first == '-':
			select {
			case l.messages <- m:
			case <-l.closed:
				return
			}
		}
	}
}

func (l *link) queueInterrupt() {
	select {
	case l.interrupts <- struct{}{}:
	default:
	}
}

// interruptible returns a context that gdb ends with Ctrl-C or by hanging up, and
// a function that stops listening and tells whether it did. A Ctrl-C that came
// too late to be heeded is kept for the next run.
func (l *link) interruptible(parent context.Context) (ctx context.Context, finish func(heeded bool) bool) {
	ctx, cancel := context.WithCancel(parent)
	heard := make(chan bool, 1)
	listen := func() {
		select {
		case <-l.interrupts:
			heard <- true
		case <-l.hungUp:
			heard <- true
		case <-ctx.Done():
			heard <- false
		}
		cancel()
	}
	if len(l.interrupts) > 0 {
		listen()
	} else {
		go listen()
	}
	return ctx, func(heeded bool) bool {
		cancel()
		byGDB := <-heard
		if byGDB && !heeded {
			l.queueInterrupt()
		}
		return byGDB && parent.Err() == nil
	}
}

// readPacket reads what follows a $. Another $ abandons the packet and starts a new one.
func readPacket(r *bufio.Reader) (message, error) {
	var data []byte
	for {
		b, err := r.ReadByte()
		switch {
		case err != nil:
			return message{}, err
		case b == '$':
			data = data[:0]
		case b == '#':
			var digits [2]byte
			_, err := io.ReadFull(r, digits[:])
			sum, bad := strconv.ParseUint(string(digits[:]), 16, 8)
			switch {
			case len(data) > MaxPacket:
				return message{kind: oversized}, err
			case bad != nil || uint8(sum) != checksum(data):
				return message{kind: badChecksum}, err
			}
			return message{data: string(data)}, err
		case len(data) <= MaxPacket:
			data = append(data, b)
		}
	}
}

func checksum(data []byte) (sum uint8) {
	for _, b := range data {
		sum += b
	}
	return sum
}

// accept acknowledges a message, and answers it unless it is a packet to act on.
func (l *link) accept(m message) bool {
	switch {
	case m.kind == resendRequest:
		if !l.noAcks {
			l.write(l.last)
		}
		return false
	case m.kind == badChecksum && !l.noAcks:
		l.write([]byte("-"))
		return false
	case !l.noAcks:
		l.write([]byte("+"))
	}
	if m.kind != goodPacket {
		l.send(errMalformed)
	}
	return m.kind == goodPacket
}

func (l *link) send(reply string) {
	l.last = fmt.Appendf(l.last[:0], "$%s#%02x", reply, checksum([]byte(reply)))
	l.write(l.last)
}

func (l *link) write(data []byte) {
	if len(data) > 0 {
		_, _ = l.conn.Write(data) // listen meets the same failure
	}
}

// escape hides the bytes that frame a packet, and the one that stands for repeats.
func escape(data string) string {
	var out strings.Builder
	for _, b := range []byte(data) {
		if b == '$' || b == '#' || b == '*' || b == escapeByte {
			out.WriteByte(escapeByte)
			b ^= escapeMask
		}
		out.WriteByte(b)
	}
	return out.String()
}

func unescape(text string) (data []byte, ok bool) {
	for i := 0; i < len(text); i++ {
		b := text[i]
		if b == escapeByte {
			i++
			if i == len(text) {
				return nil, false
			}
			b = text[i] ^ escapeMask
		}
		data = append(data, b)
	}
	return data, true
}
