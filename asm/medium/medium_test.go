package medium

import (
	"encoding/binary"
	"testing"
)

func sized(kib int) []byte { return make([]byte, kib<<10) }

func withBlock(image []byte, shape Geometry, media byte) []byte {
	binary.LittleEndian.PutUint16(image[0x0B:], sectorSize)
	binary.LittleEndian.PutUint16(image[0x13:], uint16(shape.total()))
	image[0x15] = media
	image[0x18] = byte(shape.Sectors)
	image[0x1A] = byte(shape.Heads)
	return image
}

func withPartition(image []byte, first int, heads, sectors byte) []byte {
	copy(image[446:], []byte{0x80, 0, 1, 0, 0x06, heads - 1, sectors, 0, byte(first)})
	binary.LittleEndian.PutUint32(image[458:], uint32(len(image)/sectorSize-first))
	copy(image[signatureOffset:], signature)
	return image
}

func asISO(image []byte, boots bool) []byte {
	copy(image[firstDescriptor:], "\x01CD001")
	if boots {
		copy(image[bootRecord:], "\x00CD001\x01EL TORITO SPECIFICATION")
	}
	return image
}

func TestIdentify(t *testing.T) {
	for _, test := range []struct {
		name         string
		image        []byte
		wanted, kind Kind
		shape        Geometry
	}{
		{"nothing", nil, Unknown, Floppy, Geometry{80, 2, 18}},
		{"a sector", make([]byte, 512), Unknown, Floppy, Geometry{80, 2, 18}},
		{"160K", sized(160), Unknown, Floppy, Geometry{40, 1, 8}},
		{"800K", sized(800), Unknown, Floppy, Geometry{80, 2, 10}},
		{"DMF", sized(1680), Unknown, Floppy, Geometry{80, 2, 21}},
		{"3840K", sized(3840), Unknown, Floppy, Geometry{80, 2, 48}},
		{"2M", sized(2048), Unknown, Floppy, Geometry{80, 2, 36}},
		{"360K on one side", withBlock(sized(360), Geometry{80, 1, 9}, 0xF9), Unknown, Floppy, Geometry{80, 1, 9}},
		{"a stated shape", withBlock(sized(924), Geometry{77, 2, 12}, 0xF0), Unknown, Floppy, Geometry{77, 2, 12}},
		{"the start of one", withBlock(sized(4), Geometry{77, 2, 12}, 0xF0), Unknown, Floppy, Geometry{77, 2, 12}},
		{"a block against the size", withBlock(sized(720), Geometry{80, 2, 18}, 0xF0), Unknown, Floppy, Geometry{80, 2, 9}},
		{"mformat's own partition", withPartition(withBlock(sized(800), Geometry{80, 2, 10}, 0xF0), 0, 2, 10), Unknown, Floppy, Geometry{80, 2, 10}},
		{"a fixed volume", withBlock(sized(4096), Geometry{128, 2, 32}, 0xF8), Unknown, HardDisk, Geometry{8, 16, 63}},
		{"10M", sized(10 << 10), Unknown, HardDisk, Geometry{20, 16, 63}},
		{"10M as a floppy", sized(10 << 10), Floppy, HardDisk, Geometry{20, 16, 63}},
		{"a sector as a hard disk", make([]byte, 512), HardDisk, HardDisk, Geometry{2, 16, 63}},
		{"partitioned", withPartition(sized(1024), 1, 4, 32), Unknown, HardDisk, Geometry{16, 4, 32}},
		{"partitioned, as a floppy", withPartition(sized(1024), 1, 4, 32), Floppy, Floppy, Geometry{80, 2, 18}},
		{"a partition from sector 0", withPartition(sized(2048), 0, 64, 32), Unknown, HardDisk, Geometry{4, 16, 63}},
		{"a CD of data", asISO(sized(360), false), Unknown, CD, Geometry{}},
		{"a hybrid", asISO(withPartition(sized(2048), 0, 64, 32), true), Unknown, CD, Geometry{}},
		{"a hybrid as a hard disk", asISO(withPartition(sized(2048), 0, 64, 32), true), HardDisk, HardDisk, Geometry{4, 16, 63}},
		{"a hybrid with no catalogue", asISO(withPartition(sized(2048), 0, 64, 32), false), Unknown, HardDisk, Geometry{4, 16, 63}},
	} {
		kind, shape := Identify(test.image, test.wanted)
		if kind != test.kind || shape != test.shape {
			t.Errorf("%s: kind %d and shape %v, want %d and %v", test.name, kind, shape, test.kind, test.shape)
		}
	}
}

func FuzzIdentify(f *testing.F) {
	f.Add(withBlock(make([]byte, 512), Geometry{77, 2, 12}, 0xF0), uint16(1848))
	f.Add(withPartition(sized(1024), 1, 4, 32)[:512], uint16(2048))
	buffer := make([]byte, 1<<16*sectorSize)
	f.Fuzz(func(t *testing.T, boot []byte, sectors uint16) {
		clear(buffer[:sectorSize])
		copy(buffer[:sectorSize], boot)
		kind, shape := Identify(buffer[:int(sectors)*sectorSize], Unknown)
		if shape.total() <= 0 || kind == Floppy && shape.total() < int(sectors) {
			t.Errorf("kind %d and shape %v for %d sectors", kind, shape, sectors)
		}
	})
}

// The shapes are those that QEMU 7.2 gives.
func TestTranslate(t *testing.T) {
	largest := sized(1500 << 10) // its pages are never touched
	for _, test := range []struct {
		mib        int
		tableHeads byte
		want       Geometry
	}{
		{8, 0, Geometry{16, 16, 63}},
		{520, 0, Geometry{1024, 16, 63}},
		{520, 255, Geometry{528, 32, 63}},
		{1500, 16, Geometry{1024, 16, 63}},
		{1500, 0, Geometry{761, 64, 63}},
	} {
		image := largest[:test.mib<<20]
		clear(image[:sectorSize])
		if test.tableHeads != 0 {
			withPartition(image, 63, test.tableHeads, 63)
		}
		if got := Translate(image); got != test.want {
			t.Errorf("%+v: %v", test, got)
		}
	}
}
