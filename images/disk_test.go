package images

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func patched(offset int, text string) []byte {
	sector := roomySector()
	copy(sector[offset:], text)
	return sector
}

func named(names ...string) Layout {
	var layout Layout
	for _, name := range names {
		layout.Files = append(layout.Files, File{Name: name})
	}
	return layout
}

func TestRefusals(t *testing.T) {
	var crowd []string
	for i := range 225 {
		crowd = append(crowd, fmt.Sprint("F", i))
	}
	var throng []string
	for i := range 4000 {
		throng = append(throng, fmt.Sprintf("folder/%0250d", i))
	}
	at := func(sector, size int) Extent { return Extent{fmt.Sprint("at", sector), sector, make([]byte, size)} }
	for _, c := range []struct {
		code   []byte
		layout Layout
		want   string
	}{
		{[]byte{}, Layout{}, "empty"},
		{[]byte{0xF4}, Layout{}, "it is 1 byte, but a boot sector is 512"},
		{patched(510, "\x00\x00"), Layout{}, "no boot signature 55AA: offset 510 holds 0000"},
		{patched(510, "\xAA\x55"), Layout{}, "wrong way round"},
		{append(noise(7), roomySector()...), Layout{}, "7 bytes too long"},
		{noise(520), Layout{}, "10 bytes too long"},
		{append(roomySector(), 1, 2, 3), Layout{Format: BareSector}, "3 bytes too long for one sector"},
		{append(roomySector(), noise(160<<10)...), Layout{Format: Floppy160K}, "512 bytes past the end"},
		{nil, Layout{Format: "1m"}, `no disk format "1m"`},
		{nil, Layout{Format: BareSector, FAT12: true}, "no room for files"},
		{nil, Layout{Extents: []Extent{at(3, 1), at(1, 1025)}}, "at3 (sector 3) overlaps at1 (sectors 1 to 3)"},
		{nil, Layout{Extents: []Extent{at(0, 1)}}, "overlaps the boot code"},
		{nil, Layout{Extents: []Extent{at(2879, 513)}}, "1 byte past the end"},
		{nil, Layout{Extents: []Extent{at(9000, 0)}}, "past the end"},
		{nil, Layout{Extents: []Extent{at(-1, 1)}}, "no disk has a sector -1"},
		{nil, Layout{FAT12: true, Extents: []Extent{at(32, 1)}}, "overlaps the FAT and root folder, which end at sector 32"},
		{nil, Layout{Format: HardDisk, Extents: []Extent{at(2_000_000, 1)}}, "over the limit"},
		{nil, Layout{Format: HardDisk, FAT12: true, Extents: []Extent{at(70_000, 1)}}, "no room for FAT12"},
		{nil, Layout{FAT16: true, FAT32: true}, "choose one"},
		{nil, Layout{FAT16: true, Format: Floppy1440K}, "for hard disks"},
		{nil, Layout{FAT16: true, Size: 2 << 20}, "too small for FAT16"},
		{nil, Layout{FAT32: true, Size: 32 << 20}, "too small for FAT32"},
		{nil, Layout{FAT12: true, Size: 33 << 20}, "limited to 32 MB"},
		{nil, Layout{Size: 64}, "from 1 MiB to 2 GiB"},
		{nil, Layout{Size: 1<<20 + 1}, "whole number"},
		{nil, Layout{Size: 1 << 20, Extents: []Extent{at(2048, 1)}}, "--size gives 2048"},
		{nil, Layout{Size: 1 << 20, Files: []File{{Name: "A", Data: noise(1 << 20)}}}, "give a larger --size"},
		{nil, Layout{Label: "a.b"}, "does not allow"},
		{patched(1, "\x3C"), Layout{FAT32: true}, "bytes 3 to 89"},
		{patched(0, "\xFA"), Layout{FAT12: true}, "to make room"},
		{patched(1, "\x20"), Layout{FAT12: true}, "to make room"},
		{patched(3, "Hello, world\x00"), Layout{FAT12: true}, "to make room"},
		{patched(3, "Hello"), Layout{FAT12: true}, "to make room"},
		{nil, named("a?b"), `does not allow '?'`},
		{nil, named("a//b"), "empty"},
		{nil, named("../a"), "cannot end in a dot"},
		{nil, named("nul.txt"), "NUL is a device"},
		{nil, named("\xFF"), "not UTF-8"},
		{nil, named(strings.Repeat("n", 256)), "255 characters"},
		{nil, named(strings.Repeat("d/", 64) + "f"), "limit of 64 folders"},
		{nil, named("a.txt", "A.TXT"), "ignores case"},
		{nil, named("a", "a/b"), "already has"},
		{nil, named(crowd...), "the root folder is full"},
		{nil, named(throng...), "limit of 65536 entries"},
	} {
		if c.code == nil {
			c.code = roomySector()
		}
		c.layout.MBR = []byte{0xF4}
		if _, err := BuildDisk(c.code, c.layout); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want %q", err, c.want)
		}
	}
}

func TestOwnParameterBlockIsCorrected(t *testing.T) {
	sector := mustBuild(t, patched(3, "MY OS   "), Layout{FAT12: true})[:SectorSize]
	disk := mustBuild(t, sector, Layout{Format: Floppy360K, FAT12: true})
	const trackSectorsField = 0x18
	if string(disk[3:11]) != "MY OS   " || disk[trackSectorsField] != 9 || !bytes.Equal(disk[blockEnd:SectorSize], roomySector()[blockEnd:]) {
		t.Errorf("the sector became %X", disk[:SectorSize])
	}
}

func TestPartitionTable(t *testing.T) {
	disk := mustBuild(t, roomySector(), Layout{Format: HardDisk, FAT12: true})
	image := mustWrite(t, filepath.Join(t.TempDir(), "hd.img"), disk)
	table := peer(t, "sfdisk", "--list", "--output", "Boot,Start,Sectors,Id,Start-C/H/S,End-C/H/S", image)
	if !regexp.MustCompile(`\* +63 +20097 +1 +0/1/1 +19/15/63`).MatchString(table) {
		t.Errorf("sfdisk says:\n%s", table)
	}
	report := Inspect(disk)
	if !slices.Equal(report.Partitions, []Partition{{Number: 1, Active: true, Type: 1, Start: 63, Sectors: 20097}}) || report.Geometry != (Geometry{20, 16, 63}) {
		t.Errorf("inspected as %+v", report)
	}
	if own := mustBuild(t, disk[:SectorSize], Layout{Format: HardDisk}); !bytes.Equal(own[:SectorSize], disk[:SectorSize]) {
		t.Error("a sector with a table of its own was changed")
	}
}

func TestInspectSector(t *testing.T) {
	if r := Inspect(roomySector()); r.Format != BareSector || !r.Signature || r.FreeBytes != 418 || r.FileSystem != nil {
		t.Errorf("inspected as %+v", r)
	}
}
