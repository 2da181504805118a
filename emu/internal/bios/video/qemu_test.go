package video

import (
	"flag"
	"fmt"
	"image"
	"image/draw"
	"image/png"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var (
	seed     = flag.Uint64("seed", 1, "seed of the calls that are compared with QEMU")
	calls    = flag.Int("calls", 120, "random calls in each mode that are compared with QEMU")
	pictures = flag.String("pictures", "", "folder in which to keep our pictures and QEMU's")
)

// TestAgainstQEMU gives QEMU and our BIOS the same calls and port and memory accesses, and compares
// every answer and picture.
func TestAgainstQEMU(t *testing.T) {
	s := &script{Rand: rand.New(rand.NewPCG(*seed, 0))}
	s.noise(scratch, 0x8000)
	tryQueries(s)
	tryFonts(s)
	tryPlanes(s)
	tryTweakedModes(s)
	for i := range modes {
		if m := &modes[i]; !m.mono() {
			tryMode(s, m)
		}
	}
	tryVBE(s)
	tryMonoText(s)

	theirs, ours := askQEMU(t, s.steps), newRig(t).perform(s.steps)
	failed, shot := map[string]bool{}, 0
	for i, step := range s.steps {
		difference := ""
		if got, want := masked(ours.regs[i], step.ignore), masked(theirs.regs[i], step.ignore); got != want {
			difference = fmt.Sprintf("got %04X, QEMU %04X, after operation %d %04X", got, want, s.steps[i-1].op, s.steps[i-1].regs)
		}
		if step.op == opScreenshot {
			difference = comparePictures(ours.pictures[shot], theirs.pictures[shot], strings.Contains(step.about, "10Dh"))
			keepPicture(t, fmt.Sprintf("%02d-ours.png", shot), ours.pictures[shot])
			keepPicture(t, fmt.Sprintf("%02d-qemu.png", shot), theirs.pictures[shot])
			shot++
		}
		if difference != "" && !failed[step.about] {
			failed[step.about] = true
			t.Errorf("%s: operation %d %04X: %s (%d pictures so far)", step.about, step.op, step.regs, difference, shot)
		}
	}
}

func masked(r, ignore Regs) Regs {
	r.AX, r.BX, r.BP = r.AX&^ignore.AX, r.BX&^ignore.BX, r.BP&^ignore.BP
	return r
}

// comparePictures takes either way to widen five bits of a colour: QEMU 7.2 adds zeros, and 10 repeats the high bits.
func comparePictures(got, want image.Image, fiveBits bool) string {
	if got.Bounds() != want.Bounds() {
		return fmt.Sprintf("the picture is %v, QEMU's %v", got.Bounds().Max, want.Bounds().Max)
	}
	ours, theirs := image.NewRGBA(got.Bounds()), want.(ppm)
	draw.Draw(ours, ours.Rect, got, image.Point{}, draw.Src)
	for i := range len(ours.Pix) / 4 {
		pixel, wanted := [3]uint8(ours.Pix[4*i:]), [3]uint8(theirs.rgb[3*i:])
		repeated := [3]uint8{pixel[0] | pixel[0]>>5, pixel[1] | pixel[1]>>5, pixel[2] | pixel[2]>>5}
		if pixel != wanted && (!fiveBits || repeated != wanted) {
			return fmt.Sprintf("pixel %d,%d is %v, QEMU's %v", i%ours.Rect.Dx(), i/ours.Rect.Dx(), pixel, wanted)
		}
	}
	return ""
}

func keepPicture(t *testing.T, name string, picture image.Image) {
	t.Helper()
	if *pictures == "" {
		return
	}
	file := must(os.Create(filepath.Join(*pictures, name)))
	defer file.Close()
	if err := png.Encode(file, picture); err != nil {
		t.Fatal(err)
	}
}

func tryScreenCalls(s *script, m *mode) {
	for range *calls {
		s.screenCall(m)
	}
	s.digest(m.segment, 0, 0x8000)
	s.video(Regs{AX: 0x0500})
	s.screenshot()
}

func tryMode(s *script, m *mode) {
	s.setMode(m.number, "registers and calls")
	s.readDataArea()
	s.readRegisters()
	tryScreenCalls(s, m)
	s.setMode(m.number|0x80, "kept memory and colours")
	s.readDataArea()
	for range *calls / 8 {
		s.paletteCall()
	}
	s.readRegisters()
	s.screenshot()
}

// tryMonoText comes last and tries less: SeaVGABIOS goes on using the colour ports in mode 7, so it
// can neither change the palette there nor leave the mode properly.
func tryMonoText(s *script) {
	s.setMode(3, "on the way to mode 7")
	s.setMode(7, "calls")
	s.readDataArea()
	s.video(Regs{AX: 0x1200, BX: 0x10})
	tryScreenCalls(s, findMode(7))
}

func tryQueries(s *script) {
	s.about = "the state at boot"
	s.digest(0, bdaMode, 7)
	s.digest(0, bdaCursorShape, 7)
	s.digest(0, bdaLastRow, 7)
	s.setMode(3, "queries")
	for _, regs := range []Regs{
		{AX: 0x0400, BX: 1, CX: 2, DX: 3}, {AX: 0x0F00, BX: 0x1234}, {AX: 0x1A00}, {AX: 0x1A01, BX: 7}, {AX: 0x1A00},
		{AX: 0x1A01, BX: 8}, {AX: 0x1A02}, {AX: 0x0014}, {AX: 0x1400}, {AX: 0xEF00, DX: 0xFFFF}, {AX: 0x1C07}, {AX: 0x1130, BX: 0x0800},
	} {
		s.video(regs)
		s.readDataArea()
	}
	for _, option := range []uint16{0x10, 0x20, 0x30, 0x32, 0x33, 0x34, 0x35, 0x36} {
		for _, al := range []uint16{0, 1, 2, 3} {
			s.video(Regs{AX: 0x1200 | al, BX: option})
			s.readDataArea()
			s.in(0x3CC)
		}
	}
	s.video(Regs{AX: 0x1B00, DI: 0x9000, ES: scratch})
	s.digest(scratch, 0x9004, 0x2D-4) // SeaVGABIOS leaves out the flags that follow

	s.video(Regs{AX: 0x1200, BX: 0x33})
	s.setMode(0x13, "in grays")
	s.readRegisters()
	s.video(Regs{AX: 0x1201, BX: 0x33})

	s.setMode(0x12, "saved and restored")
	s.video(Regs{AX: 0x1C01, BX: 0xA000, CX: 7, ES: scratch})
	s.video(Regs{AX: 0x0003})
	s.video(Regs{AX: 0x1C02, BX: 0xA000, CX: 7, ES: scratch})
	s.out(0x3C2, 0xE3) // SeaVGABIOS forgets this one
	s.readDataArea()
	s.readRegisters()
}

func tryFonts(s *script) {
	for _, regs := range []Regs{
		{AX: 0x1111}, {AX: 0x1112}, {AX: 0x1114}, {AX: 0x1102},
		{AX: 0x1100, BX: 0x1000, CX: 64, DX: 100, ES: scratch}, {AX: 0x1110, BX: 0x0A00, CX: 256, ES: scratch},
	} {
		s.setMode(3, fmt.Sprintf("font call %04Xh", regs.AX))
		s.noise(0xB800, 8000)
		s.video(regs)
		s.readDataArea()
		s.readRegisters()
		s.screenshot()
	}
	s.setMode(1, "two fonts at once")
	s.noise(0xB800, 2000)
	s.video(Regs{AX: 0x1101, BX: 6})
	s.video(Regs{AX: 0x1103, BX: 0x28})
	for font := range uint8(8) {
		s.add(opVideo, Regs{AX: 0x1130, BX: word(font, 0), DX: 0x1234}).ignore.BP = 0xFFFF
	}
	s.screenshot()

	s.setMode(3, "a font stored through the ports")
	s.noise(0xB800, 4000)
	reach := func(planes, memoryMode, readPlane, gfxMode, misc uint8) {
		s.setRegister(0x3C4, 2, planes)
		s.setRegister(0x3C4, 4, memoryMode)
		s.setRegister(0x3CE, 4, readPlane)
		s.setRegister(0x3CE, 5, gfxMode)
		s.setRegister(0x3CE, 6, misc)
	}
	reach(4, 7, 2, 0, 4)
	s.digest(0xA000, 0, 8192)
	s.noise(0xA000, 2000)
	s.digest(0xB800, 0, 16) // nothing is there now
	reach(3, 3, 0, 0x10, 0x0E)
	s.screenshot()

	s.setMode(0x12, "graphics fonts")
	for _, regs := range []Regs{
		{AX: 0x1122, BX: 1}, {AX: 0x1123, BX: 3}, {AX: 0x1120, ES: scratch}, {AX: 0x1124, BX: 2},
		{AX: 0x1121, CX: 11, DX: 40, ES: scratch},
	} {
		s.video(regs)
		s.readDataArea()
		s.video(Regs{AX: 0x1300, BX: 14, CX: 70, DX: word(2*(low(regs.AX)&7)+1, 0), ES: scratch})
	}
	s.screenshot()
}

func tryPlanes(s *script) {
	s.setMode(0x12, "read and write modes")
	s.noiseInEachPlane()
	for range 8 * *calls {
		s.planarAccess()
	}
	s.screenshot()
}

func tryTweakedModes(s *script) {
	s.setMode(0x13, "noise, with colours set through the ports")
	s.noise(0xA000, 64000)
	s.out(0x3C8, 250)
	for range 40 {
		s.out(0x3C9, s.below(256))
	}
	s.out(0x3C7, 254)
	for _, port := range []uint16{0x3C7, 0x3C8, 0x3C9, 0x3C9, 0x3C9, 0x3C9, 0x3B5, 0x3CA} {
		s.in(port)
	}
	s.screenshot()

	s.about = "mode X, 320 by 240, scrolled and split"
	s.setRegister(0x3C4, 4, 0x06)
	s.screenshot()
	s.out(0x3C2, 0xE3)
	s.setRegister(0x3D4, 0x01, 0x10) // write-protected
	for _, pair := range []uint16{0x112C, 0x060D, 0x072E, 0x10EA, 0x12DF, 0x1400, 0x15E7, 0x1606, 0x17E3, 0x0901, 0x0C03, 0x18C7} {
		s.setRegister(0x3D4, high(pair), low(pair))
	}
	s.noiseInEachPlane()
	s.readRegisters()
	s.screenshot()

	s.setMode(0x0D, "a wide virtual screen")
	s.noiseInEachPlane()
	s.setRegister(0x3D4, 0x13, 33)
	s.setRegister(0x3D4, 0x0D, 77)
	s.video(Regs{AX: 0x1000, BX: 0x0B12})
	s.screenshot()
	s.about = "the display switched off"
	s.resetFlipFlop()
	s.out(0x3C0, 0)
	s.add(opScreenshot, Regs{})
}
