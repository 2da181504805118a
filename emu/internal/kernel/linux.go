package kernel

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Offsets of the fields of Linux's setup header, as in Documentation/x86/boot.rst.
const (
	setupSectors     = 0x1F1
	systemParagraphs = 0x1F4
	videoMode        = 0x1FA
	headerMagic      = 0x202
	protocolVersion  = 0x206
	loaderType       = 0x210
	loadFlags        = 0x211
	initrdAddress    = 0x218
	initrdSize       = 0x21C
	heapEnd          = 0x224
	commandLine      = 0x228
	initrdLimit      = 0x22C
	commandLineLimit = 0x238
	preferredAddress = 0x258
	initSize         = 0x260
	setupHeaderEnd   = 0x264

	oldCommandLine = 0x20 // a magic number and an offset, before version 2.02
)

// Bits of loadFlags.
const (
	loadedHigh = 0x01
	canUseHeap = 0x80
)

const sectorSize = 512

// linuxHeader is what the loader needs of a bzImage or zImage.
type linuxHeader struct {
	setup          []byte // the real-mode code
	version        uint16
	setupAddress   uint32
	heapSize       uint32 // from setupAddress to the command line
	maxCommandLine int
	initrdLimit    uint64
	// workEnd is the end of the memory in which the kernel unpacks itself.
	workEnd uint64
}

func hasLinuxHeader(file []byte) bool {
	return len(file) >= setupHeaderEnd && string(file[headerMagic:headerMagic+4]) == "HdrS"
}

func parseLinux(file []byte) (*Image, error) {
	const defaultSectors, maxSetup, lowSystem, lowSetup = 4, 32 << 10, 0x10000, 0x90000
	h := linuxHeader{version: le.Uint16(file[protocolVersion:]), maxCommandLine: 255, initrdLimit: 0x37FFFFFF}
	sectors := int(file[setupSectors])
	if sectors == 0 {
		sectors = defaultSectors
	}
	setupSize := (1 + sectors) * sectorSize
	if setupSize > maxSetup {
		return nil, fmt.Errorf("its Linux header gives %d sectors of setup code, more than the 32 KiB that there is room for", sectors)
	}
	if len(file) <= setupSize {
		return nil, errors.New("this Linux kernel is cut short: the file ends within its setup code")
	}
	h.setup = file[:setupSize]
	system := Segment{Address: megabyte, Size: uint32(len(file) - setupSize), Data: file[setupSize:]}
	// The last paragraph may be partial. memtest86+ counts its bss too, so only a real Linux is held to the size.
	want := 16 * uint64(le.Uint32(file[systemParagraphs:]))
	if h.version >= 0x204 && want > uint64(system.Size)+megabyte {
		return nil, fmt.Errorf("this Linux kernel is cut short: its header gives %d bytes, and the file has %d", want+uint64(setupSize), len(file))
	}
	high := file[loadFlags]&loadedHigh != 0
	h.setupAddress, h.heapSize = lowSetup, 0xA000
	if high && h.version >= 0x202 {
		h.setupAddress, h.heapSize = 0x10000, 0x10000
	}
	if !high {
		system.Address = lowSystem
		if system.end() > lowSetup {
			return nil, errors.New("this Linux kernel is a zImage of more than 512 KiB; build a bzImage")
		}
	}
	if h.version >= 0x203 {
		h.initrdLimit = uint64(le.Uint32(file[initrdLimit:]))
	}
	if h.version >= 0x206 {
		h.maxCommandLine = int(min(le.Uint32(file[commandLineLimit:]), pageSize-1))
	}
	if h.version >= 0x20A {
		h.workEnd = uint64(le.Uint32(file[preferredAddress:])) + uint64(le.Uint32(file[initSize:]))
	}
	segments := []Segment{{Address: h.setupAddress, Size: h.heapSize, Data: h.setup}, system}
	if !high {
		slices.Reverse(segments)
	}
	return &Image{Protocol: Linux, Entry: h.setupAddress + sectorSize, Segments: segments, linux: h}, nil
}

// loadLinux follows the 16-bit boot protocol, so the kernel asks the BIOS for the rest.
func (l *loader) loadLinux() Entry {
	const qemuLoader, oldCommandLineMagic, stackRoom = 0xB0, 0xA33F, 0x200
	h := l.linux
	setup := slices.Clone(h.setup)
	if len(l.CommandLine) > h.maxCommandLine {
		l.fail(fmt.Errorf("the command line has %d bytes, and this kernel takes %d", len(l.CommandLine), h.maxCommandLine))
	}
	l.put(h.setupAddress+h.heapSize, cString(l.CommandLine))
	if h.version >= 0x202 {
		le.PutUint32(setup[commandLine:], h.setupAddress+h.heapSize)
	} else {
		le.PutUint32(setup[oldCommandLine:], h.heapSize<<16|oldCommandLineMagic)
	}
	setup[loaderType] = qemuLoader
	if h.version >= 0x201 {
		setup[loadFlags] |= canUseHeap
		le.PutUint16(setup[heapEnd:], uint16(h.heapSize-stackRoom))
	}
	l.passVideoMode(setup)
	l.loadInitrd(setup)
	l.put(h.setupAddress, setup)
	return Entry{Address: l.Entry, RealMode: true, Segment: uint16(h.setupAddress >> 4), Stack: uint16(h.heapSize - 16)}
}

// passVideoMode reads vga=, the one option that is meant for the loader.
func (l *loader) passVideoMode(setup []byte) {
	for option := range strings.FieldsSeq(l.CommandLine) {
		text, ok := strings.CutPrefix(option, "vga=")
		if !ok {
			continue
		}
		i := slices.Index([]string{"normal", "ext", "ask"}, text)
		if i >= 0 {
			le.PutUint16(setup[videoMode:], 0xFFFF-uint16(i))
			continue
		}
		mode, err := strconv.ParseUint(text, 0, 16)
		if err != nil {
			l.fail(fmt.Errorf("%s is no video mode; give a number, normal, ext or ask", option))
		}
		le.PutUint16(setup[videoMode:], uint16(mode))
	}
}

// loadInitrd puts the modules, as one archive after another, at the top of memory.
func (l *loader) loadInitrd(setup []byte) {
	const cpioAlignment = 4
	const firmwareRoom = 32 << 10 // which QEMU leaves below the end of usable memory
	var size uint64
	for _, module := range l.Modules {
		size = alignUp(size, cpioAlignment) + uint64(len(module.Data))
	}
	bottom := alignUp(max(l.linux.workEnd, uint64(l.kernelEnd())), pageSize)
	if size == 0 {
		if bottom > l.top() {
			l.fail(l.needsMemory("the kernel needs", bottom))
		}
		return
	}
	if bottom+size > l.linux.initrdLimit {
		l.fail(fmt.Errorf("an initrd of %d bytes does not fit below %#x, which is this kernel's limit", size, l.linux.initrdLimit))
		return
	}
	top := min(l.top()-firmwareRoom-1, l.linux.initrdLimit)
	if bottom+size > top {
		l.fail(l.needsMemory("the kernel and its initrd need", bottom+size+firmwareRoom))
		return
	}
	at := (top - size) &^ (pageSize - 1)
	le.PutUint32(setup[initrdAddress:], uint32(at))
	le.PutUint32(setup[initrdSize:], uint32(size))
	for _, module := range l.Modules {
		l.put(uint32(at), module.Data)
		end := at + uint64(len(module.Data))
		at = alignUp(end, cpioAlignment)
		l.put(uint32(end), make([]byte, at-end))
	}
}
