package console

import (
	"io"
	"strings"
	"testing"
)

func TestHeldOutput(t *testing.T) {
	var out strings.Builder
	s := &liveScreen{}
	teletype, serial := &heldWriter{screen: s, next: &out, teletype: true}, &heldWriter{screen: s, next: &out}
	expect := func(want string, texts ...string) {
		t.Helper()
		out.Reset()
		for i, text := range texts {
			_, _ = io.WriteString([]io.Writer{teletype, serial}[i%2], text)
		}
		s.dropTeletype()
		if s.release() != nil || out.String() != want {
			t.Errorf("%.40q gave %.40q, want %.40q", texts, out.String(), want)
		}
	}
	scrolled, most := strings.Repeat("\n", screenRows), strings.Repeat("x", maxHeldOutput-1)
	expect("bd", "a", "b", "c", "d")
	expect("ab"+scrolled, "a", "b", scrolled)
	s.open = true
	expect(most, scrolled, most, "", "yy", "", "z")
	if s.dropped != 3 {
		t.Errorf("%d bytes were dropped, want 3", s.dropped)
	}
}
