package images

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/images/internal/partition"
)

// Places on a 160k disk.
const (
	smallFAT  = 1 * SectorSize
	smallRoot = 3 * SectorSize
	smallData = 7 * SectorSize
)

// A directory entry.
const (
	entrySize       = 32
	entryAttributes = 11
	entryCluster    = 26
	entryFileSize   = 28
	attributeFolder = 0x10
)

func smallDisk(t testing.TB) []byte {
	t.Helper()
	return mustBuild(t, roomySector(), Layout{Format: Floppy160K, Files: []File{
		{Name: "FILE", Data: noise(1500)},      // clusters 2 to 4
		{Name: "DIR/INNER", Data: []byte("x")}, // clusters 5 and 6
		{Name: "long name", Data: []byte("y")},
	}})
}

func TestDamageIsNamed(t *testing.T) {
	for want, damage := range map[string]func(disk []byte) []byte{
		"cluster 2 is used twice":     func(d []byte) []byte { d[smallFAT+3] = 2; return d },
		"leads to cluster 0":          func(d []byte) []byte { d[smallFAT+3] = 0; return d },
		"ends after 1536 of 16778716": func(d []byte) []byte { d[smallRoot+entryFileSize+3] = 1; return d },
		"cut short":                   func(d []byte) []byte { return d[:smallData+600] },
		"cluster 5 is used twice": func(d []byte) []byte { // a folder inside itself
			inner := d[smallData+3*SectorSize+2*entrySize:]
			inner[entryAttributes], inner[entryCluster] = attributeFolder, 5
			return d
		},
	} {
		disk := damage(smallDisk(t))
		if notes := strings.Join(Inspect(disk).Notes, "\n"); !strings.Contains(notes, want) {
			t.Errorf("the notes lack %q:\n%s", want, notes)
		}
		if _, err := mustOpen(t, disk).Extract("/", t.TempDir()); err == nil {
			t.Errorf("%s: extracted without an error", want)
		}
	}
}

func TestExtractionStaysInItsFolder(t *testing.T) {
	for _, name := range []string{"..", ".", "../escaped", "/escaped", `..\escaped`, "C:escaped", "\x1b[2J"} {
		disk, top := smallDisk(t), t.TempDir()
		longEntry := disk[smallRoot+2*entrySize:]
		for i, slot := range []int{1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30} {
			copy(longEntry[slot:], "\x00\x00")
			if i < len(name) {
				longEntry[slot] = name[i]
			}
		}
		for _, what := range []string{"/", "LONGNA~1"} {
			_, err := mustOpen(t, disk).Extract(what, filepath.Join(top, "out"))
			if left, _ := os.ReadDir(top); err == nil || !strings.Contains(err.Error(), "not a safe name") || len(left) > 0 {
				t.Errorf("%q: error %v, and wrote %v", name, err, left)
			}
		}
	}
}

func TestExtractionFollowsNoLinkAndOverwritesNothing(t *testing.T) {
	volume, dir, elsewhere := mustOpen(t, smallDisk(t)), t.TempDir(), t.TempDir()
	if err := os.Symlink(elsewhere, filepath.Join(dir, "DIR")); err != nil {
		t.Skip(err)
	}
	_, err := volume.Extract("DIR", dir)
	if left, _ := os.ReadDir(elsewhere); err == nil || len(left) > 0 {
		t.Errorf("through a link: error %v, and wrote %v", err, left)
	}
	mine := mustWrite(t, filepath.Join(dir, "FILE"), []byte("mine"))
	if _, err := volume.Extract("file", dir); err == nil || string(mustRead(t, mine)) != "mine" {
		t.Errorf("over a file: error %v", err)
	}
}

func FuzzInspect(f *testing.F) {
	f.Add(smallDisk(f)[:smallData+6*SectorSize])
	partitioned := append(roomySector(), smallDisk(f)[:smallData]...)
	partition.Entry{Type: partition.TypeFAT12, Start: 1, Sectors: 320}.Put(partitioned, 16, 63)
	f.Add(partitioned)
	f.Add([]byte("\x7fELF\x02\x01\x01"))
	f.Fuzz(func(t *testing.T, disk []byte) {
		_, _ = InspectELF(disk)
		readEverything(t, disk)
	})
}

func readEverything(t *testing.T, disk []byte) {
	t.Helper()
	report := Inspect(disk)
	volume, err := OpenVolume(disk)
	if err != nil {
		return
	}
	for _, e := range report.Files[:min(len(report.Files), 8)] {
		_, _ = volume.ReadFile(e.Name)
	}
	files, _ := volume.Contents()
	for _, file := range files {
		if !filepath.IsLocal(file.Name) || len(file.Data) > len(disk) {
			t.Errorf("%q, of %d bytes, would be extracted", file.Name, len(file.Data))
		}
	}
}

func FuzzNames(f *testing.F) {
	f.Add("a/b.txt", "A/long name.text")
	f.Add(" .x", "ſ")
	f.Add("😀", "A .B")
	f.Fuzz(func(t *testing.T, first, second string) {
		files := []File{{Name: first, Data: []byte("1")}, {Name: second, Data: []byte("2")}}
		disk, err := BuildDisk(roomySector(), Layout{Format: Floppy160K, Files: files})
		if err != nil {
			return
		}
		for _, file := range files {
			if data, err := mustOpen(t, disk).ReadFile(file.Name); err != nil || !bytes.Equal(data, file.Data) {
				t.Errorf("%q reads back as %q: %v", file.Name, data, err)
			}
		}
	})
}
