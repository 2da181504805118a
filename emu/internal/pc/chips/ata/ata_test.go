package ata

import (
	"bytes"
	"slices"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
	"example.com/bootlab/emu/internal/pc/disk"
)

// newRig has a hard disk as the primary master and a CD as its slave, with DMA allowed.
func newRig(t *testing.T) (*bustest.Rig, *disk.Disk) {
	t.Helper()
	image := make([]byte, 64<<10)
	for i := range image {
		image[i] = byte(i / disk.SectorSize)
	}
	hard, _ := disk.New(image, disk.Options{Kind: disk.Hard, Unpadded: true})
	cd, _ := disk.New(image, disk.Options{Kind: disk.CD})
	drives, err := disk.Arrange([]disk.Attachment{{Disk: hard}, {Disk: cd, Place: disk.PrimarySlave}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	r := bustest.New(t, New(drives))
	r.Function(disk.ControllerAddress).Write(bus.PCICommand, 1, 7)
	return r, hard
}

func give(r *bustest.Rig, code, count, sector uint8) {
	r.Out8(0x1F6, 0xE0)
	r.Out8(0x1F2, count)
	r.Out8(0x1F3, sector)
	r.Out8(0x1F7, code)
}

func TestAnInterruptComesLateOrWhenLookedFor(t *testing.T) {
	r, _ := newRig(t)
	give(r, 0x10, 1, 0)
	if r.Level[14] {
		t.Error("the interrupt came at once")
	}
	if r.Advance(interruptDelay); !r.Level[14] {
		t.Error("the interrupt did not come")
	}
	give(r, 0x10, 1, 0)
	r.In8(0x1F7)
	if r.Advance(interruptDelay); r.Edges[14] != 2 || r.Level[14] {
		t.Errorf("after the status was read there were %d interrupts, and the line is %v", r.Edges[14], r.Level[14])
	}
}

func TestDMAEndsWithMemory(t *testing.T) {
	r, hard := newRig(t)
	last := r.Memory.Size() - 256
	transfer := func(code, sector uint8) {
		r.Memory.Write64(0x600, 1<<63|512<<32|last)
		r.Out(busMasterPort+masterTable, 4, 0x600)
		give(r, code, 1, sector)
		r.Out8(busMasterPort, masterStart, 0)
	}
	transfer(0xC8, 7)
	transfer(0xCA, 9)
	var got disk.Sector
	hard.Read(9, &got)
	if want := append(bytes.Repeat([]byte{7}, 256), make([]byte, 256)...); !bytes.Equal(got[:], want) || r.Memory.Read8(0) != 0 {
		t.Errorf("the sector that came back is %X", got)
	}
}

// FuzzRegisters takes pairs of a register and a value. Going back to the middle must give the same answers again.
func FuzzRegisters(f *testing.F) {
	const packet = "\x06\xB0\x05\x10\x07\xA0\x00\x28\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00"
	f.Add([]byte("\x06\xE0\x02\x02\x07\x20\x90\x00\x90\x00\x07\x30\x10\x55\x10\x55\x87\x00"))
	f.Add([]byte(packet + "\x90\x00\x90\x00\x84\x00"))
	f.Add([]byte("\x01\x01" + packet + "\x09\x09\x8A\x00\x09\x00"))
	f.Add([]byte("\x06\xE0\x07\xCA\x09\x01\x02\x00\x07\x91\x06\xA0\x07\xF8\x07\xEC\x08\x04"))
	ports := [...]uint16{0x1F0, 0x1F1, 0x1F2, 0x1F3, 0x1F4, 0x1F5, 0x1F6, 0x1F7, 0x3F6, 0xC000, 0xC002, 0xC005, 0x170, 0x176, 0x177, 0xC008}
	f.Fuzz(func(t *testing.T, actions []byte) {
		const read, repeated, wide = 0x80, 0x10, 0x20
		r, hard := newRig(t)
		play := func(actions []byte) (answers []uint32) {
			for ; len(actions) >= 2; actions = actions[2:] {
				action, port := actions[0], ports[actions[0]%16]
				size := 1 + bus.BitIf(action&wide != 0 && port == 0x1F0, uint8(3))
				for range 1 + bus.BitIf(action&repeated != 0, uint16(255)) {
					if action&read != 0 {
						answers = append(answers, r.In(port, int(size)))
					} else {
						r.Out(port, int(size), uint32(actions[1]))
					}
				}
			}
			return answers
		}
		middle := len(actions) / 4 * 2
		play(actions[:middle])
		restore, mark, written := r.Save(), r.Memory.Mark(), hard.Save()
		first := play(actions[middle:])
		r.Memory.Rewind(mark)
		restore()
		hard.Restore(written)
		if again := play(actions[middle:]); !slices.Equal(first, again) {
			t.Errorf("the answers were %X, and then %X", first, again)
		}
	})
}
