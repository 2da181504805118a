package vga

import (
	"encoding/binary"
	"image"
	"image/color"
	"image/draw"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/bus"
)

// rig is a card on a bus.
type rig struct {
	*Card
	*bus.Bus
}

// quietBoard is a machine with no processor.
type quietBoard struct{ bus.Board }

func (quietBoard) Yield() {}

func newRig(t testing.TB) rig {
	t.Helper()
	c, m := newCard(t)
	b := bus.New(quietBoard{}, bus.Ignore{}, m)
	b.Attach(c)
	b.Reset()
	return rig{c, b}
}

func (r rig) setMode(width, height, depth uint16) {
	r.SetDispi(DispiEnable, 0)
	r.SetDispi(DispiWidth, width)
	r.SetDispi(DispiHeight, height)
	r.SetDispi(DispiDepth, depth)
	r.SetDispi(DispiEnable, DispiOn)
}

func (r rig) fill(addr uint64, doublewords int, value uint32) {
	for i := range uint64(doublewords) {
		r.Memory.Write32(addr+4*i, value)
	}
}

func (r rig) isPlain(addr uint64) bool {
	_, inRAM := r.Memory.Resolve(addr)
	return inRAM
}

func TestZeroBlockHash(t *testing.T) {
	if got := xxhash.Sum64(make([]uint8, blockSize)); got != zeroBlockHash {
		t.Errorf("it is %#X", got)
	}
}

func TestABankIsPlainRAMWhereTheGuestDraws(t *testing.T) {
	const linear = FramebufferBase + 2*bankSize
	r := newRig(t)
	r.setMode(640, 480, 32)
	r.SetDispi(DispiBank, 2)
	r.fill(apertureStart, 100, 0x112233)
	if !r.isPlain(apertureStart) || r.isPlain(linear) || r.Memory.Read32(linear+396) != 0x112233 {
		t.Error("the bank should be RAM at A0000, and show in the framebuffer")
	}
	before := r.Fingerprint()
	r.fill(linear, 100, 0x112233)
	if !r.isPlain(linear) || r.isPlain(apertureStart) || r.Memory.Read32(apertureStart+396) != 0x112233 {
		t.Error("the bank should be RAM in the framebuffer, and show at A0000")
	}
	r.SetDispi(DispiBank, 3)
	if r.Fingerprint() != before {
		t.Error("the same picture has another fingerprint")
	}
}

func TestFingerprintFollowsWhatIsShown(t *testing.T) {
	const lastPixel = FramebufferBase + 4*(1920*1080-1)
	r := newRig(t)
	r.setMode(1920, 1080, 32)
	black := r.Fingerprint()
	r.Memory.Write32(lastPixel+blockSize, 1)
	if r.Fingerprint() != black {
		t.Error("memory beyond the screen changes it")
	}
	r.Memory.Write32(lastPixel, 1)
	if r.Fingerprint() == black {
		t.Error("the last pixel does not change it")
	}
	r.Memory.Write32(lastPixel, 0)
	if r.Fingerprint() != black {
		t.Error("it does not come back with the picture")
	}
}

func TestPaintReportsWhatHasChanged(t *testing.T) {
	r := newRig(t)
	r.setMode(800, 600, 32)
	var canvas Canvas
	if got := r.Paint(&canvas); got != image.Rect(0, 0, 800, 600) {
		t.Errorf("a new canvas changes in %v", got)
	}
	r.Memory.Write32(FramebufferBase+4*(300*800+7), 0xFF8001)
	r.Memory.Write32(FramebufferBase+4*(302*800+9), 1)
	if got := r.Paint(&canvas); got != image.Rect(7, 300, 10, 303) || canvas.RGBAAt(7, 300) != (color.RGBA{0xFF, 0x80, 1, 0xFF}) {
		t.Errorf("two pixels change %v", got)
	}
	if got := r.Paint(&canvas); !got.Empty() {
		t.Errorf("nothing changes %v", got)
	}
}

func pixelsOf(picture image.Image) []uint8 {
	plain := image.NewRGBA(picture.Bounds())
	draw.Draw(plain, plain.Rect, picture, image.Point{}, draw.Src)
	return plain.Pix
}

// step carries out one access of a fuzzed guest, from seven bytes.
func (r rig) step(code []byte) {
	const mmioBase = 0xFEBF0000
	where, value := binary.LittleEndian.Uint16(code[1:]), binary.LittleEndian.Uint32(code[3:])
	size := 1 << (code[0] >> 4 % 3)
	function := r.Function(2 << 3)
	framebuffer, _ := function.Mapped(0)
	switch code[0] & 0xF % 7 {
	case 0:
		r.Bus.Out(portDispiIndex, 2, uint32(where%12))
		r.Bus.Out(portDispiIndex+1, 2, value)
		r.Bus.In(portDispiIndex+1, size)
	case 1:
		r.Memory.WriteInt(mmioBase+uint64(where%0x700), uint8(size), uint64(value))
		r.Memory.Read64(mmioBase + uint64(where%0x700))
	case 2:
		r.Bus.Out(firstPort+where%(lastPort-firstPort), size, value)
	case 3:
		r.fill(apertureStart+2*uint64(where), 12, value)
	case 4:
		r.fill(uint64(framebuffer)+uint64(where)<<(code[0]>>4%9), 12, value)
	case 5:
		function.Write(uint8(where%0x34), size, value)
	case 6:
		r.Bus.Out(portGfxIndex, 2, value)
	}
}

// FuzzRegisters makes any accesses, with a checkpoint after the first third. A canvas must show
// what Frame draws all along, and going back must give the picture and the fingerprint back.
func FuzzRegisters(f *testing.F) {
	const mode = "\x00\x01\x00\x40\x00\x00\x00" + "\x00\x02\x00\x28\x00\x00\x00" + "\x00\x03\x00\x20\x00\x00\x00" + "\x00\x04\x00\x01\x00\x00\x00"
	const draws = "\x03\x10\x00\x11\x22\x33\x00" + "\x24\x00\x80\x44\x55\x66\x00" + "\x04\x20\x00\x77\x88\x99\x00"
	const bank, move, off = "\x00\x05\x00\x02\x00\x00\x00", "\x25\x10\x00\x00\x00\x00\xE0", "\x05\x04\x00\x00\x00\x00\x00"
	f.Add([]byte(mode + draws + bank + draws + move + draws + off + draws + bank + draws))
	f.Add([]byte(draws + move + mode + "\x00\x03\x00\x04\x00\x00\x00" + bank + draws + "\x00\x09\x00\xFF\xFF\x00\x00" + "\x11\x08\x05\x00\x00\x00\x00" + draws))
	f.Fuzz(func(t *testing.T, program []byte) {
		const size, most, mostPixels = 7, 40, 1 << 16
		steps := slices.Collect(slices.Chunk(program[:min(len(program)/size, most)*size], size))
		r := newRig(t)
		r.Update(func(small *Registers) {
			small.CRTC[CRTCHorizontalEnd] = 9
			small.CRTC[CRTCOverflow] = 0
		})
		var canvas Canvas
		look := func() []uint8 {
			if area := r.regs.bounds().Size(); r.regs.Extended() && area.X*area.Y > mostPixels {
				return nil
			}
			r.Paint(&canvas)
			pixels := pixelsOf(r.Frame())
			if !slices.Equal(canvas.Pix, pixels) {
				t.Fatal("the canvas is out of date")
			}
			return pixels
		}
		for _, code := range steps[:len(steps)/3] {
			r.step(code)
		}
		mark, restore, picture, fingerprint := r.Memory.Mark(), r.Bus.Save(), look(), r.Fingerprint()
		for i, code := range steps[len(steps)/3:] {
			r.step(code)
			if i%4 == 3 {
				look()
			}
		}
		r.Memory.Rewind(mark)
		restore()
		if r.Fingerprint() != fingerprint || !slices.Equal(look(), picture) {
			t.Error("the checkpoint has another picture")
		}
	})
}

func BenchmarkFullHD(b *testing.B) {
	r := newRig(b)
	r.setMode(1920, 1080, 32)
	var canvas Canvas
	for name, size := range map[string]int{"unchanged": 0, "one pixel": 4, "every pixel": 4 * 1920 * 1080} {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				pixels := r.Memory.EditVideoRAM(0, size)
				for at := 0; at < size; at += mem.GranuleSize {
					pixels[at] = uint8(i)
				}
				r.Paint(&canvas)
			}
		})
	}
}
