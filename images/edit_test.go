package images

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
)

func mustEdit(t *testing.T, image string, changes Changes) {
	t.Helper()
	if _, err := Edit(t.Context(), image, changes); err != nil {
		t.Fatal(err)
	}
}

func hostFile(t *testing.T, name string, data []byte) HostFile {
	t.Helper()
	return HostFile{Name: name, Path: mustWrite(t, filepath.Join(t.TempDir(), "file"), data)}
}

func openImage(t *testing.T, image string) *io.SectionReader {
	t.Helper()
	f, err := os.Open(image)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	info, err := f.Stat()
	if err != nil {
		t.Fatal(err)
	}
	return io.NewSectionReader(f, 0, info.Size())
}

// folderMark stands for a folder's contents in a tree.
const folderMark = "\x00folder"

func hostTree(t *testing.T, dir string) map[string]string {
	t.Helper()
	tree := make(map[string]string)
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
		case entry.IsDir():
			tree[name] = folderMark
		default:
			tree[name] = string(mustRead(t, filepath.Join(dir, name)))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

func expectTree(t *testing.T, reader string, got, want map[string]string) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("%s sees other contents, or\n%q\nin place of\n%q", reader, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func volumeTree(t *testing.T, volume *Volume) map[string]string {
	t.Helper()
	files, err := volume.Contents()
	if err != nil {
		t.Fatal(err)
	}
	tree := make(map[string]string)
	for _, f := range files {
		tree[f.Name] = string(f.Data)
		if f.Folder {
			tree[f.Name] = folderMark
		}
	}
	return tree
}

// randomEdit makes up changes, and makes them in tree.
func randomEdit(t *testing.T, random *rand.Rand, tree map[string]string) (changes Changes) {
	t.Helper()
	for range random.IntN(3) {
		names := slices.Sorted(maps.Keys(tree))
		name := names[random.IntN(len(names))]
		if name != "top" && name != "KEPT.TXT" {
			changes.Remove = append(changes.Remove, strings.ToLower(name))
			maps.DeleteFunc(tree, func(other, _ string) bool { return other == name || strings.HasPrefix(other, name+"/") })
		}
	}
	added := make(map[string]bool)
	for range 1 + random.IntN(12) {
		folder := []string{"", "top/", "top/docs/", "top/docs/", "New Folder/INNER/"}[random.IntN(5)]
		name := folder + fmt.Sprintf([]string{"F%d.BIN", "same start %d.txt", "é%d"}[random.IntN(3)], random.IntN(12))
		if added[name] {
			continue
		}
		added[name] = true
		data := noise([]int{0, 512, 2048, 0}[random.IntN(4)] + random.IntN(2)*random.IntN(9000))
		changes.Add = append(changes.Add, hostFile(t, name, data))
		tree[name] = string(data)
		for at := path.Dir(name); at != "."; at = path.Dir(at) {
			tree[at] = folderMark
		}
	}
	return changes
}

func TestRandomEditsAsMtoolsSeesThem(t *testing.T) {
	for seed, format := range []string{"-f 1440", "-t 80 -h 2 -s 21", "-T 16000 -h 4 -s 32 -c 1", "-T 70000 -h 4 -s 32 -c 1 -F"} {
		t.Run(format, func(t *testing.T) {
			dir := t.TempDir()
			image := filepath.Join(t.TempDir(), "disk.img")
			for _, f := range sampleFiles() {
				mustWrite(t, filepath.Join(dir, "top", f.Name), f.Data)
			}
			kept := mustWrite(t, filepath.Join(dir, "KEPT.TXT"), []byte("old"))
			peer(t, "mformat", append(strings.Fields(format), "-C", "-v", "MINE", "-i", image, "::")...)
			peer(t, "mcopy", "-s", "-i", image, kept, filepath.Join(dir, "top"), "::")
			peer(t, "mattrib", "-i", image, "+s", "-a", "::KEPT.TXT")
			describe := func() string {
				listing, _, _ := strings.Cut(peer(t, "mdir", "-a", "-i", image, "::KEPT.TXT"), "1 file")
				return listing + peer(t, "mattrib", "-i", image, "::KEPT.TXT") + string(mustRead(t, image)[:SectorSize])
			}
			before := describe()
			tree := hostTree(t, dir)
			mustEdit(t, image, Changes{Add: []HostFile{hostFile(t, "kept.txt", []byte("new"))}})
			tree["KEPT.TXT"] = "new"
			random := rand.New(rand.NewPCG(uint64(seed), 0))
			for range 3 {
				for range 5 {
					mustEdit(t, image, randomEdit(t, random, tree))
				}
				expectSound(t, image)
				out := t.TempDir()
				peer(t, "mcopy", "-s", "-i", image, "::/", out)
				expectTree(t, "mtools", hostTree(t, out), tree)
			}
			expectTree(t, "Volume", volumeTree(t, mustOpen(t, mustRead(t, image))), tree)
			if after := describe(); after != before {
				t.Errorf("the label, date, attributes or boot sector changed from\n%q to\n%q", before, after)
			}
		})
	}
}

func expectSound(t *testing.T, image string) {
	t.Helper()
	if report := peer(t, "fsck.fat", "-n", image); strings.Count(report, "\n") != 2 {
		t.Errorf("fsck.fat has remarks:\n%s", report)
	}
}

// partitionedDisk has what sfdisk and mkfs.fat make: raw data first, and FAT volumes at sectors 4096 and 12288.
func partitionedDisk(t *testing.T, script string) string {
	t.Helper()
	image := mustWrite(t, filepath.Join(t.TempDir(), "disk.img"), make([]byte, 12<<20))
	peer(t, "sh", "-c", `PATH=$PATH:/usr/sbin; command -v sfdisk >/dev/null || exit 0; printf "$1" | sfdisk -q "$0"`, image, script)
	peer(t, "sfdisk", "--verify", image)
	peer(t, "mkfs.fat", "-F", "12", "-n", "FIRST", "--offset", "4096", "-h", "4096", image, "2048")
	peer(t, "mkfs.fat", "-F", "16", "-s", "1", "-n", "SECOND", "--offset", "12288", image, "4096")
	return image
}

const (
	logicalScript = `label: dos\n2048,1024,83\n3072,20000,5\n4096,4096,1\n12288,8192,6\n`
	gptScript     = `label: gpt\n2048,1024,L\n4096,4096,U\nstart=12288,size=8192,name=data\n`
)

func TestEditInPartitions(t *testing.T) {
	for script, last := range map[string]int{logicalScript: 6, gptScript: 3} {
		image := partitionedDisk(t, script)
		before := mustRead(t, image)
		mustEdit(t, image, Changes{Partition: last, Add: []HostFile{hostFile(t, "a/b.txt", []byte("second"))}, Label: new("Other"), BootCode: patched(100, "code")})
		after := mustRead(t, image)
		const start, end = 12288 * SectorSize, (12288 + 8192) * SectorSize
		if !bytes.Equal(after[:start], before[:start]) || !bytes.Equal(after[end:], before[end:]) {
			t.Error("bytes outside the partition changed")
		}
		expectSound(t, mustWrite(t, filepath.Join(t.TempDir(), "volume"), after[start:end]))
		mustEdit(t, image, Changes{Add: []HostFile{hostFile(t, "c", []byte("first"))}})
		got := peer(t, "mtype", "-i", image+"@@2M", "::c") + peer(t, "mtype", "-i", image+"@@6M", "::a/b.txt") + string(after[start+100:][:4])
		if got != "firstsecondcode" {
			t.Errorf("mtools reads %q", got)
		}

		table := peer(t, "sfdisk", "--dump", image)
		result, err := Edit(t.Context(), image, Changes{BootCode: noise(440)})
		if err != nil || !result.MBR || !bytes.HasPrefix(mustRead(t, image), noise(440)) || peer(t, "sfdisk", "--dump", image) != table {
			t.Errorf("replacing the MBR's code: %+v, %v", result, err)
		}

		r, err := InspectPartition(openImage(t, image), last)
		if err != nil {
			t.Fatal(err)
		}
		p := r.Partitions[len(r.Partitions)-1]
		if p.Number != last || p.Start != 12288 || p.Sectors != 8192 || (p.Name == "data") != (script == gptScript) ||
			r.FileSystem.Label != "OTHER" || r.FileSystem.Type != "FAT16" || len(r.OtherVolumes) != 1 || r.OtherVolumes[0].Label != "FIRST" {
			t.Errorf("inspected as %+v", r)
		}
		if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "starts at sector 12288, but its parameter block gives 0 hidden sectors") {
			t.Errorf("the notes are %q", r.Notes)
		}
	}
}

func TestRefusedEditChangesNothing(t *testing.T) {
	add := func(name string, size int) Changes {
		return Changes{Add: []HostFile{hostFile(t, "first", noise(9)), hostFile(t, name, noise(size))}}
	}
	at := func(sector int) Changes {
		return Changes{Extents: []Extent{{Name: "raw", Sector: sector, Data: []byte{1}}}}
	}
	damaged := func(offset int, value byte) []byte {
		disk := smallDisk(t)
		disk[offset] = value
		return disk
	}
	hardDisk := mustBuild(t, roomySector(), Layout{FAT12: true, Size: 1 << 20})
	cd, err := BuildCD(roomySector(), CDLayout{})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		disk    []byte
		changes Changes
		want    string
	}{
		{smallDisk(t), add("big", 160<<10), "the disk is full"},
		{smallDisk(t), add("dir", 1), "is a folder"},
		{smallDisk(t), add("file/x", 1), "is a file"},
		{smallDisk(t), add("FIRST", 1), "ignores case"},
		{smallDisk(t), add("a?", 1), "does not allow"},
		{smallDisk(t), Changes{Remove: []string{"file", "none"}}, `"none" is not on the disk`},
		{smallDisk(t), Changes{Label: new("twelve chars")}, "limit of 11"},
		{smallDisk(t), Changes{Partition: 1}, "no partition table"},
		{smallDisk(t), Changes{BootCode: patched(0, "\xFA")}, "to make room"},
		{smallDisk(t), Changes{BootCode: append(roomySector(), 1)}, "too long"},
		{smallDisk(t), at(0), "use --boot-sector"},
		{smallDisk(t), at(2), "overlaps the FAT"},
		{smallDisk(t), at(8), "holds a file"},
		{smallDisk(t), at(320), "past the end"},
		{smallDisk(t)[:100<<10], add("x", 1), "cut short"},
		{damaged(smallFAT+3, 2), add("x", 1), "used twice"},
		{damaged(smallFAT+SectorSize+3, 9), add("x", 1), "FATs 1 and 2 differ"},
		{damaged(0x0D, 0), add("x", 1), "its layout is a guess"},
		{hardDisk, at(0), "overlaps the partition table"},
		{hardDisk, Changes{Partition: 2}, "the disk has 1"},
		{hardDisk, Changes{Partition: WholeDisk, BootCode: patched(450, "code")}, "bytes 440 to 509"},
		{cd, add("x", 1), "it is a CD"},
		{roomySector(), add("x", 1), "no FAT"},
	} {
		dir := t.TempDir()
		image := mustWrite(t, filepath.Join(dir, "disk.img"), c.disk)
		if _, err := Edit(t.Context(), image, c.changes); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want %q", err, c.want)
		}
		if left, _ := os.ReadDir(dir); len(left) != 1 || !bytes.Equal(mustRead(t, image), c.disk) {
			t.Errorf("%s: the image changed, or the folder holds %v", c.want, left)
		}
	}
}

func TestEditOfALargeImageNeedsLittleMemory(t *testing.T) {
	image := filepath.Join(t.TempDir(), "disk.img")
	peer(t, "mkfs.fat", "-F", "32", "-C", image, "2097152")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mustEdit(t, image, Changes{Add: []HostFile{hostFile(t, "file", []byte("text"))}})
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 32<<20 {
		t.Errorf("it allocated %d MiB", used>>20)
	}
	if got := peer(t, "mtype", "-i", image, "::file"); got != "text" {
		t.Errorf("mtools reads %q", got)
	}
}

func TestEditsAtOnceAreAllKept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("edits take no lock here")
	}
	image := mustWrite(t, filepath.Join(t.TempDir(), "disk.img"), mustBuild(t, roomySector(), Layout{FAT12: true}))
	var group sync.WaitGroup
	for i := range 6 {
		file := hostFile(t, fmt.Sprint("F", i), noise(i))
		group.Go(func() {
			if _, err := Edit(t.Context(), image, Changes{Add: []HostFile{file}}); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if files := Inspect(mustRead(t, image)).Files; len(files) != 6 {
		t.Errorf("the disk has %v", files)
	}
}

// FuzzEdit checks that whatever volume is accepted is still sound, and has its files, afterwards.
func FuzzEdit(f *testing.F) {
	start := smallDisk(f)[:smallData+6*SectorSize]
	f.Add(start)
	f.Fuzz(func(t *testing.T, start []byte) {
		disk := make([]byte, 160<<10)
		copy(disk, start)
		image := mustWrite(t, filepath.Join(t.TempDir(), "disk.img"), disk)
		if _, err := Edit(t.Context(), image, Changes{Remove: []string{"dir"}, Add: []HostFile{hostFile(t, "dir/a new file", noise(3000))}}); err != nil {
			return
		}
		expectFiles(t, []File{{Name: "dir/a new file", Data: noise(3000)}}, mustOpen(t, mustRead(t, image)).ReadFile)
		mustEdit(t, image, Changes{Remove: []string{"dir"}})
	})
}
