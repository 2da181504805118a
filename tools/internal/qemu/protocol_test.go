package qemu

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// scripted is a connection on which the server says a fixed text.
type scripted struct {
	net.Conn
	says  io.Reader
	heard bytes.Buffer
}

func (s *scripted) Read(p []byte) (int, error)  { return s.says.Read(p) }
func (s *scripted) Write(p []byte) (int, error) { return s.heard.Write(p) }
func (s *scripted) Close() error                { return nil }

const greeting = `{"QMP": {"version": {"qemu": {"major": 7}}, "capabilities": ["oob"]}}` + "\r\n" + `{"id": 1, "return": {}}` + "\r\n"

// As the specification has it, events come at any time, members in any order and with new
// ones among them, and a response with an unknown id is dropped.
func TestMonitor(t *testing.T) {
	conn := &scripted{says: strings.NewReader(greeting + `
		{"timestamp": {"seconds": -1, "microseconds": -1}, "event": "RESUME"}
		{"return": {}, "id": 77} {"return": {}, "id": "other"} {"event": "NEW_KIND", "data": {"reason": [1]}}
		{"return": [], "id": 2, "new": 1}
		{"error": {"class": "GenericError", "desc": "VM not running"}, "id": 3}
		{"event": "SHUTDOWN", "data": {"guest": true, "reason": "guest-reset"}} {"event": "STOP"}
		{"error": {"class": "GenericError", "desc": "JSON parse error"}}`)}
	m := newMonitor(conn, new(failure))
	defer m.close()
	refusals := m.try(command{Execute: "cont"}, command{Execute: "stop"})
	if refusals[0] != "" || !strings.Contains(refusals[1], "VM not running") || !m.running || m.err != nil {
		t.Errorf("refusals %q, running %v, error %v", refusals, m.running, m.err)
	}
	want := `{"execute":"qmp_capabilities","id":1}{"execute":"cont","id":2}{"execute":"stop","id":3}`
	if conn.heard.String() != want {
		t.Errorf("sent %s", &conn.heard)
	}
	if !m.await(func() bool { return !m.running }, replyTimeout) || m.shutdown != `"guest-reset"` {
		t.Errorf("running %v, shutdown %s", m.running, m.shutdown)
	}
	m.execute(command{Execute: "cont"})
	if m.err == nil || !strings.Contains(m.err.Error(), "JSON parse error") {
		t.Errorf("error %v", m.err)
	}
}

func TestReadPacket(t *testing.T) {
	for text, want := range map[string]string{"++$OK#9a": "OK", "$#00": "", "$OK#9b": "!", "$OK": "!", "$" + strings.Repeat("0", maxPacket+9) + "#00": "!"} {
		if got, err := readPacket(bufio.NewReader(strings.NewReader(text))); (err != nil) != (want == "!") || err == nil && got != want {
			t.Errorf("%.20q: %q, %v", text, got, err)
		}
	}
}

// FuzzReplies gives every reader of QEMU's answers the same bytes.
func FuzzReplies(f *testing.F) {
	for _, seed := range []string{
		greeting + `{"event": "STOP"}{"return": {}, "id": 2}`, "+$T05thread:01;#07$OK#9a", "P6\n1 1\n255\nrgb", "portb[0x0064] = 0x1c",
		"EIP=00007c00 HLT=1\nCS =0008 00000000 ffffffff 00cf9a00\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m := newMonitor(&scripted{says: bytes.NewReader(data)}, new(failure))
		m.resume(replyTimeout)
		m.close()
		packet, _ := readPacket(bufio.NewReader(bytes.NewReader(data)))
		(&stub{failure: new(failure)}).registersOf(packet)
		parseProcessors(string(data))
		portValue(string(data))
		if picture, err := parsePPM(data); err == nil && len(picture.Pix) > 2*len(data) {
			t.Errorf("a picture of %v from %d bytes", picture.Rect, len(data))
		}
	})
}

func TestUnmergeRebuildsTheOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var merged, rebuilt []byte
		var parts [numFiles][]byte
		for _, n := range rapid.SliceOfN(rapid.ByteRange(0, 2*numFiles-1), 0, 60).Draw(t, "writes") {
			merged, parts[n/2] = append(merged, n%2), append(parts[n/2], n%2)
		}
		for _, channel := range unmerge(merged, parts) {
			rebuilt, parts[channel] = append(rebuilt, parts[channel][0]), parts[channel][1:]
		}
		if !bytes.Equal(rebuilt, merged) {
			t.Fatalf("got %v, want %v", rebuilt, merged)
		}
	})
	got := unmerge([]byte("xy"), [numFiles][]byte{nil, []byte("a"), []byte("b")})
	if !slices.Equal(got, []uint8{1, 2}) {
		t.Errorf("what fits nowhere is given to %v", got)
	}
}
