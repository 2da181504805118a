package web

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"example.com/bootlab/emu"
)

func serve(t *testing.T) *Server {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := Serve(listener)
	t.Cleanup(func() { s.Close() })
	return s
}

// sendRaw sends the bytes of a request, in which HOST, PORT and SECRET stand for the server's.
func sendRaw(t *testing.T, s *Server, text string) (*http.Response, net.Conn, *bufio.Reader) {
	t.Helper()
	host := s.listener.Addr().String()
	_, port, _ := net.SplitHostPort(host)
	conn, err := net.Dial("tcp4", host)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	_, _ = io.WriteString(conn, strings.NewReplacer("HOST", host, "PORT", port, "SECRET", s.secret, "\n", "\r\n").Replace(text)+"\r\n")
	in := bufio.NewReader(conn)
	response, err := http.ReadResponse(in, nil)
	if err != nil {
		t.Fatalf("%.80q: %v", text, err)
	}
	return response, conn, in
}

const handshake = "GET /SECRET/socket HTTP/1.1\nHost: HOST\nUpgrade: websocket\nConnection: keep-alive, Upgrade\n" +
	"Sec-WebSocket-Version: 13\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\n"

func TestRequests(t *testing.T) {
	s := serve(t)
	for text, want := range map[string]int{
		"GET /SECRET/ HTTP/1.1\nHost: HOST\n":                                      200,
		"GET /SECRET/main.js?x HTTP/1.1\nhost: LocalHost:PORT\n":                   200,
		"GET /SECRET HTTP/1.1\nHost: HOST\n":                                       302,
		"GET / HTTP/1.1\nHost: HOST\n":                                             404,
		"GET /main.js HTTP/1.1\nHost: HOST\n":                                      404,
		"GET /SECRET0/ HTTP/1.1\nHost: HOST\n":                                     404,
		"GET /SECRET/../http.go HTTP/1.1\nHost: HOST\n":                            404,
		"GET /SECRET/ HTTP/1.0\n":                                                  403,
		"GET /SECRET/ HTTP/1.1\nHost: site.invalid:PORT\n":                         403,
		"GET /SECRET/ HTTP/1.1\nHost: 127.0.0.1\n":                                 403,
		"GET /SECRET/ HTTP/1.1\nHost: HOST\nHost: site.invalid\n":                  403,
		"GET /SECRET/ HTTP/1.1\nHost: HOST\nOrigin: http://site.invalid\n":         403,
		"POST /SECRET/ HTTP/1.1\nHost: HOST\n":                                     405,
		"GET /SECRET/\n":                                                           400,
		"GET /SECRET/ HTTP/1.1\nHost HOST\n":                                       400,
		"GET /SECRET/ HTTP/1.1\nCookie: " + strings.Repeat("x", maxHead):           400,
		"GET /SECRET/socket HTTP/1.1\nHost: HOST\nOrigin: http://HOST\n":           400,
		strings.Replace(handshake, "SECRET", "guess", 1) + "Origin: http://HOST\n": 404,
		handshake:                                403,
		handshake + "Origin: null\n":             403,
		handshake + "Origin: http://127.0.0.1\n": 403,
		handshake + "Origin: http://HOST\n":      101,
	} {
		response, conn, _ := sendRaw(t, s, text)
		if response.StatusCode != want {
			t.Errorf("%.200q: status %d, want %d", text, response.StatusCode, want)
		}
		body, _ := io.ReadAll(response.Body)
		if bytes.Contains(body, []byte(s.secret)) {
			t.Errorf("%.200q: the answer tells the secret", text)
		}
		conn.Close()
	}
	if serve(t).secret == s.secret {
		t.Error("two servers have the same secret")
	}
}

func open(t *testing.T, s *Server) *websocket.Conn {
	t.Helper()
	origin := http.Header{"Origin": {"http://" + s.listener.Addr().String()}}
	conn, _, err := websocket.Dial(t.Context(), s.URL()+"socket", &websocket.DialOptions{HTTPHeader: origin})
	if err != nil {
		t.Fatal(err)
	}
	conn.SetReadLimit(-1)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return conn
}

func say(t *testing.T, conn *websocket.Conn, text string) {
	t.Helper()
	if err := conn.Write(t.Context(), websocket.MessageText, []byte(text)); err != nil {
		t.Fatal(err)
	}
}

func expectEvent(t *testing.T, s *Server, want Event) {
	t.Helper()
	select {
	case got := <-s.Events():
		if got != want {
			t.Errorf("event %.80v, want %.80v", got, want)
		}
	case <-time.After(time.Minute):
		t.Fatalf("no event; want %.80v", want)
	}
}

func TestEvents(t *testing.T) {
	s := serve(t)
	conn := open(t, s)
	long := strings.Repeat("x", 70_000)
	for _, c := range []struct {
		message string
		want    Event
	}{
		{`{"type":"key","code":"AudioVolumeUp","down":true}`, Event{}},
		{`{"type":"key","code":"KeyA","down":true}`, Event{Press, "<+a>"}},
		{`{"type":"key","code":"KeyA"}`, Event{Press, "<-a>"}},
		{`{"type":"key","code":"ArrowUp","down":true}`, Event{Press, "<+up>"}},
		{`{"type":"text","text":"a<enter>"}`, Event{Press, "a<lt>enter>"}},
		{`{"type":"text","text":"` + long + `"}`, Event{Press, long}},
		{`{"type":"mouse","x":3,"y":-4,"wheel":1,"buttons":2}`, Event{Press, "<mouse3,-4><wheel1><+rclick>"}},
		{`{"type":"serial","text":"é\r"}`, Event{Send, "é\r"}},
		{`{"type":"reset"}`, Event{Action: Reset}},
	} {
		say(t, conn, c.message)
		if c.want != (Event{}) {
			expectEvent(t, s, c.want)
		}
	}
	_ = conn.CloseNow()
	expectEvent(t, s, Event{Press, "<-rclick><-up>"})
}

func TestEveryKeyIsAnotherOfThePCs(t *testing.T) {
	var codes []string
	for pair := range slices.Chunk(strings.Fields(keyNames), 2) {
		codes = append(codes, pair[0])
	}
	for i := range 26 {
		codes = append(codes, fmt.Sprintf("Key%c", 'A'+i))
	}
	for i := range 10 {
		codes = append(codes, fmt.Sprint("Digit", i), fmt.Sprint("Numpad", i))
	}
	seen := map[uint8]bool{}
	for _, code := range codes {
		moves, err := emu.KeyMoves("<+" + keyName(code) + "><-" + keyName(code) + ">")
		if err != nil || len(moves) != 2 || seen[moves[0].Code] {
			t.Fatalf("%s gives %v, %v", code, moves, err)
		}
		seen[moves[0].Code] = true
	}
	const allButTheWindowsKeys = 103
	if len(seen) != allButTheWindowsKeys {
		t.Errorf("there are %d keys", len(seen))
	}
}

// frameOf has a mask of zeros.
func frameOf(first byte, payload string) string {
	return string([]byte{first, maskBit | byte(len(payload)), 0, 0, 0, 0}) + payload
}

func TestBadMessageClosesOnlyItsConnection(t *testing.T) {
	s := serve(t)
	bystander := open(t, s)
	quarter := "\xff\x00\x00\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00" + strings.Repeat(" ", maxMessage/4)
	for name, c := range map[string]struct {
		bytes string
		want  closeStatus
	}{
		"not JSON":         {frameOf(0x81, "{"), invalidData},
		"wrong type":       {frameOf(0x81, `{"type":"key","code":7}`), invalidData},
		"unknown":          {frameOf(0x81, `{"type":"press","text":"<wait24h>"}`), invalidData},
		"far move":         {frameOf(0x81, `{"type":"mouse","x":-9223372036854775808}`), invalidData},
		"fourth button":    {frameOf(0x81, `{"type":"mouse","buttons":8}`), invalidData},
		"not UTF-8":        {frameOf(0x81, "{\"type\":\"text\",\"text\":\"\xff\"}"), invalidData},
		"binary":           {frameOf(0x82, "x"), unsupported},
		"no mask":          {"\x81\x02{}", protocolError},
		"reserved bit":     {frameOf(0xC1, "{}"), protocolError},
		"reserved opcode":  {frameOf(0x83, ""), protocolError},
		"stray fragment":   {frameOf(0x80, "{}"), protocolError},
		"split ping":       {frameOf(0x09, ""), protocolError},
		"huge":             {"\x81" + strings.Repeat("\xff", 9), tooBig},
		"huge in pieces":   {"\x01" + quarter + strings.Repeat("\x00"+quarter, 4), tooBig},
		"closed by itself": {frameOf(0x88, "\x03\xe8"), closedNormally},
	} {
		_, conn, in := sendRaw(t, s, handshake+"Origin: http://HOST\n")
		_, _ = io.WriteString(conn, c.bytes)
		got := make([]byte, 4)
		_, err := io.ReadFull(in, got)
		if err != nil || !bytes.Equal(got, binary.BigEndian.AppendUint16([]byte{0x88, 2}, uint16(c.want))) {
			t.Errorf("%s: the answer is % x, %v; want a close with %d", name, got, err, c.want)
		}
		conn.Close()
		say(t, bystander, `{"type":"pause"}`)
		expectEvent(t, s, Event{Action: Pause})
	}
}

func TestFragmentsAndPings(t *testing.T) {
	s := serve(t)
	_, conn, in := sendRaw(t, s, handshake+"Origin: http://HOST\n")
	_, _ = io.WriteString(conn, frameOf(0x01, `{"type":`)+frameOf(0x89, "hi")+frameOf(0x80, `"save"}`))
	expectEvent(t, s, Event{Action: Save})
	pong := make([]byte, 4)
	if _, err := io.ReadFull(in, pong); err != nil || string(pong) != "\x8a\x02hi" {
		t.Errorf("the pong is %q, %v", pong, err)
	}
}

// takePicture does what the page does with the next picture, and returns the size of its message.
func takePicture(t *testing.T, conn *websocket.Conn, shown *image.RGBA) int {
	t.Helper()
	kind, message, err := conn.Read(t.Context())
	if err != nil || kind != websocket.MessageBinary || message[0] != pictureMessage {
		t.Fatalf("message %.20q, %v; want a picture", message, err)
	}
	word := func(at int) int { return int(binary.LittleEndian.Uint16(message[at:])) }
	bounds := image.Rect(0, 0, word(2), word(4))
	if bounds != shown.Rect {
		*shown = *image.NewRGBA(bounds)
	}
	for at := 8; at < len(message); {
		width, height, scale := word(at+4), word(at+6), word(at+8)
		for y := range height {
			for x := range width {
				copy(shown.Pix[shown.PixOffset(word(at)+x, word(at+2)+y):][:4], message[at+12+4*(y/scale*width/scale+x/scale):])
			}
		}
		at += 12 + 4*width*height/(scale*scale)
	}
	say(t, conn, `{"type":"drawn"}`)
	return len(message)
}

func fill(picture *image.RGBA, area image.Rectangle, n int) {
	draw.Draw(picture, area, image.NewUniform(color.RGBA{uint8(n), uint8(n >> 8), 7, 255}), image.Point{}, draw.Src)
}

func TestOnlyChangesAreSent(t *testing.T) {
	s := serve(t)
	conn := open(t, s)
	random := rand.New(rand.NewPCG(1, 2))
	var shown image.RGBA
	for _, size := range []image.Point{{720, 400}, {101, 75}, {640, 400}} {
		picture := image.NewRGBA(image.Rectangle{Max: size})
		fill(picture, picture.Rect, 0)
		s.Show(picture, picture.Rect)
		whole := takePicture(t, conn, &shown)
		if size.X%2 == 0 && whole > len(picture.Pix)/4+100 {
			t.Errorf("a picture of doubled pixels took %d bytes", whole)
		}
		for n := 1; n < 40; n++ {
			var changed image.Rectangle
			for range 3 {
				spot := image.Rect(0, 0, 1+random.IntN(9), 1+random.IntN(16)).Add(image.Pt(random.IntN(size.X), random.IntN(size.Y)))
				fill(picture, spot, n)
				changed = changed.Union(spot).Intersect(picture.Rect)
			}
			s.Show(picture, changed)
			sent := takePicture(t, conn, &shown)
			if !bytes.Equal(shown.Pix, picture.Pix) || sent > 3*4*(tileWidth*tileHeight*pixelSize+20) {
				t.Fatalf("at %v, change %d: the page differs, or was sent %d bytes for three spots", size, n, sent)
			}
		}
	}
	response, _, _ := sendRaw(t, s, "GET /SECRET/screenshot.png HTTP/1.1\nHost: HOST\n")
	shot, err := png.Decode(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	saved := image.NewRGBA(shot.Bounds())
	draw.Draw(saved, saved.Rect, shot, image.Point{}, draw.Src)
	if !bytes.Equal(saved.Pix, shown.Pix) {
		t.Error("the screenshot differs from the screen")
	}
}

func TestSlowPageHoldsNothingUp(t *testing.T) {
	s := serve(t)
	stuck := open(t, s)
	picture := image.NewRGBA(image.Rect(0, 0, 1023, 767))
	const frames = 40 // far more than the sockets hold
	for n := range frames {
		fill(picture, picture.Rect, n)
		s.Show(picture, picture.Rect)
		say(t, stuck, `{"type":"drawn"}`)
	}
	var shown image.RGBA
	taken := 0
	for ; !bytes.Equal(shown.Pix, picture.Pix); taken++ {
		takePicture(t, stuck, &shown)
	}
	if taken > frames/2 {
		t.Errorf("the page had to take %d of %d pictures to catch up", taken, frames)
	}
	for range 100 {
		s.PrintSerial(make([]byte, keptSerial/3))
	}
	if len(s.serial.items) > 2*keptSerial {
		t.Errorf("%d bytes of serial output are kept", len(s.serial.items))
	}
}
