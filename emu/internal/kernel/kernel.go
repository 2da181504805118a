// Package kernel is the boot loader for a kernel that comes without a disk. It
// reads Multiboot 1, Multiboot 2 and Linux headers, and lays the kernel, its
// modules and its boot information out in memory.
package kernel

import (
	"encoding/binary"
	"errors"
)

var le = binary.LittleEndian

// Protocol is the agreement between a kernel and its loader.
type Protocol uint8

// The protocols.
const (
	Multiboot1 Protocol = iota + 1
	Multiboot2
	Linux
)

// ErrNotKernel is the answer for a file that makes no attempt to be a kernel.
var ErrNotKernel = errors.New("it has no Multiboot or Linux header")

// Segment is a part of the kernel at its physical address. Zeros follow Data up to Size.
type Segment struct {
	Address, Size uint32
	Data          []byte
}

func (s Segment) end() uint64 { return uint64(s.Address) + uint64(s.Size) }

func (s Segment) holds(addr uint32) bool { return addr >= s.Address && uint64(addr) < s.end() }

// Video is the mode that a kernel asks for. A zero field leaves the choice to the loader.
type Video struct {
	Text                 bool
	Width, Height, Depth uint32
}

// Image is a kernel's file, understood.
type Image struct {
	Protocol Protocol
	Entry    uint32    // physical
	Segments []Segment // in the order of their addresses
	Video    *Video    // nil if it asks for no mode

	elf         *elfFile // nil unless the segments come from its program headers
	relocatable bool
	linux       linuxHeader
	// warnings are faults of the header that QEMU overlooks.
	warnings []string
}

// Parse reads a kernel's header. The image refers to file, and does not copy it.
// A kernel with both Multiboot headers is booted by the first, as in QEMU.
func Parse(file []byte) (*Image, error) {
	if hasLinuxHeader(file) {
		return parseLinux(file)
	}
	elf, elfErr := parseELF(file)
	var firstErr error
	for _, format := range multibootFormats() {
		at := format.find(file)
		if at < 0 || elf.embedsKernel(at) {
			continue
		}
		image, err := format.parse(multibootFile{data: file, header: at, elf: elf, elfErr: elfErr})
		if err == nil {
			return image, nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	if firstErr != nil {
		return nil, firstErr
	}
	return nil, explainMissingHeader(file, elf)
}

func alignUp(n, alignment uint64) uint64 { return (n + alignment - 1) / alignment * alignment }

// part returns size bytes of file from offset, if it has them.
func part(file []byte, offset, size uint64) ([]byte, bool) {
	length := uint64(len(file))
	if offset > length || size > length-offset {
		return nil, false
	}
	return file[offset : offset+size], true
}

// words encodes 32-bit numbers.
func words(values ...uint32) []byte {
	data := make([]byte, 0, 4*len(values))
	for _, v := range values {
		data = le.AppendUint32(data, v)
	}
	return data
}

func cString(text string) []byte { return append([]byte(text), 0) }
