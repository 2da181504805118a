package fdc

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
	"example.com/bootlab/emu/internal/pc/chips/dma"
	"example.com/bootlab/emu/internal/pc/disk"
)

// newRig has one drive, with a 1440K disk whose sectors are filled with their numbers.
func newRig(t *testing.T) (*bustest.Rig, *disk.Disk) {
	t.Helper()
	image := make([]byte, 32<<10)
	for i := range image {
		image[i] = byte(i / disk.SectorSize)
	}
	floppy, err := disk.New(image, disk.Options{Kind: disk.Floppy})
	if err != nil {
		t.Fatal(err)
	}
	channels := dma.New()
	return bustest.New(t, channels, New([2]*disk.Disk{floppy}, channels.Channel(2))), floppy
}

func setChannel(r *bustest.Rig, mode uint8, addr, size int) {
	r.Out8(0x04, uint8(addr), uint8(addr>>8))
	r.Out8(0x81, uint8(addr>>16))
	r.Out8(0x05, uint8(size-1), uint8((size-1)>>8))
	r.Out8(0x0B, mode)
	r.Out8(0x0A, 2)
}

func result(r *bustest.Rig) (bytes []uint8) {
	for r.In8(0x3F4)&statusToHost != 0 {
		bytes = append(bytes, r.In8(0x3F5))
	}
	return bytes
}

// These tests have what QEMU lacks. The probe fdc.asm has the rest.

func TestDMAWrapsAt64KiB(t *testing.T) {
	r, _ := newRig(t)
	setChannel(r, 0x46, 0x1FF00, 512)
	r.Out8(0x3F5, 0x46, 0, 0, 0, 4, 2, 18, 27, 255)
	if m := r.Memory; m.Read8(0x1FFFF) != 3 || m.Read8(0x100FF) != 3 || m.Read8(0x20000) != 0 {
		t.Error("the transfer did not stay in its page")
	}
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "64 KiB") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
}

func TestTheLastSectorOfACylinderEndsWithNoSeek(t *testing.T) {
	r, _ := newRig(t)
	setChannel(r, 0x46, 0x1000, 512)
	for range 2 {
		r.Out8(0x3F5, 0xE6, 4, 0, 1, 18, 2, 18, 27, 255)
		if got := result(r); !bytes.Equal(got, []byte{0, 0, 0, 1, 0, 1, sizeCode}) {
			t.Errorf("the result is %X", got)
		}
	}
}

func TestFormatAndScan(t *testing.T) {
	r, floppy := newRig(t)
	r.Out8(0x3F5, 0x4D, 4, 2, 18, 0x54, 0xF6)
	var got disk.Sector
	if floppy.Read(35, &got); result(r)[0] != st0Side || got[511] != 0xF6 || floppy.Changes() != 18 {
		t.Errorf("formatting changed %d sectors", floppy.Changes())
	}
	r.Memory.Write(0x1000, bytes.Repeat([]byte{2}, 4*disk.SectorSize))
	setChannel(r, 0x4A, 0x1000, 4*disk.SectorSize)
	for _, test := range []struct{ command, first, st2, sector uint8 }{
		{0x51, 1, st2ScanHit, 3}, {0x51, 4, st2ScanMissed, 8}, {0x59, 1, 0, 1}, {0x5D, 5, 0, 5},
	} {
		r.Out8(0x3F5, test.command, 0, 0, 0, test.first, 2, 18, 27, 1)
		if got := result(r); got[2] != test.st2 || got[5] != test.sector {
			t.Errorf("%+v gives %X", test, got)
		}
	}
}

func TestWriteThroughThePort(t *testing.T) {
	r, floppy := newRig(t)
	r.Out8(0x3F5, 0x03, 0xDF, 0x03, 0x45, 0, 0, 0, 2, 2, 2, 27, 255)
	r.Out8(0x3F5, bytes.Repeat([]byte{9}, disk.SectorSize)...)
	var got disk.Sector
	if floppy.Read(1, &got); got[511] != 9 || len(result(r)) != 7 {
		t.Error("the sector was not written, or the command did not end")
	}
}

// FuzzRegisters takes pairs of a register and a value. Going back to the middle must give the same answers again.
func FuzzRegisters(f *testing.F) {
	command := func(bytes ...byte) (actions []byte) {
		for _, b := range bytes {
			actions = append(actions, 0, b)
		}
		return append(actions, 0x90, 0)
	}
	unmask := []byte{8, 0xFF, 8, 0xFF, 11, 0x46, 10, 2}
	f.Add(slices.Concat(unmask, command(0xE6, 0, 79, 1, 17, 2, 18, 27, 255), command(0xC5, 0, 0, 0, 1, 0, 18, 27, 9)))
	f.Add(slices.Concat(command(0x03, 0, 1), command(0xE6, 0, 0, 0, 1, 7, 255, 27, 255), []byte{1, 0x1D, 0x90, 0, 2, 4, 0x90, 0}))
	f.Add(slices.Concat(command(0x2E), command(0x4D, 1, 2, 255, 0, 0), command(0x8E, 0x80), command(0x4A, 1), []byte{9, 6}, unmask))
	ports := [...]uint16{0x3F5, 0x3F2, 0x3F3, 0x3F4, 0x3F7, 0x3F1, 0x04, 0x81, 0x05, 0x09, 0x0A, 0x0B, 0x08, 0x0C, 0x0D, 0xD4}
	f.Fuzz(func(t *testing.T, actions []byte) {
		const read, repeated = 0x80, 0x10
		r, floppy := newRig(t)
		play := func(actions []byte) (answers []uint8) {
			for ; len(actions) >= 2; actions = actions[2:] {
				action, port := actions[0], ports[actions[0]%16]
				for range 1 + bus.BitIf(action&repeated != 0, uint16(511)) {
					if action&read != 0 {
						answers = append(answers, r.In8(port))
					} else {
						r.Out8(port, actions[1])
					}
				}
				r.Advance(15 * bus.Millisecond)
			}
			return answers
		}
		middle := len(actions) / 4 * 2
		play(actions[:middle])
		restore, mark, written, now := r.Save(), r.Memory.Mark(), floppy.Save(), *r.Stalls
		first := play(actions[middle:])
		r.Memory.Rewind(mark)
		restore()
		floppy.Restore(written)
		*r.Stalls = now
		if again := play(actions[middle:]); !slices.Equal(first, again) {
			t.Errorf("the answers were %X, and then %X", first, again)
		}
	})
}
