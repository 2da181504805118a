package emu

import (
	"errors"

	"example.com/bootlab/emu/internal/kernel"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/chips/debugexit"
	"example.com/bootlab/emu/internal/pc/chips/testdev"
)

// KernelProtocol is the way in which a kernel is loaded and entered.
type KernelProtocol uint8

// The protocols.
const (
	// Multiboot1 is for an ELF file, or any file whose header has the address fields.
	Multiboot1 = KernelProtocol(kernel.Multiboot1)
	// Multiboot2 is for a 32- or 64-bit ELF file, or any file whose header has the address tag.
	Multiboot2 = KernelProtocol(kernel.Multiboot2)
	// LinuxBoot is Linux's 16-bit boot protocol, for a bzImage or zImage.
	LinuxBoot = KernelProtocol(kernel.Linux)
)

// ErrNotKernel is ParseKernel's answer for a file that makes no attempt to be
// a kernel, such as a Linux program.
var ErrNotKernel = kernel.ErrNotKernel

// Kernel is an operating system that a PC boots without a disk, with what it is given.
type Kernel struct {
	// CommandLine is passed as it is. Multiboot 1 kernels expect their own name as its first word.
	CommandLine string
	// Modules are loaded after a Multiboot kernel. Linux gets them, one after the other, as its initrd.
	Modules []KernelModule

	image *kernel.Image
}

// KernelModule is a file that is loaded with a kernel.
type KernelModule struct {
	CommandLine string // what a Multiboot kernel is told of it, usually its name
	Data        []byte // its contents
}

// KernelSegment is a part of a kernel in physical memory.
type KernelSegment struct {
	Address, Size uint32 // its place, and the bytes that it takes there
	Data          []byte // its start; the rest is zero
}

// KernelVideo is the video mode that a Multiboot header asks for.
type KernelVideo struct {
	Text                 bool   // characters, not pixels
	Width, Height, Depth uint32 // 0 leaves the choice to the loader; Depth is in bits
}

// ParseKernel reads the header of a Multiboot or Linux kernel. If the file has
// both Multiboot headers, the first version is used. The error for a header
// that is malformed or misplaced names the fix. A disk image that holds a
// kernel is not told from one. The file is not copied, and never changed.
func ParseKernel(file []byte) (*Kernel, error) {
	image, err := kernel.Parse(file)
	if err != nil {
		return nil, err
	}
	return &Kernel{image: image}, nil
}

// Protocol tells which header the kernel has.
func (k *Kernel) Protocol() KernelProtocol { return KernelProtocol(k.image.Protocol) }

// Entry is the physical address of the kernel's first instruction.
func (k *Kernel) Entry() uint32 { return k.image.Entry }

// Segments returns what is loaded, in the order of the addresses.
func (k *Kernel) Segments() []KernelSegment {
	segments := make([]KernelSegment, len(k.image.Segments))
	for i, s := range k.image.Segments {
		segments[i] = KernelSegment(s)
	}
	return segments
}

// Video returns the mode that the kernel asks for, if it asks for one.
func (k *Kernel) Video() (mode KernelVideo, asked bool) {
	if k.image.Video == nil {
		return KernelVideo{}, false
	}
	return KernelVideo(*k.image.Video), true
}

// PortRange is a number of I/O ports in a row. It may be empty.
type PortRange struct {
	Base, Count uint16
}

// DefaultExitPort is where a PC has QEMU's isa-debug-exit device, unless it is told otherwise.
const DefaultExitPort = debugexit.UsualPort

// configureKernel adds the kernel, and the devices with which kernels test themselves.
func (o *PCOptions) configureKernel(config *pc.Config) error {
	config.ExitDevice = (*debugexit.Ports)(o.ExitDevice)
	if o.TestDevice {
		config.Devices = append(config.Devices, testdev.New())
	}
	switch {
	case o.Kernel == nil:
		return nil
	case o.Kernel.image == nil:
		return errors.New("the kernel is empty: it must come from ParseKernel")
	case o.ROM != nil || o.Model == Model8086:
		return errors.New("booting a kernel needs the built-in BIOS and the modern processor")
	}
	config.Kernel = &kernel.Boot{Image: o.Kernel.image, CommandLine: o.Kernel.CommandLine, OtherSelectors: o.Quirks.OtherSelectors}
	for _, module := range o.Kernel.Modules {
		config.Kernel.Modules = append(config.Kernel.Modules, kernel.Module(module))
	}
	return nil
}

// Written reports whether the BIOS, a kernel's loader or the guest has ever stored to physical
// memory at an address. It tells that of each aligned block of 256 bytes as a whole.
func (p *PC) Written(addr uint64) bool { return p.machine.Mem.Loaded(addr) }

// Preload is bytes that lie in RAM before anything runs.
type Preload struct {
	Address uint64 // physical
	Data    []byte
}
