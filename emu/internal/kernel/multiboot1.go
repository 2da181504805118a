package kernel

import (
	"errors"
	"fmt"
)

// Flags of the header.
const (
	wantsVideo       = 1 << 2
	unknownDemands   = 0xFFF8
	hasAddressFields = 1 << 16
)

type header1 struct {
	Magic, Flags, Checksum uint32
	Addresses              addressFields
	Entry                  uint32
}

type videoFields struct {
	Mode, Width, Height, Depth uint32
}

func parseMultiboot1(f multibootFile) (*Image, error) {
	const videoOffset, textMode = 32, 1
	image := &Image{Protocol: Multiboot1}
	flags := le.Uint32(f.data[f.header+4:])
	unknown := flags & unknownDemands
	if unknown != 0 {
		image.warnf("the Multiboot header sets the flags %#x, which mean nothing; GRUB refuses such a kernel", unknown)
	}
	if flags&wantsVideo != 0 {
		v, ok := decode[videoFields](f.data, uint64(f.header+videoOffset))
		if ok && v.Mode <= textMode {
			image.Video = &Video{Text: v.Mode == textMode, Width: v.Width, Height: v.Height, Depth: v.Depth}
		} else {
			image.warnf("the Multiboot header sets flag 2 but has no video mode at its offset 32, so the screen stays in text mode")
		}
	}
	if flags&hasAddressFields == 0 {
		return image, f.layOut(image, nil, nil, "set flag 16 and add the five address fields")
	}
	h, ok := decode[header1](f.data, uint64(f.header))
	if !ok {
		return nil, errors.New("its Multiboot header sets flag 16, but the file ends before the five address fields")
	}
	return image, f.layOut(image, &h.Addresses, &h.Entry, "")
}

func (image *Image) warnf(format string, args ...any) {
	image.warnings = append(image.warnings, fmt.Sprintf(format, args...))
}

// Flags of the boot information, which tell the fields that are valid.
const (
	infoMemory      = 1 << 0
	infoBootDevice  = 1 << 1
	infoCommandLine = 1 << 2
	infoModules     = 1 << 3
	infoMemoryMap   = 1 << 6
	infoLoaderName  = 1 << 9
	infoVBE         = 1 << 11
	infoFramebuffer = 1 << 12
)

// info1 is the boot information.
type info1 struct {
	Flags                    uint32
	LowerKiB, UpperKiB       uint32
	BootDevice               uint32
	CommandLine              uint32
	ModuleCount, Modules     uint32
	_                        [4]uint32 // symbols
	MapLength, Map           uint32
	_                        [3]uint32 // drives and the configuration table
	LoaderName               uint32
	_                        uint32 // APM
	VBEController, VBEDetail uint32
	VBEMode                  uint16
	_                        [3]uint16 // VBE's protected-mode interface
	Framebuffer              framebuffer
	Colors                   [6]byte
}

// What QEMU gives a kernel, and where. Kernels tell from the name that the command line starts with their own.
const (
	loaderName1   = "qemu"
	firstHardDisk = 0x8000FFFF
	mapAddress    = 0x9000
	infoOffset    = 0x500
)

func (l *loader) loadMultiboot1() Entry {
	const magic, mapEntrySize, moduleEntrySize = 0x2BADB002, 20, 16
	info := info1{
		Flags:       infoMemory | infoBootDevice | infoCommandLine | infoModules | infoMemoryMap | infoLoaderName,
		BootDevice:  firstHardDisk,
		ModuleCount: uint32(len(l.Modules)),
	}
	info.LowerKiB, info.UpperKiB = l.memorySizes()

	var memoryMap []byte
	for _, region := range l.Map {
		memoryMap = append(le.AppendUint32(memoryMap, mapEntrySize), encode(region)...)
	}
	info.MapLength = uint32(len(memoryMap))
	info.Map = l.allocate(mapAddress, pageSize, pageSize)
	l.put(info.Map, memoryMap)

	info.Modules = l.allocate(l.kernelEnd(), uint64(moduleEntrySize*len(l.Modules)), pageSize)
	var names []uint32
	for _, module := range l.Modules {
		names = append(names, l.store(info.Modules, cString(module.CommandLine), 1))
	}
	info.CommandLine = l.store(info.Modules, cString(l.CommandLine), 1)
	info.LoaderName = l.store(info.Modules, cString(loaderName1), 1)
	var table []byte
	for i, module := range l.Modules {
		start := l.store(info.Modules, module.Data, pageSize)
		table = append(table, words(start, start+uint32(len(module.Data)), names[i], 0)...)
	}
	l.put(info.Modules, table)

	if l.Video != nil {
		l.describeScreen1(&info, l.setVideoMode(*l.Video))
	}
	l.put(info.Map+infoOffset, encode(info))
	return Entry{Address: l.Entry, Magic: magic, Info: info.Map + infoOffset}
}

func (l *loader) describeScreen1(info *info1, s screen) {
	info.Flags |= infoFramebuffer
	info.Framebuffer = s.framebuffer
	if s.Kind == textFramebuffer {
		return
	}
	info.Flags |= infoVBE
	info.VBEMode = s.mode
	info.VBEController = l.store(info.Map, s.controller, 4)
	info.VBEDetail = l.store(info.Map, s.detail, 4)
	info.Colors = s.channels
	if s.Kind == indexedFramebuffer {
		le.PutUint32(info.Colors[:], l.store(info.Map, s.palette, 4))
		le.PutUint16(info.Colors[4:], paletteSize)
	}
}
