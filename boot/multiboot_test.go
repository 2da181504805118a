package boot

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
)

const dumpStart = 0x7C00 // where testdata/multiboot.asm keeps EAX and EBX

var le = binary.LittleEndian

// memory reads a guest's memory.
type memory func(address, size uint32) []byte

func (m memory) word(address uint32) uint32 { return le.Uint32(m(address, 4)) }

func (m memory) text(address uint32) string {
	text, _, _ := bytes.Cut(m(address, 200), []byte{0})
	return string(text)
}

// bootInfo is what both versions tell a kernel.
type bootInfo struct {
	commandLine string
	upperKiB    uint32
	drive       uint32
	usable      uint64      // the bytes of RAM in the map
	modules     [][3]uint32 // start, end and string
	sections    uint32      // the address of their table
	framebuffer []byte      // with its colours
	loadBase    uint32
	hasRSDP     bool
}

func readInfo(t *testing.T, m memory) (info bootInfo) {
	t.Helper()
	at := m.word(dumpStart + 4)
	switch m.word(dumpStart) {
	case 0x2BADB002:
		return readInfo1(m, at)
	case 0x36D76289:
		return readInfo2(t, m, at)
	}
	t.Fatalf("EAX is %X", m.word(dumpStart))
	return info
}

func readInfo1(m memory, at uint32) (info bootInfo) {
	flags := m.word(at)
	info.upperKiB = m.word(at + 8)
	info.drive = m.word(at+12) >> 24
	info.commandLine = m.text(m.word(at + 16))
	for i := range m.word(at + 20) {
		entry := m.word(at+24) + 16*i
		info.modules = append(info.modules, [3]uint32{m.word(entry), m.word(entry + 4), m.word(entry + 8)})
	}
	if flags&(1<<5) != 0 {
		info.sections = m.word(at + 36)
	}
	for entry := m.word(at + 48); entry < m.word(at+48)+m.word(at+44); entry += m.word(entry) + 4 {
		if m.word(entry+20) == 1 {
			info.usable += le.Uint64(m(entry+12, 8))
		}
	}
	if flags&(1<<12) != 0 {
		info.framebuffer = m(at+88, 30)
	}
	return info
}

func readInfo2(t *testing.T, m memory, at uint32) (info bootInfo) {
	t.Helper()
	tag := at + 8
	for ; m.word(tag) != 0; tag += (m.word(tag+4) + 7) &^ 7 {
		switch m.word(tag) {
		case 1:
			info.commandLine = m.text(tag + 8)
		case 3:
			info.modules = append(info.modules, [3]uint32{m.word(tag + 8), m.word(tag + 12), tag + 16})
		case 4:
			info.upperKiB = m.word(tag + 12)
		case 5:
			info.drive = m.word(tag + 8)
		case 6:
			for entry := tag + 16; entry < tag+m.word(tag+4); entry += m.word(tag + 8) {
				if m.word(entry+16) == 1 {
					info.usable += le.Uint64(m(entry+8, 8))
				}
			}
		case 8:
			info.framebuffer = m(tag+8, m.word(tag+4)-8)
		case 9:
			info.sections = tag + 20
		case 14:
			info.hasRSDP = string(m(tag+8, 8)) == "RSD PTR "
		case 21:
			info.loadBase = m.word(tag + 8)
		}
	}
	if m.word(at) != tag+8-at || m.word(tag+4) != 8 {
		t.Errorf("the information claims %d bytes, and has %d", m.word(at), tag+8-at)
	}
	return info
}

func testKernel(t *testing.T, defines string) KernelFile {
	t.Helper()
	return KernelFile{Name: "a long kernel.elf", Data: assemble(t, "multiboot.asm", strings.Fields(defines)...), CommandLine: "two  words"}
}

func testModules() []KernelFile {
	data := make([]byte, 70_001)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return []KernelFile{
		{Name: "initial ramdisk.tar", Data: data, CommandLine: "first one"},
		{Name: "EMPTY", CommandLine: "second"},
		{Name: "Initial Ramdisk.tar", Data: data[7:600]},
	}
}

// bootHere runs a disk until it stops, and returns its memory and what it printed.
func bootHere(t *testing.T, disk []byte, options emu.PCOptions) (memory, string) {
	t.Helper()
	var printed strings.Builder
	options.Teletype = &printed
	options.Limits.MaxSteps = 20_000_000
	pc, err := emu.NewPC(disk, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { pc.Close() })
	if _, err := pc.Run(t.Context(), emu.Until{}); err != nil {
		t.Fatal(err)
	}
	return func(address, size uint32) []byte {
		data := make([]byte, size)
		pc.ReadMemory(uint64(address), data)
		return data
	}, printed.String()
}

func must(t *testing.T) func([]byte, error) []byte {
	return func(data []byte, err error) []byte {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
}

func expectModules(t *testing.T, m memory, info bootInfo, want []KernelFile) {
	t.Helper()
	if len(info.modules) != len(want) {
		t.Fatalf("%d modules", len(info.modules))
	}
	for i, module := range info.modules {
		if module[0]%4096 != 0 || !bytes.Equal(m(module[0], module[1]-module[0]), want[i].Data) || m.text(module[2]) != want[i].CommandLine {
			t.Errorf("module %d is wrong: %X, %q", i, module, m.text(module[2]))
		}
	}
}

func TestMultibootKernels(t *testing.T) {
	holes := []images.Extent{{Sector: 101, Data: []byte{1}}, {Sector: 150, Data: make([]byte, 1500)}}
	for _, c := range []struct {
		defines string
		base    uint32
		layout  images.Layout
	}{
		{"VERSION=1", 1 << 20, images.Layout{Extents: holes}},
		{"VERSION=1 CLASS=32", 1 << 20, images.Layout{Format: images.Floppy160K}},
		{"VERSION=1 CLASS=64", 1 << 20, images.Layout{Format: images.HardDisk}},
		{"VERSION=1 BASE=0x70000", 0x70000, images.Layout{Format: images.Floppy720K, Extents: holes}},
		{"VERSION=2", 1 << 20, images.Layout{FAT16: true}},
		{"VERSION=2 CLASS=32", 1 << 20, images.Layout{FAT32: true, Label: "LABEL"}},
		{"VERSION=2 CLASS=64", 1 << 20, images.Layout{Format: images.Floppy2880K}},
		{"VERSION=2 LOWEST=0x300000", 4 << 20, images.Layout{}},
	} {
		t.Run(c.defines, func(t *testing.T) {
			kernel := testKernel(t, c.defines)
			m, printed := bootHere(t, must(t)(MultibootDisk(kernel, testModules(), c.layout)), emu.PCOptions{Memory: 16 << 20})
			if printed != "" {
				t.Fatal(printed)
			}
			info := readInfo(t, m)
			expectModules(t, m, info, testModules())
			if info.commandLine != kernel.CommandLine || info.upperKiB != 15<<10-128 || info.usable != uint64(info.upperKiB+639)<<10 {
				t.Errorf("the kernel is told %+v", info)
			}
			image := slices.Concat(kernel.Data, make([]byte, 0x3000))
			if strings.Contains(c.defines, "CLASS") {
				expectSectionNames(t, m, info, strings.Contains(c.defines, "64"))
			}
			if !bytes.Equal(m(c.base, uint32(len(image))), image) {
				t.Error("the kernel is not in memory as it is in its file")
			}
			if strings.Contains(c.defines, "LOWEST") && info.loadBase != c.base {
				t.Errorf("it is told that it lies at %X", info.loadBase)
			}
		})
	}
}

func expectSectionNames(t *testing.T, m memory, info bootInfo, is64 bool) {
	t.Helper()
	field := info.sections + 40 + 12
	if is64 {
		field = info.sections + 64 + 16
	}
	if name := m.text(m.word(field) + 1); name != ".shstrtab" {
		t.Errorf("the section of names has %q", name)
	}
}

func TestMultibootInQEMU(t *testing.T) {
	for _, c := range []struct {
		medium, drive, defines string
		number                 uint32
		depth, kind            byte
	}{
		{"floppy", "if=floppy", "VERSION=1 CLASS=32 DEPTH=32", 0, 32, 1},
		{"CD", "media=cdrom", "VERSION=2 CLASS=64 DEPTH=32", 0xE0, 32, 1},
		{"CD", "if=ide", "VERSION=2 DEPTH=8", 0x80, 8, 0},
	} {
		t.Run(c.medium+" "+c.drive, func(t *testing.T) {
			t.Parallel()
			kernel := testKernel(t, c.defines+" DUMP")
			disk := must(t)(MultibootDisk(kernel, testModules(), images.Layout{}))
			if c.medium == "CD" {
				disk = must(t)(MultibootCD(kernel, testModules(), images.CDLayout{}))
			}
			dump := debugconInQEMU(t, disk, c.drive, "-device", "VGA")
			info := readInfo(t, func(address, size uint32) []byte { return dump[address-dumpStart:][:size] })
			if info.commandLine != kernel.CommandLine || info.drive != c.number || len(info.modules) != 3 || info.hasRSDP != (c.medium == "CD") {
				t.Errorf("the kernel is told %+v", info)
			}
			want := le.AppendUint64(nil, 0xFD000000)
			for _, n := range []uint32{100 * uint32(c.depth), 800, 600} {
				want = le.AppendUint32(want, n)
			}
			want = append(want, c.depth, c.kind, 0, 0)
			if c.kind == 1 {
				want = append(want, 16, 8, 8, 8, 0, 8)
			} else {
				want = append(want, 0, 1, 0, 0, 0, 0, 0, 0xAA) // 256 colours, from black and blue
			}
			if !bytes.HasPrefix(info.framebuffer, want) {
				t.Errorf("the framebuffer is %X, want %X", info.framebuffer, want)
			}
		})
	}
}

// edited returns a disk with one file replaced, or removed if data is nil.
func edited(t *testing.T, disk []byte, name string, data []byte) []byte {
	t.Helper()
	image, file := filepath.Join(t.TempDir(), "image"), filepath.Join(t.TempDir(), "file")
	must(t)(nil, os.WriteFile(image, disk, 0o666))
	must(t)(nil, os.WriteFile(file, data, 0o666))
	changes := images.Changes{Add: []images.HostFile{{Name: name, Path: file}}}
	if data == nil {
		changes = images.Changes{Remove: []string{name}}
	}
	_, err := images.Edit(t.Context(), image, changes)
	must(t)(nil, err)
	return must(t)(os.ReadFile(image))
}

func TestMultibootLoaderSaysWhatFailed(t *testing.T) {
	kernel := testKernel(t, "VERSION=1 CLASS=32")
	kernel.Name = "k"
	disk := must(t)(MultibootDisk(kernel, []KernelFile{{Name: "m", Data: make([]byte, 1<<20)}}, images.Layout{}))
	patched := func(data []byte, offset int, value uint32) []byte {
		data = slices.Clone(data)
		le.PutUint32(data[offset:], value)
		return data
	}
	version2 := testKernel(t, "VERSION=2").Data
	for _, c := range []struct {
		disk    []byte
		options emu.PCOptions
		want    string
	}{
		{edited(t, disk, "k", nil), emu.PCOptions{}, "k: not found in the root folder"},
		{edited(t, disk, "m", nil), emu.PCOptions{}, "m: not found in the root folder"},
		{edited(t, disk, "loader.cfg", nil), emu.PCOptions{}, "loader.cfg: not found in the root folder"},
		{edited(t, disk, "loader.cfg", []byte("kernels k")), emu.PCOptions{}, "loader.cfg: a line must start with kernel or module"},
		{edited(t, disk, "loader.cfg", []byte("# none\n")), emu.PCOptions{}, "loader.cfg: it must name one kernel"},
		{edited(t, disk, "loader.cfg", make([]byte, 9000)), emu.PCOptions{}, "loader.cfg: too long"},
		{edited(t, disk, "k", []byte("text")), emu.PCOptions{}, "k: no Multiboot header"},
		{edited(t, disk, "k", kernel.Data[:len(kernel.Data)-1]), emu.PCOptions{}, "k: cut short or damaged"},
		{edited(t, disk, "k", patched(kernel.Data, 0, 0)), emu.PCOptions{}, "k: not ELF, and its header gives no addresses"},
		{edited(t, disk, "k", patched(kernel.Data, 24, 0x5000)), emu.PCOptions{}, "k: its entry point is outside what it loads"},
		{edited(t, disk, "k", patched(version2, 16, 99)), emu.PCOptions{}, "k: its Multiboot header demands something unknown"},
		{edited(t, disk, "k", testKernel(t, "VERSION=1 BASE=0x8000").Data), emu.PCOptions{}, "k: it asks for an address that is not free memory"},
		{edited(t, disk, "k", testKernel(t, "VERSION=1 BASE=0xB8000").Data), emu.PCOptions{}, "k: it asks for an address that is not free memory"},
		{disk, emu.PCOptions{Memory: 2 << 20}, "m: not enough memory"},
		{disk, emu.PCOptions{Model: emu.Model8086}, "the kernel needs a 386 or later"},
		{patched(disk, int(le.Uint16(disk[0x0E:]))*512+100, 0), emu.PCOptions{}, "m: the file system is damaged"},
	} {
		if _, printed := bootHere(t, c.disk, c.options); printed != "Cannot boot: "+c.want {
			t.Errorf("it prints %q, want %q", printed, c.want)
		}
	}
	if _, printed := bootHere(t, disk[:2048], emu.PCOptions{}); printed != "Loader damaged" {
		t.Errorf("cut short, it prints %q", printed)
	}
	m, printed := bootHere(t, edited(t, disk, "loader.cfg", []byte("\uFEFF# mine\r\n\r\n  kernel\tK  a b\r\nmodule LOADER.CFG")), emu.PCOptions{})
	if info := readInfo(t, m); printed != "" || info.commandLine != "a b" || len(info.modules) != 1 {
		t.Errorf("with a list from another editor it prints %q, and tells %+v", printed, info)
	}
}

func TestMultibootRefusals(t *testing.T) {
	kernel := testKernel(t, "VERSION=1")
	for want, c := range map[string]struct {
		kernel  KernelFile
		modules []KernelFile
	}{
		"over the loader or the BIOS": {kernel: testKernel(t, "VERSION=1 BASE=0x8000")},
		"must be one line":            {kernel, []KernelFile{{CommandLine: "a\nb"}}},
		"limit of 64":                 {kernel, make([]KernelFile, 65)},
		"limit of 8 KiB":              {kernel, []KernelFile{{CommandLine: strings.Repeat("x", 8192)}}},
	} {
		if _, err := MultibootDisk(c.kernel, c.modules, images.Layout{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

// The floppy's own loader reads by cylinder, head and sector from drive 0, with and without a real CD drive.
func TestFloppyOnACD(t *testing.T) {
	kernel, sum := summingKernel(t, 100_000)
	want := append([]byte{0}, sum...)
	for format, drive := range map[images.Format]string{
		images.Floppy1200K: "if=ide", images.Floppy1440K: "media=cdrom", images.Floppy2880K: "if=ide",
	} {
		t.Run(fmt.Sprint(format, " ", drive), func(t *testing.T) {
			t.Parallel()
			cd := must(t)(CD(fragmentedDisk(t, format, kernel), images.CDLayout{}))
			if got := debugconInQEMU(t, cd, drive); !bytes.Equal(got, want) {
				t.Errorf("drive and checksum are %X, want %X", got, want)
			}
		})
	}
}
