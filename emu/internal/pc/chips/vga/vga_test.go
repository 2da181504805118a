package vga

import (
	"bytes"
	"image"
	"testing"
	"time"

	"example.com/bootlab/emu/internal/mem"
)

// The registers, the write modes and the pictures are compared with QEMU's in bios/video. These
// tests are for what QEMU cannot judge.

// newCard returns a card with the timing and memory layout of mode 3.
func newCard(t testing.TB) (*Card, *mem.Memory) {
	t.Helper()
	m, err := mem.New(2 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.Close() })
	c := New(m)
	c.Update(func(r *Registers) {
		r.Misc = 0x67
		r.CRTC = [25]uint8{
			0x5F, 0x4F, 0x50, 0x82, 0x55, 0x81, 0xBF, 0x1F, 0, 0x4F, 0x0D, 0x0E, 0, 0, 0, 0,
			0x9C, 0x8E, 0x8F, 0x28, 0x1F, 0x96, 0xB9, 0xA3, 0xFF,
		}
		r.Gfx[GfxBitMask] = 0xFF
		r.ShowDisplay()
	})
	return c, m
}

func setAccess(c *Card, planes, memoryMode, mode, misc uint8) {
	c.Update(func(r *Registers) {
		r.Seq[SeqMapMask], r.Seq[SeqMemoryMode], r.Gfx[GfxMode], r.Gfx[GfxMisc] = planes, memoryMode, mode, misc
	})
}

func TestOnlyMemoryWithoutSideEffectsIsPlainRAM(t *testing.T) {
	c, m := newCard(t)
	check := func(name string, atA0000, atB8000 bool) {
		_, graphics := m.Resolve(0xA0000)
		_, text := m.Resolve(0xB8000)
		if graphics != atA0000 || text != atB8000 {
			t.Errorf("%s: RAM at A0000 %v, at B8000 %v", name, graphics, text)
		}
	}
	check("text", false, true)
	setAccess(c, 0xF, 0x0E, 0x40, 0x05)
	check("mode 13h", true, false)
	setAccess(c, 0x7, 0x0E, 0x40, 0x05)
	check("mode 13h with a plane masked", false, false)
	setAccess(c, 0xF, 0x06, 0x00, 0x05)
	check("planar", false, false)
}

func TestCheckpointsKeepPlanesLatchesAndLayout(t *testing.T) {
	c, m := newCard(t)
	m.Write8(0xB8000, 'A')
	inText, textMark := c.Save(), m.Mark()

	setAccess(c, 0xF, 0x06, 0x00, 0x05)
	m.Write8(0xA0000, 0x5A)
	m.Read8(0xA0000)
	inPlanes, planesMark := c.Save(), m.Mark()

	for range 2 { // going on from a checkpoint must not change it
		m.Write8(0xA0000, 0x11)
		m.Read8(0xA0000)
		setAccess(c, 0xF, 0x0E, 0x40, 0x05)
		m.Write8(0xA0001, 0x22)
		m.Rewind(planesMark)
		c.Restore(inPlanes)
		c.Update(func(r *Registers) { r.Gfx[GfxMode] = 1 }) // stores copy the latches
		m.Write8(0xA0001, 0)
		if got := [2]uint32{c.Planes(0), c.Planes(1)}; got != [2]uint32{0x5A5A5A5A, 0x5A5A5A5A} {
			t.Fatalf("planes %08X", got)
		}
		c.Restore(inPlanes)
	}

	m.Rewind(textMark)
	c.Restore(inText)
	if got := c.Text().Cells[0].Char; got != 'A' || m.Read8(0xB8000) != 'A' || m.Read8(0xA0000) != 0xFF {
		t.Errorf("the first cell is %q", got)
	}
}

func TestRetraceComesSeventyTimesASecond(t *testing.T) {
	c, _ := newCard(t)
	retracing := func(at time.Duration) bool { return c.In(portColorStatus, at)&statusRetrace != 0 }
	retraces := 0
	for at := c.NextRetraceChange(0); at < time.Second; at = c.NextRetraceChange(at) {
		if retracing(at) == retracing(at-1) {
			t.Fatalf("nothing changes at %v", at)
		}
		if retracing(at) {
			retraces++
		}
	}
	lines := 0
	for at := time.Duration(0); at < 14200*time.Microsecond; at += time.Microsecond {
		if c.In(portColorStatus, at)&statusBlanking == 0 && c.In(portColorStatus, at+time.Microsecond)&statusBlanking != 0 {
			lines++
		}
	}
	if retraces != 70 || lines != 400 {
		t.Errorf("%d retraces a second, %d lines a frame", retraces, lines)
	}
}

func TestCursorIsDrawnInTheForegroundColor(t *testing.T) {
	c, m := newCard(t)
	m.Write16(0xB8000+2*83, 0x1E00)
	c.SetPair(CRTCCursorHigh, 83)
	picture := c.Frame().(*image.Paletted)
	for y := range 16 {
		want := uint8(1)
		if y == 13 || y == 14 {
			want = 14
		}
		if got := picture.Pix[picture.PixOffset(3*9, 16+y):][:9]; !bytes.Equal(got, bytes.Repeat([]byte{want}, 9)) {
			t.Errorf("line %d of the cell is %v", y, got)
		}
	}
	if text := c.Text(); text.Cursor != image.Pt(3, 1) || !text.CursorShown {
		t.Errorf("cursor at %v, shown %v", text.Cursor, text.CursorShown)
	}
}
