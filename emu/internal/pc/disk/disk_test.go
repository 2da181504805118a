package disk

import (
	"bytes"
	"encoding/binary"
	"testing"
)

func withPartition(image []byte, heads, sectors byte) []byte {
	copy(image[0x1BE:], []byte{0x80, 1, 1, 0, 0x06, heads - 1, sectors, 0, 1})
	binary.LittleEndian.PutUint32(image[0x1CA:], uint32(len(image)/SectorSize-1))
	return image
}

func TestGeometry(t *testing.T) {
	cut360K := make([]byte, 4096)
	copy(cut360K[0x0B:], "\x00\x02\x02\x01\x00\x02\x70\x00\xD0\x02")
	for _, test := range []struct {
		name              string
		image             []byte
		kind              Kind
		hard              bool
		physical, logical Geometry
	}{
		{"sector", make([]byte, 512), Auto, false, Geometry{80, 2, 18}, Geometry{80, 2, 18}},
		{"160K", make([]byte, 160<<10), Auto, false, Geometry{40, 1, 8}, Geometry{80, 2, 15}},
		{"720K", make([]byte, 720<<10), Auto, false, Geometry{80, 2, 9}, Geometry{80, 2, 18}},
		{"cut 360K", cut360K, Auto, false, Geometry{40, 2, 9}, Geometry{80, 2, 15}},
		{"2M", make([]byte, 2<<20), Auto, false, Geometry{80, 2, 36}, Geometry{80, 2, 36}},
		{"10M", make([]byte, 10<<20), Auto, true, Geometry{20, 16, 63}, Geometry{20, 16, 63}},
		{"sector as hard disk", make([]byte, 512), Hard, true, Geometry{2, 16, 63}, Geometry{2, 16, 63}},
		{"partitioned 1M", withPartition(make([]byte, 1<<20), 4, 32), Auto, true, Geometry{16, 4, 32}, Geometry{16, 4, 32}},
	} {
		d, err := New(test.image, Options{Kind: test.kind})
		if err != nil {
			t.Fatal(err)
		}
		if (d.Kind() == Hard) != test.hard || d.Physical() != test.physical || d.Logical() != test.logical {
			t.Errorf("%s: kind %v, physical %v, logical %v", test.name, d.Kind(), d.Physical(), d.Logical())
		}
	}
	if _, err := New(make([]byte, 3<<20), Options{Kind: Floppy}); err == nil {
		t.Error("3 MiB fitted a floppy")
	}
}

func TestWritesLeaveImageAndCheckpointsAlone(t *testing.T) {
	image := bytes.Repeat([]byte{7}, 700)
	d, _ := New(image, Options{})
	var got Sector
	if d.Read(1, &got); got[187] != 7 || got[188] != 0 {
		t.Error("the end of a short image is not padded with zeros")
	}
	d.Write(0, &Sector{1})
	saved := d.Save()
	d.Write(0, &Sector{2})
	d.Write(9, &Sector{3})
	if grown := d.Image(); len(grown) != 1440<<10 || grown[0] != 2 || grown[9*SectorSize] != 3 || image[0] != 7 {
		t.Error("Image does not show the writes, or they reached the original")
	}
	if d.Restore(saved); d.Image()[0] != 1 || len(d.Image()) != 700 || d.Changes() != 1 {
		t.Error("Restore did not undo the later writes")
	}
}

func TestGoingBackUndoesWritesThrough(t *testing.T) {
	file := bytes.Repeat([]byte{7}, 4*SectorSize) // it is the image too, as a mapped one is
	d, _ := New(file, Options{Kind: Hard, OnWrite: func(offset int64, data []byte) error {
		copy(file[offset:], data)
		return nil
	}})
	d.Write(0, &Sector{1})
	early := d.Save()
	d.Write(0, &Sector{2})
	d.Write(1, &Sector{3})
	late := d.Save()
	for _, step := range []struct {
		state         State
		first, second byte
	}{{early, 1, 7}, {late, 2, 3}, {early, 1, 7}} {
		d.Restore(step.state)
		var got Sector
		if d.Read(1, &got); file[0] != step.first || file[SectorSize] != step.second || got[0] != step.second {
			t.Errorf("the file has %d and %d, and the disk %d; want %+v", file[0], file[SectorSize], got[0], step)
		}
	}
}

func TestReplayReadsTheImageAsItWasBeforeWritesThrough(t *testing.T) {
	file := append(bytes.Repeat([]byte{7}, SectorSize), make([]byte, SectorSize)...)
	d, _ := New(file, Options{Kind: Hard, OnWrite: func(offset int64, data []byte) error {
		copy(file[offset:], data)
		return nil
	}})
	d.Write(0, &Sector{1})
	d.Write(1, &Sector{2})
	twin, _ := New(file, Options{Kind: Hard})
	twin.StartAs(d)
	var first, second Sector
	twin.Read(0, &first)
	twin.Read(1, &second)
	if first[0] != 7 || second[0] != 0 {
		t.Errorf("the replay reads %d and %d; want 7 and 0", first[0], second[0])
	}
}
