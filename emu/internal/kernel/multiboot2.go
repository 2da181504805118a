package kernel

import (
	"debug/elf"
	"errors"
	"fmt"
	"slices"
)

// Tags of the header.
const (
	requestEnd = iota
	requestInformation
	requestAddresses
	requestEntry
	requestConsole
	requestFramebuffer
	requestAlignedModules
	requestEFIServices
	requestEFI32Entry
	requestEFI64Entry
	requestRelocation
)

// Tags of the boot information.
const (
	tagEnd         = 0
	tagCommandLine = 1
	tagLoaderName  = 2
	tagModule      = 3
	tagMemorySizes = 4
	tagMemoryMap   = 6
	tagVBE         = 7
	tagFramebuffer = 8
	tagSections    = 9
	tagRSDP        = 14
	tagLoadBase    = 21 // the last that the specification has
)

const (
	tagAlignment  = 8
	tagHeaderSize = 8
)

type headerTag struct {
	Type, Flags uint16
	Size        uint32
}

func (t headerTag) optional() bool { return t.Flags&1 != 0 }

type relocation struct {
	Lowest, Highest, Alignment uint32
}

// requests are what the tags of a header ask for.
type requests struct {
	addresses  *addressFields
	entry      *uint32
	relocation *relocation
	video      *Video
}

func parseMultiboot2(f multibootFile) (*Image, error) {
	architecture := le.Uint32(f.data[f.header+4:])
	if architecture != 0 {
		return nil, fmt.Errorf("its Multiboot 2 header names the architecture %d; x86 is 0, for 64-bit kernels too", architecture)
	}
	r, err := readRequests(f.data[f.header:])
	if err != nil {
		return nil, fmt.Errorf("in its Multiboot 2 header, %w", err)
	}
	if r.addresses != nil && r.entry == nil {
		return nil, errors.New("its Multiboot 2 header has an address tag, so it needs an entry address tag (type 3) too")
	}
	if r.addresses != nil && r.addresses.Load == addressSpace-1 { // "from the start of the file"
		r.addresses.Load = r.addresses.Header - uint32(f.header)
	}
	image := &Image{Protocol: Multiboot2, Video: r.video}
	if err := f.layOut(image, r.addresses, r.entry, "add an address tag (type 2) and an entry address tag (type 3)"); err != nil {
		return nil, err
	}
	if r.relocation != nil {
		return image, image.relocate(*r.relocation)
	}
	return image, nil
}

func readRequests(header []byte) (requests, error) {
	const firstTag, lengthOffset = 16, 8
	var r requests
	length := uint64(le.Uint32(header[lengthOffset:]))
	hint := "the last tag must have type 0 and size 8"
	for at := uint64(firstTag); ; {
		tag, ok := decode[headerTag](header, at)
		if ok && tag.Type == requestEnd {
			return r, nil
		}
		whole, ok := part(header, at, uint64(tag.Size))
		if !ok || tag.Size < tagHeaderSize || at+uint64(tag.Size) > length {
			return r, fmt.Errorf("there is no valid tag at offset %d of its %d bytes; %s", at, length, hint)
		}
		if err := r.add(tag, whole[tagHeaderSize:]); err != nil {
			return r, err
		}
		if tag.Size%tagAlignment != 0 {
			hint = "each tag must start at a multiple of 8 bytes, so put `align 8` before it"
		}
		at += alignUp(uint64(tag.Size), tagAlignment)
	}
}

func (r *requests) add(tag headerTag, body []byte) error {
	complete := true
	switch tag.Type {
	case requestInformation:
		for ; len(body) >= 4 && !tag.optional(); body = body[4:] {
			wanted := le.Uint32(body)
			if wanted > tagLoadBase {
				return fmt.Errorf("the information request demands tag %d, which does not exist; remove it, or mark the request optional", wanted)
			}
		}
	case requestAddresses:
		r.addresses, complete = decodeNew[addressFields](body)
	case requestEntry:
		r.entry, complete = decodeNew[uint32](body)
	case requestRelocation:
		r.relocation, complete = decodeNew[relocation](body)
	case requestFramebuffer:
		var size [3]uint32
		size, complete = decode[[3]uint32](body, 0)
		r.video = &Video{Width: size[0], Height: size[1], Depth: size[2]}
	case requestConsole, requestAlignedModules:
		// There is always a console, and modules always start a page.
	case requestEFIServices, requestEFI32Entry, requestEFI64Entry:
		// These bind only a loader that runs under UEFI.
	default:
		if !tag.optional() {
			return fmt.Errorf("a tag has the unknown type %d; remove it, or mark it optional", tag.Type)
		}
	}
	if !complete {
		return fmt.Errorf("the tag of type %d is too short at %d bytes; its size counts its own first 8", tag.Type, tag.Size)
	}
	return nil
}

func decodeNew[T any](data []byte) (*T, bool) {
	value, ok := decode[T](data, 0)
	return &value, ok
}

// relocate moves the kernel into the range that it asks for, unless it is linked there.
func (image *Image) relocate(r relocation) error {
	image.relocatable = true
	base := uint64(image.Segments[0].Address)
	var size uint64
	for _, s := range image.Segments {
		size = max(size, s.end()-base)
	}
	alignment := max(uint64(r.Alignment), 1)
	fitsAt := func(addr uint64) bool {
		return addr >= max(uint64(r.Lowest), megabyte) && addr+size-1 <= uint64(r.Highest) && addr%alignment == 0
	}
	if fitsAt(base) {
		return nil
	}
	target := alignUp(max(uint64(r.Lowest), megabyte), alignment)
	if !fitsAt(target) {
		return fmt.Errorf("its %d bytes do not fit above 1 MiB between min_addr %#x and max_addr %#x of its Multiboot 2 header",
			size, r.Lowest, r.Highest)
	}
	shift := uint32(target - base)
	image.Entry += shift
	for i := range image.Segments {
		image.Segments[i].Address += shift
	}
	return nil
}

// tagList is boot information in the making.
type tagList []byte

func (t *tagList) add(kind uint32, parts ...[]byte) {
	body := slices.Concat(parts...)
	*t = append(*t, words(kind, uint32(tagHeaderSize+len(body)))...)
	*t = append(*t, body...)
	*t = append(*t, make([]byte, -len(body)&(tagAlignment-1))...)
}

// loadMultiboot2 gives the tags in GRUB's order. They go in low memory, where
// neither a small first page table nor a heap that starts after the kernel misses or hits them.
func (l *loader) loadMultiboot2() Entry {
	const magic, infoAddress, mapEntrySize = 0x36D76289, 0x10000, 24
	tags := tagList(words(0, 0))
	if l.relocatable {
		tags.add(tagLoadBase, words(l.Segments[0].Address))
	}
	tags.add(tagCommandLine, cString(l.CommandLine))
	tags.add(tagLoaderName, cString("bootlab"))
	sections := l.loadSections()
	for _, module := range l.Modules {
		start := l.store(l.kernelEnd(), module.Data, pageSize)
		tags.add(tagModule, words(start, start+uint32(len(module.Data))), cString(module.CommandLine))
	}
	memoryMap := words(mapEntrySize, 0)
	for _, region := range l.Map {
		memoryMap = le.AppendUint32(append(memoryMap, encode(region)...), 0)
	}
	tags.add(tagMemoryMap, memoryMap)
	if sections != nil {
		tags.add(tagSections, sections)
	}
	tags.add(tagMemorySizes, words(l.memorySizes()))
	l.describeScreen2(&tags)
	if l.RSDP != nil {
		tags.add(tagRSDP, l.RSDP)
	}
	tags.add(tagEnd)
	le.PutUint32(tags, uint32(len(tags)))
	return Entry{Address: l.Entry, Magic: magic, Info: l.store(infoAddress, tags, tagAlignment)}
}

func (l *loader) describeScreen2(tags *tagList) {
	s := textScreen()
	if l.Video != nil {
		s = l.setVideoMode(*l.Video)
	}
	var colors []byte
	switch s.Kind {
	case indexedFramebuffer:
		colors = append(le.AppendUint16(nil, paletteSize), s.palette...)
	case directFramebuffer:
		colors = s.channels[:]
	}
	if s.Kind != textFramebuffer {
		tags.add(tagVBE, words(uint32(s.mode), 0), s.controller, s.detail)
	}
	tags.add(tagFramebuffer, encode(s.framebuffer), colors)
}

// loadSections loads the sections that no segment holds, such as the symbol
// table, and returns the body of the tag that tells where all of them are.
func (l *loader) loadSections() []byte {
	const addressOffset32, addressOffset64, alignment = 12, 16, 16
	f := l.elf
	if f == nil || len(f.sections) == 0 {
		return nil
	}
	entrySize := uint64(f.header.Shentsize)
	table, _ := part(f.data, f.header.Shoff, entrySize*uint64(len(f.sections)))
	table = slices.Clone(table)
	next := l.kernelEnd()
	for i, s := range f.sections {
		data, ok := part(f.data, s.Off, s.Size)
		if !ok || s.Size == 0 || s.Addr != 0 || elf.SectionFlag(s.Flags)&elf.SHF_ALLOC != 0 {
			continue
		}
		addr := l.store(next, data, alignment)
		next = addr
		entry := table[uint64(i)*entrySize:]
		if f.is64 {
			le.PutUint64(entry[addressOffset64:], uint64(addr))
		} else {
			le.PutUint32(entry[addressOffset32:], addr)
		}
	}
	return append(words(uint32(len(f.sections)), uint32(entrySize), uint32(f.header.Shstrndx)), table...)
}
