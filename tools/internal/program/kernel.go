package program

import (
	"errors"
	"fmt"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang"
)

// ReadKernel is Build for a file that must be a kernel, whatever its name or its first sector.
func ReadKernel(path string) (*Program, error) {
	data, err := ReadImage(path)
	if err != nil {
		return nil, err
	}
	kernel, err := emu.ParseKernel(data)
	switch {
	case errors.Is(err, emu.ErrNotKernel):
		return nil, fmt.Errorf("%s will not boot: it has no Multiboot header, and is no Linux bzImage; attach a boot sector or an image as a drive", path)
	case err != nil:
		return nil, fmt.Errorf("%s will not boot: %w", path, err)
	}
	return &Program{Name: path, Target: lang.TargetBoot, Image: data, Verbatim: true, Kernel: kernel, Inputs: []string{path}}, nil
}

// findKernel returns the Multiboot or Linux kernel that a file is, or nil. A disk that only holds one is none.
func findKernel(name string, data []byte) (*emu.Kernel, error) {
	if !IsELF(data) && looksLikeDisk(data) {
		return nil, nil
	}
	kernel, err := emu.ParseKernel(data)
	switch {
	case err == nil:
		return kernel, nil
	case errors.Is(err, emu.ErrNotKernel):
		return nil, nil
	case IsELF(data) || hasLinuxHeader(data):
		return nil, fmt.Errorf("%s will not boot: %w", name, err)
	}
	return nil, fmt.Errorf("%s will not boot as a disk, since its first sector does not end in 55 AA, nor as a kernel: %w", name, err)
}

// looksLikeDisk tells by a signature. Linux has a boot sector's too, so it is a disk only when padded to a floppy.
func looksLikeDisk(data []byte) bool {
	const isoMagic, isoMagicAt = "CD001", 0x8001
	if hasLinuxHeader(data) {
		return len(data) == 1440<<10
	}
	return lang.HasBootSignature(data) || hasAt(data, isoMagicAt, isoMagic)
}

func hasLinuxHeader(data []byte) bool { return hasAt(data, images.SectorSize+2, "HdrS") }

func hasAt(data []byte, offset int, magic string) bool {
	return len(data) >= offset+len(magic) && string(data[offset:offset+len(magic)]) == magic
}

// isKernelFile is for an ELF file. One with a bad header counts, so that its test fails with the reason.
func isKernelFile(path string) bool {
	data, err := ReadImage(path)
	if err != nil {
		return false
	}
	kernel, err := findKernel(path, data)
	return kernel != nil || err != nil
}
