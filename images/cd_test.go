package images

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func cdFiles() []File {
	files := append(sampleFiles(), File{Name: "Lower.txt", Data: noise(7)}, File{Name: "1/2/3/4/5/6/7/8/9/deep", Data: noise(8)})
	for i := range 12 { // their names need more than a block of continuation areas
		files = append(files, File{Name: fmt.Sprintf("long/%0200d", i), Data: noise(i)})
	}
	return files
}

func mustBuildCD(t testing.TB, bootImage []byte, files []File) []byte {
	t.Helper()
	cd, err := BuildCD(bootImage, CDLayout{Files: files, Label: "My CD", MBR: roomySector()})
	if err != nil {
		t.Fatal(err)
	}
	return cd
}

func TestXorrisoReadsOurCD(t *testing.T) {
	floppy := mustBuild(t, roomySector(), Layout{})
	cd := mustBuildCD(t, floppy, cdFiles())
	if !bytes.Equal(cd, mustBuildCD(t, floppy, cdFiles())) {
		t.Error("two builds differ")
	}
	dir, out := t.TempDir(), t.TempDir()
	for _, f := range append(cdFiles(), File{Name: "boot.img", Data: floppy}) {
		mustWrite(t, filepath.Join(dir, f.Name), f.Data)
	}
	image := mustWrite(t, filepath.Join(t.TempDir(), "cd.iso"), cd)
	said := peer(t, "xorriso", "-return_with", "WARNING", "32", "-osirrox", "on", "-indev", image, "-extract", "/", out, "-report_el_torito", "plain")
	if !strings.Contains(said, "'My CD'") || !regexp.MustCompile(`BIOS +y +fd1.4`).MatchString(said) {
		t.Errorf("xorriso says:\n%s", said)
	}
	expectTree(t, "xorriso", hostTree(t, out), hostTree(t, dir))
	expectTree(t, "Volume", volumeTree(t, mustOpen(t, cd)), hostTree(t, dir))
	for rules, want := range map[string]string{"norock": "/café ü.txt", "ecma119": "/THIRTEEN.CHA"} {
		listing := peer(t, "xorriso", "-return_with", "WARNING", "32", "-read_fs", rules, "-indev", image, "-report_about", "WARNING", "-find", "/", "-type", "f")
		if !strings.Contains(listing, want) || strings.Count(listing, "\n'/") != len(cdFiles())+1 {
			t.Errorf("with %s, xorriso lists:\n%s", rules, listing)
		}
	}
	peer(t, "sfdisk", "--verify", image)
	if r := Inspect(cd); r.Format != CD || len(r.Notes) > 0 || r.BootCatalogue[0].Emulation != "1440k" {
		t.Errorf("inspected as %+v", r)
	}
}

func TestReadXorrisosCDs(t *testing.T) {
	for flags, naming := range map[string]string{"-R -J -rr_reloc_dir moved": "Rock Ridge", "--norock -J": "Joliet", "--norock": ""} {
		dir := t.TempDir()
		files := map[string][]File{"Rock Ridge": cdFiles(), "Joliet": sampleFiles()[:7], "": {{Name: "DIR/PLAIN.TXT", Data: noise(5000)}}}[naming]
		for _, f := range append(files, File{Name: "BIOS", Data: noise(2048)}, File{Name: "EFI", Data: noise(4096)}) {
			mustWrite(t, filepath.Join(dir, f.Name), f.Data)
		}
		want := hostTree(t, dir)
		if naming == "Rock Ridge" {
			if err := os.Symlink("BIOS", filepath.Join(dir, "link")); err != nil {
				t.Skip(err)
			}
		}
		image := filepath.Join(t.TempDir(), "cd.iso")
		args := "-as mkisofs " + flags + " -V THEIRS -b BIOS -no-emul-boot -boot-load-size 4 -eltorito-alt-boot -e EFI -no-emul-boot --boot-catalog-hide -o"
		peer(t, "xorriso", append(strings.Fields(args), image, dir)...)
		cd := mustRead(t, image)
		expectTree(t, flags, volumeTree(t, mustOpen(t, cd)), want)
		r := Inspect(cd)
		if r.Format != CD || len(r.Notes) > 0 || r.FileSystem.Label != "THEIRS" || r.FileSystem.LongNames != naming || len(r.BootCatalogue) != 2 {
			t.Fatalf("%s: inspected as %+v", flags, r)
		}
		bios, uefi := r.BootCatalogue[0], r.BootCatalogue[1]
		if bios != (BootEntry{"BIOS", true, "none", bios.Block, 4, 0}) || uefi.Platform != "UEFI" || !bytes.HasPrefix(cd[uefi.Block*2048:], noise(4096)) {
			t.Errorf("%s: the catalogue is %+v", flags, r.BootCatalogue)
		}
	}
}

func TestCDRefusals(t *testing.T) {
	for want, layout := range map[string]CDLayout{
		`already has "a"`:        {Files: named("a", "a/b").Files},
		`already has "boot.img"`: {Files: named("boot.img").Files},
		"cannot be a name":       {Files: named("../a").Files},
		"255 bytes":              {Files: named(strings.Repeat("é", 128)).Files},
		"up to 32 characters":    {Label: strings.Repeat("L", 33)},
		"bytes 440 to 509":       {MBR: patched(500, "x")},
	} {
		if _, err := BuildCD(roomySector(), layout); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want %q", err, want)
		}
	}
}

// fuzzPatches lets the fuzzer change a large image where it matters: each patch is a 16-bit index into places, and a byte.
func fuzzPatches(f *testing.F, image []byte) {
	var places []int
	for offset := range image {
		if slices.ContainsFunc(image[max(offset-4, 0):min(offset+4, len(image))], func(b byte) bool { return b != 0 && b != ' ' }) {
			places = append(places, offset)
		}
	}
	f.Add([]byte{})
	f.Add(noise(30))
	f.Fuzz(func(t *testing.T, patches []byte) {
		disk := slices.Clone(image)
		for ; len(patches) >= 3; patches = patches[3:] {
			disk[places[(int(patches[0])|int(patches[1])<<8)%len(places)]] = patches[2]
		}
		readEverything(t, disk)
	})
}

func FuzzISO(f *testing.F) {
	cd := mustBuildCD(f, roomySector(), named("a/b/c", "d", strings.Repeat("n", 255)).Files)
	fuzzPatches(f, cd[:40*2048])
}

func FuzzJoliet(f *testing.F) {
	cd := mustBuildCD(f, roomySector(), named("a/b/c", "d").Files)
	fuzzPatches(f, bytes.Replace(cd[:40*2048], []byte("SP\x07"), []byte("XX\x07"), 1))
}

func FuzzFAT32(f *testing.F) {
	disk := mustBuild(f, roomySector(), Layout{FAT32: true, Size: 35 << 20, Files: []File{{Name: "dir/long name", Data: make([]byte, 1500)}}})
	fuzzPatches(f, disk[:640<<10])
}
