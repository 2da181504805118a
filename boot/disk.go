// Package boot holds the code that boots: the FAT12 loader, the Multiboot loader, the master
// boot records of hard disks and CDs, and the MetaForward sector with its full language.
package boot

import (
	"embed"
	"errors"
	"fmt"
	"path"
	"strings"
	"sync"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
)

// What the loader loads, and where.
const (
	KernelName    = "KERNEL.BIN" // in the root folder
	KernelAddress = 0x10000      // entered as 1000:0000
	MaxKernelSize = 500 << 10
)

const maxFAT12Size = 32 << 20

var (
	//go:embed *.asm *.inc multiboot
	sources embed.FS

	loaderCode      = assembleOnce("loader.asm")
	mbrCode         = assembleOnce("mbr.asm")
	hybridCode      = assembleOnce("hybrid.asm")
	multibootCode   = assembleOnce("multiboot/loader.asm")
	multibootCDCode = assembleOnce("multiboot/loader.asm", "FROM_CD")
)

// assembleOnce puts off the work until the code is needed.
func assembleOnce(name string, defines ...string) func() ([]byte, error) {
	return sync.OnceValues(func() ([]byte, error) {
		text, err := sources.ReadFile(name)
		if err != nil {
			return nil, err
		}
		program, err := asm.Assemble(source.New(name, text), asm.Options{FS: sources, IncludeDirs: []string{path.Dir(name)}, Defines: defines})
		if err != nil {
			return nil, err
		}
		return program.Code, nil
	})
}

// Disk is like images.BuildDisk, but gives a hard disk our master boot record.
func Disk(code []byte, layout images.Layout) ([]byte, error) {
	isHardDisk := layout.Format == images.HardDisk || layout.FAT16 || layout.FAT32 || layout.Size != 0
	if isHardDisk && layout.MBR == nil {
		var err error
		layout.MBR, err = mbrCode()
		if err != nil {
			return nil, err
		}
	}
	return images.BuildDisk(code, layout)
}

// CD is like images.BuildCD, but the image also boots as a hard disk. bootImage is a
// 1200k, 1440k or 2880k floppy, which is drive 0 either way, or a sector that gets the real drive.
func CD(bootImage []byte, layout images.CDLayout) ([]byte, error) {
	switch len(bootImage) {
	case images.SectorSize, 1200 << 10, 1440 << 10, 2880 << 10:
	default:
		return nil, errors.New("a CD boots a 1200k, 1440k or 2880k floppy, or one sector; choose that with --format")
	}
	var err error
	layout.MBR, err = hybridCode()
	if err != nil {
		return nil, err
	}
	return images.BuildCD(bootImage, layout)
}

// LoaderDisk returns a FAT12 disk that boots the file KernelName, which must be
// among layout's. The kernel gets the boot drive in DL, DS and ES equal to CS,
// and a stack below 0000:7C00, where the boot sector and its parameter block stay.
func LoaderDisk(layout images.Layout) ([]byte, error) {
	if layout.FAT16 || layout.FAT32 || layout.Size > maxFAT12Size {
		return nil, fmt.Errorf("the loader of %s reads only FAT12, on a disk of up to 32 MB; leave out --fat16, --fat32 or a larger --size", KernelName)
	}
	for _, f := range layout.Files {
		if !strings.EqualFold(f.Name, KernelName) {
			continue
		}
		over := len(f.Data) - MaxKernelSize
		if over > 0 {
			return nil, fmt.Errorf("the kernel is %d bytes over the loader's limit of %d KiB", over, MaxKernelSize>>10)
		}
		if len(f.Data) == 0 {
			return nil, errors.New("the kernel is empty")
		}
		code, err := loaderCode()
		if err != nil {
			return nil, err
		}
		return Disk(code, layout)
	}
	return nil, fmt.Errorf("the loader needs a file %s on the disk", KernelName)
}
