package qemu

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// attachDrives writes private copies of the drives, and returns the arguments that attach and boot them.
func (p *PC) attachDrives(c *machine.Config) ([]string, error) {
	if c.Program.Kernel != nil {
		return p.attachKernel(c)
	}
	ours, err := c.NewPC(emu.PCOptions{}) // it decides the kind and the padding
	if err != nil {
		return nil, err
	}
	defer ours.Close()
	kind, size := ours.Drive()
	p.image = c.Drives[0].Image
	attach := "-boot a -drive if=floppy,"
	if kind == emu.DriveHardDisk {
		attach = "-boot c -drive if=ide,"
	}
	return strings.Fields(attach + "format=raw,cache=unsafe,file=" + diskFile), p.writeDisk(size)
}

// writeDisk writes the private copy of the image, padded as our PC pads it. Zeros take no room.
func (p *PC) writeDisk(size int64) error {
	file, err := os.Create(p.path(diskFile))
	if err != nil {
		return err
	}
	const blockSize = 64 << 10
	at, err := int64(0), file.Truncate(size)
	for block := range slices.Chunk(p.image, blockSize) {
		if err == nil && !allZero(block) {
			_, err = file.WriteAt(block, at)
		}
		at += blockSize
	}
	return errors.Join(err, file.Close())
}

func allZero(data []byte) bool {
	return !slices.ContainsFunc(data, func(b byte) bool { return b != 0 })
}

// Disk returns the image with the guest's writes in it, and whether they changed it.
// A short image is padded if they lie past its end.
func (p *PC) Disk() (image []byte, changed bool) {
	if p.image == nil {
		return nil, false
	}
	image, err := os.ReadFile(p.path(diskFile))
	if p.fail(err); len(image) > len(p.image) && allZero(image[len(p.image):]) {
		image = image[:len(p.image)]
	}
	return image, !bytes.Equal(image, p.image)
}
