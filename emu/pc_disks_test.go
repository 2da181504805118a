package emu_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/emu"
)

// sectorOf assembles a boot sector.
func sectorOf(t *testing.T, program string) []byte {
	t.Helper()
	image, _ := bootGuest(t, program, emu.PCOptions{}).Disk()
	return image
}

// runDisks runs a PC to its rest, and returns what it wrote to port E9 and to the log.
func runDisks(t *testing.T, options emu.PCOptions) (pc *emu.PC, output, log string) {
	t.Helper()
	var said, logged strings.Builder
	options.Debugcon, options.Log, options.Limits.MaxSteps = &said, &logged, 1_000_000
	pc, err := emu.NewPC(nil, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { pc.Close() })
	if stop, err := pc.Run(t.Context(), emu.Until{}); err != nil || stop.Report != "" {
		t.Fatal(err, stop.Report)
	}
	return pc, said.String(), logged.String()
}

func TestFloppiesOfEveryShape(t *testing.T) {
	type shape struct {
		cylinders, heads, sectors int
		stated                    bool // only its parameter block tells
	}
	shapes := []shape{{40, 1, 8, false}, {40, 2, 9, false}, {41, 2, 10, false}, {42, 2, 10, false}}
	for _, sectors := range []int{9, 10, 11, 13, 14, 15, 18, 20, 21, 22, 23, 24, 36, 39, 40, 44, 48} {
		shapes = append(shapes, shape{80, 2, sectors, false})
	}
	for _, sectors := range []int{10, 18, 21} {
		shapes = append(shapes, shape{82, 2, sectors, false}, shape{83, 2, sectors, false})
	}
	shapes = append(shapes, shape{80, 1, 9, true}, shape{77, 2, 8, true}, shape{81, 2, 19, true})
	for _, s := range shapes {
		total := s.cylinders * s.heads * s.sectors
		image := numbered(total*512, 0)
		copy(image, sectorOf(t, fmt.Sprintf("jmp go | times 62-($-$$) db 0 | go: mov ax, 0x201 | mov bx, 0x8000 | mov cx, %d | mov dh, %d | int 0x13 | cli | hlt",
			(s.cylinders-1)<<8|s.sectors, s.heads-1)))
		if s.stated {
			copy(image[0x0B:], []byte{0, 2, 1, 8: byte(total), byte(total >> 8), 0xF0, 13: byte(s.sectors), 15: byte(s.heads)})
		}
		pc, _, log := runDisks(t, emu.PCOptions{Disks: []emu.Disk{{Image: image}}})
		var mark [4]byte
		pc.ReadMemory(0x8000, mark[:])
		if got := int(binary.LittleEndian.Uint32(mark[:])); got != total-1 {
			t.Errorf("%v: the last sector is number %d", s, got)
		}
		beyondDrive := s.cylinders > 80 || s.sectors > 18 && s.sectors != 36
		if strings.Contains(log, "QEMU's BIOS refuses") != beyondDrive {
			t.Errorf("%v: the log is %q", s, log)
		}
	}
}

func TestAPartitionFromSectorZeroMakesAHardDisk(t *testing.T) {
	image := make([]byte, 2<<20)
	copy(image, sectorOf(t, "sub dl, 0x80 - 'C' | say dl | cli | hlt | times 446-($-$$) db 0 | db 0x80, 0, 1, 0, 0x17, 0x3F, 0x20, 1 | dd 0, 4096"))
	if _, output, _ := runDisks(t, emu.PCOptions{Disks: []emu.Disk{{Image: image}}}); output != "C" {
		t.Errorf("the boot drive is %q, counting from C for 80h", output)
	}
}

func TestPlaces(t *testing.T) {
	floppy, hard, cd := emu.Disk{Drive: emu.DriveFloppy}, emu.Disk{Drive: emu.DriveHardDisk}, emu.Disk{Drive: emu.DriveCD}
	at := func(d emu.Disk, place emu.Place) emu.Disk {
		d.Place = place
		return d
	}
	for _, test := range []struct {
		disks []emu.Disk
		want  []emu.Place
		err   string
	}{
		{disks: []emu.Disk{hard, hard, hard, cd}, want: []emu.Place{emu.PrimaryMaster, emu.PrimarySlave, emu.SecondarySlave, emu.SecondaryMaster}},
		{disks: []emu.Disk{cd, cd, cd, hard}, want: []emu.Place{emu.SecondaryMaster, emu.SecondarySlave, emu.PrimarySlave, emu.PrimaryMaster}},
		{disks: []emu.Disk{hard, at(hard, emu.PrimaryMaster), floppy, floppy}, want: []emu.Place{emu.PrimarySlave, emu.PrimaryMaster, emu.FloppyA, emu.FloppyB}},
		{disks: []emu.Disk{floppy, floppy, floppy}, err: "too many floppies"},
		{disks: []emu.Disk{hard, hard, hard, hard, cd}, err: "four places"},
		{disks: []emu.Disk{at(cd, emu.FloppyB)}, err: "floppy drive B cannot be a CD"},
		{disks: []emu.Disk{at(cd, emu.PrimarySlave), at(hard, emu.PrimarySlave)}, err: "both the primary slave"},
		{disks: []emu.Disk{at(hard, 99)}, err: "no place 99"},
		{disks: []emu.Disk{{Drive: 9}}, err: "no kind of drive 9"},
	} {
		pc, err := emu.NewPC(nil, emu.PCOptions{Disks: test.disks, ROM: make([]byte, 4096)})
		if err != nil {
			if test.err == "" || !strings.Contains(err.Error(), test.err) {
				t.Errorf("%v: %v", test.disks, err)
			}
			continue
		}
		var got []emu.Place
		for _, d := range pc.Disks() {
			got = append(got, d.Place())
		}
		if pc.Close(); !slices.Equal(got, test.want) {
			t.Errorf("%v are at %v", test.disks, got)
		}
	}
}

func TestBootOrder(t *testing.T) {
	givesUp := func(name string) []byte { return sectorOf(t, "say '"+name+"' | int 0x18") }
	floppy := emu.Disk{Image: givesUp("a")}
	hard := emu.Disk{Image: givesUp("c"), Drive: emu.DriveHardDisk}
	blank := emu.Disk{Image: make([]byte, 512), Drive: emu.DriveHardDisk}
	cd := emu.Disk{Image: bootableCD(givesUp("d"), 0, 1)}
	for want, options := range map[string]emu.PCOptions{
		"cad": {Disks: []emu.Disk{hard, cd, floppy}},
		"dca": {Disks: []emu.Disk{floppy, hard, cd}, BootOrder: []emu.Drive{emu.DriveCD, emu.DriveHardDisk}},
		"d":   {Disks: []emu.Disk{blank, cd}, BootOrder: []emu.Drive{emu.DriveHardDisk}},
	} {
		if _, got, log := runDisks(t, options); got != want || !strings.Contains(log, "no other disk to try") {
			t.Errorf("the order is %q, want %q; the log is %q", got, want, log)
		}
	}
	if _, err := emu.NewPC(nil, emu.PCOptions{Disks: []emu.Disk{blank, cd}}); err == nil {
		t.Error("another disk was booted in place of the first")
	}
}

func TestBrokenCDsAreExplained(t *testing.T) {
	good := bootableCD(make([]byte, 4096), 0, 4)
	patched := func(offset int, data ...byte) []byte {
		cd := slices.Clone(good)
		copy(cd[offset:], data)
		return cd
	}
	for want, cd := range map[string][]byte{
		"too short":              good[:1000],
		"no ISO 9660 image":      make([]byte, 1<<16),
		"holds only data":        patched(bootRecordOffset, 0xFF),
		"catalogue, at block 18": good[:catalogueOffset],
		"image, at block 20":     good[:bootImageOffset],
		"validation entry":       patched(catalogueOffset+30, 0),
		"for UEFI":               patched(catalogueOffset+1, 0xEF),
		"platform 02h":           patched(catalogueOffset+1, 2),
		"not marked":             patched(catalogueOffset+32, 0),
		"media type 7":           patched(catalogueOffset+33, 7),
		"no sectors":             patched(catalogueOffset+38, 0),
		"do not fit":             patched(catalogueOffset+34, 0xFF, 0xFF),
	} {
		if _, err := emu.NewPC(cd, emu.PCOptions{Drive: emu.DriveCD}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	cut := bootableCD(sectorOf(t, "cli | hlt"), 0, 1)
	cut[16*2048+80] = 99
	if _, _, log := runDisks(t, emu.PCOptions{Disks: []emu.Disk{{Image: cut}}}); !strings.Contains(log, "21 of the 99 blocks") {
		t.Errorf("the log is %q", log)
	}
}

func TestReadsPastTheEndOfAnImage(t *testing.T) {
	image := append(sectorOf(t, "mov ax, 0x210 | mov cx, 2 | mov bx, 0x1000 | int 0x13 | cli | hlt"), make([]byte, 512)...)
	for _, unpadded := range []bool{false, true} {
		var got emu.DiskCall
		disks := []emu.Disk{{Image: image, Drive: emu.DriveHardDisk, Unpadded: unpadded}}
		pc, _, _ := runDisks(t, emu.PCOptions{Disks: disks, OnDisk: func(call emu.DiskCall) { got = call }})
		want := emu.DiskCall{Return: 0x7C0B, Drive: 0x80, Sector: 1, Count: 16, Buffer: 0x1000, SectorSize: 512, TrackSector: 2, Moved: 16}
		if unpadded {
			want.Status, want.Moved = 0x0C, 1
		}
		if got != want {
			t.Errorf("the call is %+v, want %+v", got, want)
		}
		if offset, did := pc.Disks()[0].ReadPastEnd(); did == unpadded || did && offset != 1024 {
			t.Errorf("ReadPastEnd gives %d, %v", offset, did)
		}
	}
}

func TestWritesGoThroughOrAreRefused(t *testing.T) {
	writer := emu.Disk{Image: sectorOf(t, "mov ax, 0x301 | mov cx, 3 | mov dx, 0x80 | mov bx, 0x7C00 | int 0x13 | add ah, '0' | say ah | cli | hlt")}
	file := make([]byte, 4096)
	target := emu.Disk{Image: make([]byte, 4096), Drive: emu.DriveHardDisk, OnWrite: func(offset int64, data []byte) error {
		copy(file[offset:], data)
		return nil
	}}
	pc, status, _ := runDisks(t, emu.PCOptions{Disks: []emu.Disk{writer, target}})
	if status != "0" || !bytes.Equal(file[1024:1536], writer.Image) || !bytes.Equal(pc.Disks()[1].Image(), file) || pc.Disks()[0].Changed() {
		t.Errorf("the status is %s, or the write went elsewhere", status)
	}
	target.ReadOnly = true
	if pc, status, _ = runDisks(t, emu.PCOptions{Disks: []emu.Disk{writer, target}}); status != "3" || pc.Disks()[1].Changed() {
		t.Errorf("a write to a read-only disk gives status %s", status)
	}
	errFull := errors.New("no room")
	target.ReadOnly, target.OnWrite = false, func(int64, []byte) error { return errFull }
	pc, err := emu.NewPC(nil, emu.PCOptions{Disks: []emu.Disk{writer, target}})
	if err != nil {
		t.Fatal(err)
	}
	defer pc.Close()
	if _, err := pc.Run(t.Context(), emu.Until{}); !errors.Is(err, errFull) || pc.Disks()[1].Changed() {
		t.Errorf("Run gives %v", err)
	}
}

func TestGuestsThatWaitForDrivesComeToRest(t *testing.T) {
	const put = "%macro put 2 | mov dx, %1 | mov al, %2 | out dx, al | %endmacro | "
	hard := []emu.Disk{hardDisk(1<<20, emu.PrimaryMaster)}
	for _, test := range []struct{ program, output, log string }{
		{"put 0x1F6, 0xF0 | inc dx | l: in al, dx | test al, 0x40 | jz l", "", "the primary slave is empty; each --disk"},
		{"put 0x1F6, 0xE0 | inc dx | l: in al, dx | test al, 8 | jz l", "", ""},
		{"mov dx, 0x3F4 | l: in al, dx | test al, 0x40 | jz l", "", ""},
		{"put 0x1F6, 0xE0 | put 0x1F7, 0xC8 | put 0xC000, 9 | l: mov dx, 0xC002 | in al, dx | test al, 4 | jz l", "", "PCI command register"},
		// The flag is cleared after the command, so the interrupt must not come at once.
		{"put 0x1F6, 0xE0 | put 0x1F7, 0x20 | mov byte [0x48E], 0 | l: hlt | cmp byte [0x48E], 0 | je l | say 'i'", "i", ""},
		{"put 0x3F5, 0x4A | put 0x3F5, 0 | l: test byte [0x43E], 0x80 | jz l | say 'i'", "i", ""},
	} {
		g := bootGuest(t, put+test.program+" | cli | hlt", emu.PCOptions{Disks: hard, NoNotes: []string{"no-output"}})
		stop, err := g.Run(t.Context(), emu.Until{})
		g.LogNotes(t.Context())
		atRest := stop.Reason == emu.Resting || stop.Reason == emu.Waiting
		if err != nil || !atRest || stop.Steps > 1_000_000 || g.output.String() != test.output {
			t.Errorf("%s: %+v, %v, output %q", test.program, stop, err, &g.output)
		}
		if log := g.log.String(); !strings.Contains(log, test.log) || test.log == "" && log != "" {
			t.Errorf("%s: the log is %q", test.program, log)
		}
	}
}

// FuzzCD damages the boot record and the catalogue, and has the boot code use the drive that it is given.
func FuzzCD(f *testing.F) {
	const calls = "\x52\xB8\x04\x02\xB9\x01\x01\xBB\x00\x10\xCD\x13\xB4\x08\xCD\x13\x5A\xB8\x01\x4B\xBE\x00\x10\xCD\x13\xB4\x15\xCD\x13\xFA\xF4"
	for emulation := range byte(5) {
		cd := bootableCD(nil, emulation, 1)
		f.Add(cd[bootRecordOffset+0x47:][:4], cd[catalogueOffset:][:64], []byte{0x80, 0, 1, 0, 1, 1, 18, 9})
	}
	f.Fuzz(func(t *testing.T, pointer, catalogue, partition []byte) {
		cd := bootableCD(append([]byte(calls), make([]byte, 1<<16)...), 0, 1)
		copy(cd[bootRecordOffset+0x47:], pointer)
		copy(cd[catalogueOffset:], catalogue)
		copy(cd[bootImageOffset+0x1BE:], partition)
		pc, err := emu.NewPC(cd, emu.PCOptions{Memory: 1 << 20, Engine: emu.EngineInterpreter, Limits: emu.Limits{MaxSteps: 2000}})
		if err != nil {
			return
		}
		defer pc.Close()
		if _, err := pc.Run(t.Context(), emu.Until{}); err != nil || pc.Disks()[0].Changed() {
			t.Errorf("error %v, or the CD was changed", err)
		}
	})
}
