package video

import (
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/emu/internal/display"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/chips/vga"
)

// rig is a video BIOS with what it printed and warned of.
type rig struct {
	*BIOS
	teletype strings.Builder
	warnings []string
}

func newRig(t testing.TB) *rig {
	t.Helper()
	m, err := mem.New(2 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.Close() })
	r := &rig{}
	r.BIOS = New(m, vga.New(m), Hooks{
		Teletype: func(ch byte) { r.teletype.WriteByte(ch) },
		Warn:     func(message string) { r.warnings = append(r.warnings, message) },
	})
	return r
}

func (r *rig) call(regs Regs) Regs {
	r.Call(&regs)
	return regs
}

func (r *rig) say(text string) {
	for _, ch := range []byte(text) {
		r.call(Regs{AX: word(0x0E, ch)})
	}
}

func (r *rig) writeString(text string, al uint8, at uint16) {
	r.mem.Write(0x1000, []byte(text))
	r.call(Regs{AX: word(0x13, al), BX: plainAttribute, CX: uint16(len(text)), DX: at, BP: 0x1000})
}

func TestTeletypeStartsOnThirdRowAndScrolls(t *testing.T) {
	r := newRig(t)
	r.say("one\r\ntwo\b\bo\x82")
	text := r.card.Text()
	if got := display.Text(text); got != "one\ntoé\n" || text.Row(2)[0].Char != 'o' {
		t.Errorf("screen %q, or not on the third row", got)
	}
	if text.Cursor.X != 3 || text.Cursor.Y != 3 || !text.CursorShown {
		t.Errorf("cursor %v, shown %v", text.Cursor, text.CursorShown)
	}
	r.say(strings.Repeat("\r\n", 24) + "end")
	if got, want := display.Text(r.card.Text()), "toé"+strings.Repeat("\n", 24)+"end\n"; got != want {
		t.Errorf("screen %q, want %q", got, want)
	}
}

func TestDrawingIsToldFromTeletype(t *testing.T) {
	for _, c := range []struct {
		name          string
		guest         func(r *rig)
		teletype      string
		drew, painted bool
	}{
		{"teletype", func(r *rig) { r.say("hi") }, "hi", false, false},
		{"scrolled teletype", func(r *rig) { r.say(strings.Repeat("ab", 2000)) }, strings.Repeat("ab", 2000), false, false},
		{"cleared, then teletype", func(r *rig) {
			r.say("a")
			r.call(Regs{AX: 0x0600, BX: 0x0700, DX: 0x184F})
			r.call(Regs{AX: 0x0200})
			r.say("b")
		}, "ab", false, false},
		{"colour under teletype", func(r *rig) {
			r.call(Regs{AX: 0x0900 | 'x', BX: 0x1E, CX: 1})
			r.say("x")
		}, "x", false, true},
		{"placed cursor", func(r *rig) { r.call(Regs{AX: 0x0200, DX: 0x0A0A}); r.say("x") }, "x", false, true},
		{"store", func(r *rig) { r.mem.Write8(0xB8000, 'x') }, "", true, true},
		{"store over teletype", func(r *rig) { r.say("a"); r.mem.Write8(0xB8000+2*160, 'b') }, "a", true, true},
		{"store on a hidden page", func(r *rig) { r.mem.Write8(0xB9000, 'x') }, "", false, false},
		{"write character", func(r *rig) { r.call(Regs{AX: 0x0A00 | 'x', CX: 1}) }, "", true, true},
		{"string at the cursor", func(r *rig) { r.writeString("hi", 1, 0x0200) }, "hi", false, false},
		{"string elsewhere", func(r *rig) { r.writeString("hi", 1, 0x0505) }, "", true, true},
		{"graphics", func(r *rig) { r.call(Regs{AX: 0x0013}); r.say("x") }, "x", false, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t)
			c.guest(r)
			if got := r.teletype.String(); got != c.teletype || r.Drew() != c.drew || r.Painted() != c.painted {
				t.Errorf("teletype %q, drew %v, painted %v", got, r.Drew(), r.Painted())
			}
		})
	}
}

func TestUnsupportedCallsWarnAndChangeNothing(t *testing.T) {
	r := newRig(t)
	for _, regs := range []Regs{{AX: 0x7712}, {AX: 0xFE12}, {AX: 0x1200, BX: 0x77}} {
		if got := r.call(regs); got != regs {
			t.Errorf("%+v became %+v", regs, got)
		}
	}
	want := []string{
		"INT 10h AH=77h is not supported", // FEh only looks for TopView
		"INT 10h AH=12h BL=77h (adapter options) is not supported",
	}
	if !slices.Equal(r.warnings, want) {
		t.Errorf("warnings %q", r.warnings)
	}
}

func BenchmarkNew(b *testing.B) {
	for b.Loop() {
		m, err := mem.New(2 << 20)
		if err != nil {
			b.Fatal(err)
		}
		New(m, vga.New(m), Hooks{})
		m.Close()
	}
}

func BenchmarkTeletype(b *testing.B) {
	r := newRig(b)
	r.hooks = Hooks{}
	for b.Loop() {
		r.say("a line of about thirty letters\r\n")
	}
}
