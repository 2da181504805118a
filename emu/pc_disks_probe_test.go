package emu_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"example.com/bootlab/emu"
)

func driveProbes() []probe {
	floppyAnd := func(name, source string, others func() []emu.Disk) probe {
		return probe{name: name, source: source, size: 32 * 512, arrange: func(code []byte) []emu.Disk {
			first := numbered(1440<<10, 0xA)
			copy(first, code)
			return append([]emu.Disk{{Image: first, Drive: emu.DriveFloppy, Place: emu.FloppyA}}, others()...)
		}}
	}
	list := []probe{
		floppyAnd("ata", "ata", func() []emu.Disk {
			return []emu.Disk{hardDisk(4<<20, emu.PrimaryMaster), hardDisk(2<<20, emu.PrimarySlave)}
		}),
		floppyAnd("atapi", "atapi", func() []emu.Disk {
			return []emu.Disk{{Image: numbered(1<<20, 0xC), Drive: emu.DriveCD, Place: emu.PrimarySlave}}
		}),
		floppyAnd("fdc", "fdc", func() []emu.Disk {
			return []emu.Disk{{Image: numbered(720<<10, 0xB), Drive: emu.DriveFloppy, Place: emu.FloppyB, ReadOnly: true}}
		}),
		floppyAnd("drives-none", "drives", func() []emu.Disk { return nil }),
		floppyAnd("drives-all", "drives", func() []emu.Disk {
			return []emu.Disk{
				{Image: numbered(360<<10, 0xB), Drive: emu.DriveFloppy, Place: emu.FloppyB},
				hardDisk(4<<20, emu.PrimaryMaster), hardDisk(2<<20, emu.PrimarySlave), hardDisk(1<<20, emu.SecondarySlave),
				{Image: numbered(1<<20, 0xC), Drive: emu.DriveCD, Place: emu.SecondaryMaster},
			}
		}),
		floppyAnd("drives-slave", "drives", func() []emu.Disk { return []emu.Disk{hardDisk(2<<20, emu.PrimarySlave)} }),
	}
	for name, emulation := range map[string]byte{"none": 0, "floppy": 2, "harddisk": 4} {
		list = append(list, probe{name: "eltorito-" + name, source: "eltorito", size: 8 * 512, arrange: func(code []byte) []emu.Disk {
			image := numbered(1440<<10, 0xE)
			copy(image, code)
			copy(image[0x1BE:], "\x80\x01\x01\x00\x01\x03\x10\x2C") // it ends at cylinder 44, head 3, sector 16
			cd := emu.Disk{Image: bootableCD(image, emulation, len(code)/512), Drive: emu.DriveCD, Place: emu.SecondaryMaster}
			return []emu.Disk{cd, hardDisk(1<<20, emu.PrimaryMaster), {Image: numbered(720<<10, 0xA), Drive: emu.DriveFloppy, Place: emu.FloppyA}}
		}})
	}
	return list
}

// numbered makes an image in which each sector starts and ends with its number and the tag.
func numbered(size int, tag byte) []byte {
	image := make([]byte, size)
	for offset := 0; offset < size; offset += 512 {
		mark := uint32(tag)<<24 | uint32(offset/512)
		binary.LittleEndian.PutUint32(image[offset:], mark)
		binary.LittleEndian.PutUint32(image[offset+508:], mark)
	}
	return image
}

func hardDisk(size int, place emu.Place) emu.Disk {
	return emu.Disk{Image: numbered(size, 0xD0+byte(place-emu.PrimaryMaster)), Drive: emu.DriveHardDisk, Place: place}
}

// Places on the CDs that bootableCD makes.
const (
	bootRecordOffset = 17 * 2048
	catalogueOffset  = 18 * 2048
	bootImageOffset  = 20 * 2048
)

// bootableCD has only the parts of ISO 9660 that a BIOS reads.
func bootableCD(bootImage []byte, emulation byte, loadedSectors int) []byte {
	cd := make([]byte, bootImageOffset)
	copy(cd[16*2048:], "\x01CD001\x01")
	copy(cd[bootRecordOffset:], "\x00CD001\x01EL TORITO SPECIFICATION")
	cd[bootRecordOffset+0x47] = catalogueOffset / 2048
	copy(cd[catalogueOffset:], []byte{0: 1, 28: 0xAA, 0x55, 0x55, 0xAA, 0x88, emulation, 38: byte(loadedSectors), 40: bootImageOffset / 2048})
	return append(cd, bootImage...)
}

// qemuDrives writes the images into a folder, and returns the arguments that attach them and boot the first.
func qemuDrives(t *testing.T, dir string, disks []emu.Disk) []string {
	t.Helper()
	args := []string{"-boot", map[emu.Drive]string{emu.DriveFloppy: "a", emu.DriveHardDisk: "c", emu.DriveCD: "d"}[disks[0].Drive]}
	for i, d := range disks {
		name := fmt.Sprintf("disk%d.img", i)
		if err := os.WriteFile(filepath.Join(dir, name), d.Image, 0o666); err != nil {
			t.Fatal(err)
		}
		option := fmt.Sprintf("if=ide,index=%d", d.Place-emu.PrimaryMaster)
		switch d.Drive {
		case emu.DriveFloppy:
			option = fmt.Sprintf("if=floppy,index=%d", d.Place-emu.FloppyA)
		case emu.DriveCD:
			option += ",media=cdrom"
		}
		if d.ReadOnly {
			option += ",readonly=on"
		}
		args = append(args, "-drive", option+",format=raw,cache=unsafe,file="+name)
	}
	return args
}
