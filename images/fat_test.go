package images

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// blockEnd is where FAT32's parameter block ends, which is the longest.
const blockEnd = 90

// roomySector is a boot sector that jumps over the parameter block and spins.
func roomySector() []byte {
	sector := make([]byte, SectorSize)
	copy(sector, "\xEB\x58\x90")
	copy(sector[blockEnd:], "\xEB\xFE")
	copy(sector[signatureOffset:], "\x55\xAA")
	return sector
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8)}).Read(data)
	return data
}

func sampleFiles() []File {
	files := []File{
		{Name: "PLAIN.TXT", Data: noise(1)},
		{Name: "lower.txt", Data: noise(512)},
		{Name: "EMPTY", Data: []byte{}},
		{Name: "A long name, with a comma.text", Data: noise(1025)},
		{Name: "thirteen.char", Data: noise(30_000)},
		{Name: ".hidden", Data: noise(2)},
		{Name: "café ü.txt", Data: noise(3)},
		{Name: "docs/deep/er/" + strings.Repeat("n", 255), Data: noise(4)},
	}
	for i := range 24 { // enough for a folder of several clusters, and for two-digit tails
		files = append(files, File{Name: fmt.Sprintf("docs/same start %d.txt", i), Data: noise(10 + i)})
	}
	return files
}

func mustBuild(t testing.TB, code []byte, layout Layout) []byte {
	t.Helper()
	layout.MBR = []byte{0xF4}
	disk, err := BuildDisk(code, layout)
	if err != nil {
		t.Fatal(err)
	}
	return disk
}

func mustOpen(t testing.TB, disk []byte) *Volume {
	t.Helper()
	volume, err := OpenVolume(disk)
	if err != nil {
		t.Fatal(err)
	}
	return volume
}

func mustWrite(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666)); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustRead(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// peer runs one of the programs that our disks are judged by.
func peer(t *testing.T, program string, args ...string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		if path, err = exec.LookPath("/usr/sbin/" + program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
	cmd := exec.CommandContext(t.Context(), path, args...)
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
	return string(out)
}

func expectFiles(t *testing.T, files []File, read func(name string) ([]byte, error)) {
	t.Helper()
	for _, f := range files {
		if got, err := read(f.Name); err != nil || !bytes.Equal(got, f.Data) {
			t.Errorf("%s: read %d bytes that are not its %d, error %v", f.Name, len(got), len(f.Data), err)
		}
	}
}

func expectPeersAccept(t *testing.T, disk []byte, files []File) {
	t.Helper()
	expectFiles(t, files, mustOpen(t, disk).ReadFile)
	volume := disk[Inspect(disk).FileSystem.StartSector*SectorSize:]
	image, out := filepath.Join(t.TempDir(), "volume.img"), t.TempDir()
	if err := WriteFile(image, volume, 0o666); err != nil {
		t.Fatal(err)
	}
	expectSound(t, image)
	peer(t, "mcopy", "-s", "-i", image, "::/", out)
	expectFiles(t, files, func(name string) ([]byte, error) { return os.ReadFile(filepath.Join(out, name)) })
}

func TestPeersReadEveryFormat(t *testing.T) {
	for _, format := range slices.DeleteFunc(Formats(), func(f Format) bool { return f == BareSector }) {
		t.Run(string(format), func(t *testing.T) {
			disk := mustBuild(t, roomySector(), Layout{Format: format, Files: sampleFiles()})
			if !bytes.Equal(disk, mustBuild(t, roomySector(), Layout{Format: format, Files: sampleFiles()})) {
				t.Error("two builds differ")
			}
			if report := Inspect(disk); report.Format != format || len(report.Notes) > 0 {
				t.Errorf("inspected as %s, with notes %q", report.Format, report.Notes)
			}
			expectPeersAccept(t, disk, sampleFiles())
		})
	}
}

func TestLayoutAndFilesFromMtools(t *testing.T) {
	tree := t.TempDir()
	for _, f := range sampleFiles() {
		mustWrite(t, filepath.Join(tree, "top", f.Name), f.Data)
	}
	for _, f := range floppies {
		t.Run(string(f.format), func(t *testing.T) {
			image := filepath.Join(t.TempDir(), "disk.img")
			peer(t, "mformat", "-C", "-f", strings.TrimSuffix(string(f.format), "k"), "-v", "MY DISK", "-i", image, "::")
			// A hole makes the later files fragmented.
			peer(t, "mcopy", "-i", image, filepath.Join(tree, "top/thirteen.char"), "::hole")
			peer(t, "mcopy", "-i", image, filepath.Join(tree, "top/lower.txt"), "::")
			peer(t, "mdel", "-i", image, "::hole")
			peer(t, "mcopy", "-s", "-i", image, filepath.Join(tree, "top"), "::")
			theirs, ours := mustRead(t, image), mustBuild(t, roomySector(), Layout{Format: f.format, FAT12: true})
			if !bytes.Equal(theirs[0x0B:0x24], ours[0x0B:0x24]) {
				t.Errorf("parameter block %X, but mformat's is %X", ours[0x0B:0x24], theirs[0x0B:0x24])
			}
			out := t.TempDir()
			if written, err := mustOpen(t, theirs).Extract("TOP", out); err != nil || len(written) != len(sampleFiles()) {
				t.Fatalf("extracted %d files: %v", len(written), err)
			}
			expectFiles(t, sampleFiles(), func(name string) ([]byte, error) { return os.ReadFile(filepath.Join(out, "top", name)) })
			if label := Inspect(theirs).FileSystem.Label; label != "MY DISK" {
				t.Errorf("label %q", label)
			}
		})
	}
}

func TestPeersReadLargeDisks(t *testing.T) {
	for _, c := range []struct {
		layout     Layout
		size       int
		kind, line string // the line is sfdisk's
	}{
		{Layout{FAT16: true}, 32 << 20, "FAT16", "start= 63, size= 65457, type=4"},
		{Layout{FAT16: true, Size: 3 << 20}, 3 << 20, "FAT16", "start= 63, size= 5985, type=4"},
		{Layout{FAT32: true}, 64 << 20, "FAT32", "start= 63, size= 130977, type=c"},
		{Layout{FAT32: true, Size: 34 << 20}, 34 << 20, "FAT32", "start= 63, size= 69489, type=c"},
		{Layout{Size: 32 << 20}, 32 << 20, "FAT12", "start= 63, size= 65457, type=1"},
		{Layout{Size: 100 << 20}, 100 << 20, "FAT16", "start= 63, size= 204561, type=6"},
		{Layout{Size: 600 << 20}, 600 << 20, "FAT32", "start= 63, size= 1227681, type=c"},
	} {
		c.layout.Files = sampleFiles()
		c.layout.Label = "My disk"
		disk := mustBuild(t, append(roomySector(), noise(700)...), c.layout)
		r := Inspect(disk)
		if len(disk) != c.size || r.FileSystem.Type != c.kind || r.FileSystem.Label != "MY DISK" || len(r.Notes) > 0 {
			t.Errorf("%d bytes are inspected as %+v, with notes %q", len(disk), r.FileSystem, r.Notes)
		}
		image := mustWrite(t, filepath.Join(t.TempDir(), "disk.img"), disk[:SectorSize])
		if err := os.Truncate(image, int64(len(disk))); err != nil {
			t.Fatal(err)
		}
		if table := strings.Join(strings.Fields(peer(t, "sfdisk", "--dump", image)), " "); !strings.Contains(table, c.line) {
			t.Errorf("sfdisk says %s", table)
		}
		expectPeersAccept(t, disk, sampleFiles())
	}
}

func TestReadFAT16(t *testing.T) {
	dir := t.TempDir()
	image, data := filepath.Join(dir, "disk.img"), noise(3<<20)
	peer(t, "mkfs.fat", "-F", "16", "-s", "1", "-C", image, "4096")
	peer(t, "mcopy", "-i", image, mustWrite(t, filepath.Join(dir, "big file"), data), "::")
	disk := mustRead(t, image)
	expectFiles(t, []File{{Name: "big file", Data: data}}, mustOpen(t, disk).ReadFile)
	if got := Inspect(disk).FileSystem.Type; got != "FAT16" {
		t.Errorf("type %s", got)
	}
}

func TestReadDiskWithoutParameterBlock(t *testing.T) {
	disk := mustBuild(t, roomySector(), Layout{Format: Floppy320K, Files: sampleFiles()})
	copy(disk, roomySector())
	expectFiles(t, sampleFiles(), mustOpen(t, disk).ReadFile)
	if notes := Inspect(disk).Notes; len(notes) != 1 || !strings.Contains(notes[0], "so the layout is a guess") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestDiskFilledToTheLastByte(t *testing.T) {
	for format, room := range map[Format]int{Floppy160K: 160_256, Floppy360K: 362_496, Floppy1440K: 1_457_664, HardDisk: 4068 * 8192} {
		t.Run(string(format), func(t *testing.T) {
			data := noise(room + 1)
			_, err := BuildDisk(roomySector(), Layout{Format: format, MBR: []byte{0xF4}, Files: []File{{Name: "ALL", Data: data}}})
			if err == nil || !strings.Contains(err.Error(), "the disk is full") {
				t.Errorf("one byte too many: %v", err)
			}
			files := []File{{Name: "ALL", Data: data[:room]}}
			expectPeersAccept(t, mustBuild(t, roomySector(), Layout{Format: format, Files: files}), files)
		})
	}
}

func TestRawSectorsBesideFiles(t *testing.T) {
	code, raw := append(roomySector(), noise(700)...), noise(1500)
	for _, format := range []Format{Floppy720K, HardDisk} {
		disk := mustBuild(t, code, Layout{Format: format, Files: sampleFiles(), Extents: []Extent{{Name: "raw", Sector: 71, Data: raw}}})
		if !bytes.HasPrefix(disk[SectorSize:], code[SectorSize:]) || !bytes.HasPrefix(disk[71*SectorSize:], raw) {
			t.Errorf("%s: the raw sectors were overwritten", format)
		}
		expectPeersAccept(t, disk, sampleFiles())
	}
}

func TestShortNames(t *testing.T) {
	want := map[string]string{
		"readme.txt": "README.TXT", "a b.c": "AB~1.C", "archive.tar.gz": "ARCHIV~1.GZ", ".profile": "PROFIL~1",
		"x+y.html": "X_Y~1.HTM", "longername.c": "LONGER~2.C", "LONGER~1.C": "LONGER~1.C", "ß": "_~1", "ı": "_~2",
	}
	var files []File
	for name := range want {
		files = append(files, File{Name: name})
	}
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	volume := mustOpen(t, mustBuild(t, roomySector(), Layout{Files: files}))
	entries, err := volume.Files()
	if err != nil || len(entries) != len(want) {
		t.Fatalf("%d entries: %v", len(entries), err)
	}
	for _, e := range entries {
		if e.ShortName != want[e.Name] {
			t.Errorf("%q became %q, want %q", e.Name, e.ShortName, want[e.Name])
		}
	}
	if _, err := volume.ReadFile("readme.txt/a b.c"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a path through a file: %v", err)
	}
}
