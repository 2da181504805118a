package session

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"io/fs"
	"net"
	"os"
	"strconv"
	"sync"
	"time"

	"example.com/bootlab/tools/internal/machine"
)

// socket is a character device on loopback or in the file system. With no peer, output is dropped.
type socket struct {
	listener net.Listener // nil for a client
	telnet   bool

	mu   sync.Mutex
	peer net.Conn
}

func addressOf(dev *machine.Chardev) (network, address string) {
	if dev.Path != "" {
		return "unix", dev.Path
	}
	return "tcp4", net.JoinHostPort("127.0.0.1", strconv.Itoa(dev.Port))
}

// listen opens a server, until the session ends.
func (s *session) listen(dev *machine.Chardev) (net.Listener, error) {
	if info, err := os.Lstat(dev.Path); err == nil && info.Mode().Type() == fs.ModeSocket {
		_ = os.Remove(dev.Path) // an earlier run's, as QEMU takes it; if it stays, Listen says so
	}
	network, address := addressOf(dev)
	listener, err := new(net.ListenConfig).Listen(s.ctx, network, address)
	if err != nil {
		return nil, err
	}
	s.onClose(func() error {
		_ = listener.Close() // the end of the context may have done so
		return nil
	})
	if dev.Path == "" && dev.Port == 0 {
		s.messages.tell("bootlab: listening on " + listener.Addr().String())
	}
	return listener, nil
}

func (s *session) openSocket(dev *machine.Chardev) (*socket, error) {
	k := &socket{telnet: dev.Telnet}
	s.onClose(func() error {
		k.setPeer(nil)
		return nil
	})
	// A peer that has stopped reading must not keep the session from ending.
	context.AfterFunc(s.ctx, k.stopWaiting)
	if !dev.Server {
		network, address := addressOf(dev)
		peer, err := new(net.Dialer).DialContext(s.ctx, network, address)
		k.setPeer(peer)
		return k, err
	}
	var err error
	k.listener, err = s.listen(dev)
	if err != nil || !dev.Wait {
		return k, err
	}
	s.messages.tell("bootlab: waiting for connection on " + k.listener.Addr().String())
	s.console.Flush()
	defer context.AfterFunc(s.ctx, func() { k.listener.Close() })()
	peer, err := k.listener.Accept()
	k.setPeer(peer)
	return k, cmp.Or(context.Cause(s.ctx), err)
}

func (k *socket) currentPeer() net.Conn {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.peer
}

func (k *socket) setPeer(peer net.Conn) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.peer != nil {
		k.peer.Close()
	}
	k.peer = peer
	if peer != nil && k.telnet {
		_, _ = io.WriteString(peer, telnetCharacterMode) // the reader meets the same failure
	}
}

func (k *socket) stopWaiting() {
	peer := k.currentPeer()
	if peer != nil {
		_ = peer.SetWriteDeadline(time.Now().Add(time.Second)) // it fails only if the peer has gone
	}
}

func (k *socket) Write(p []byte) (int, error) {
	peer := k.currentPeer()
	if peer != nil {
		_, _ = peer.Write(p) // a peer may leave at any time
	}
	return len(p), nil
}

// serveSocket reads from one peer after another. One that has stopped sending still gets the output, until the next comes.
func (s *session) serveSocket(k *socket, m *mux) {
	s.openInputs++
	go func() {
		defer s.post(s.events, func() { s.openInputs-- })
		for {
			peer := k.currentPeer()
			if peer != nil {
				s.post(s.events, m.greet)
				s.pump(k.reader(peer), m.receive)
			}
			if k.listener == nil {
				return
			}
			peer, err := k.listener.Accept()
			if err != nil {
				return
			}
			k.setPeer(peer)
		}
	}()
}

func (k *socket) reader(peer net.Conn) io.Reader {
	if k.telnet {
		return &telnetReader{r: bufio.NewReader(peer)}
	}
	return peer
}

// telnetCharacterMode is IAC WILL ECHO and IAC WILL SUPPRESS-GO-AHEAD, with which a client sends each key at once.
const telnetCharacterMode = "\xFF\xFB\x01\xFF\xFB\x03"

// telnetReader leaves out a client's commands (RFC 854), and the NUL that follows a CR.
type telnetReader struct {
	r    *bufio.Reader
	last byte
}

func (t *telnetReader) Read(p []byte) (n int, err error) {
	const iac, will = 0xFF, 0xFB // WILL, WONT, DO and DONT have one more byte
	for err == nil && n < len(p) && (n == 0 || t.r.Buffered() > 0) {
		var b byte
		b, err = t.r.ReadByte()
		isCommand := false
		if b == iac {
			b, err = t.r.ReadByte()
			isCommand = b != iac
		}
		switch {
		case err != nil:
		case isCommand && b >= will:
			_, err = t.r.ReadByte()
		case !isCommand && (b != 0 || t.last != '\r'):
			p[n] = b
			n++
		}
		t.last = b
	}
	return n, err
}
