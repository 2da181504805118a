// Package mem holds guest memory: a PC's physical memory, and a Linux
// process's address space on top of it. It tracks which bytes hold cached code,
// which were ever written and which are watched, and can undo writes.
package mem

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// Access is a set of ways to use memory. The values are those of mmap's PROT bits.
type Access uint8

// The ways to use memory.
const (
	Read Access = 1 << iota
	Write
	Execute
)

const (
	// MaxSize is the most RAM that a PC can have.
	MaxSize = 3 << 30

	// smallRAM is the most that a guest is expected to use only here and there.
	// Beyond it, the host's huge pages save more than they cost.
	smallRAM = 4 << 20

	a20Bit       = 1 << 20
	realModeEnd  = 0x110000
	romMirror    = 1<<32 - 128<<10 // where a PC sees the top of its first megabyte again
	romMirrorGap = 1<<32 - 1<<20
)

// Observer is told of changes that outdate what a CPU has cached.
type Observer interface {
	// CodeChanged reports new values for bytes of which some were given to MarkCode.
	CodeChanged(addr, size uint64)
	// MappingChanged reports that addresses now lead elsewhere.
	MappingChanged()
	// WatchesChanged reports that others are watched.
	WatchesChanged()
	// WritesRestricted reports that a range of RAM may no longer be written directly.
	WritesRestricted(addr, size uint64)
	// DeviceWritten reports a store that may have changed a constant register.
	DeviceWritten()
	// Watched reports that an access met a watch.
	Watched()
}

type span struct{ start, end uint64 }

func (s span) overlaps(addr, size uint64) bool { return addr < s.end && s.start < addr+size }

// Memory is physical memory. Addresses with nothing behind them read as zero
// and ignore writes.
type Memory struct {
	arena
	size     uint64
	a20Off   bool
	roms     []span
	devices  []mappedDevice
	video    videoRAM
	observer Observer
	supply   supply
	watchList
	codeMarks
	history
	// permitted, if set, tells what a guest may do at an address directly.
	permitted func(addr uint64) Access
}

// New returns size bytes of zeroed RAM, with the A20 line on, and video RAM that is hidden.
func New(size uint64) (*Memory, error) {
	if size > MaxSize {
		return nil, fmt.Errorf("%d MiB is more than the limit of %d MiB of guest memory", size>>20, MaxSize>>20)
	}
	size = max(roundUp(size, PageSize), 1<<20)
	a, err := newArena(1 << 32) // video RAM may lie anywhere below that
	if err != nil {
		return nil, err
	}
	video := videoRAM{span: span{VideoRAMBase, VideoRAMBase + VideoRAMSize}}
	if err := errors.Join(commit(a.ram[:max(size, 2<<20)]), commit(a.ram[video.start:video.end])); err != nil {
		a.Close()
		return nil, fmt.Errorf("the host has no room for %d MiB of guest memory: %w", size>>20, err)
	}
	if size > smallRAM {
		preferHugePages(a.ram[smallRAM:size])
	}
	return &Memory{arena: a, size: size, video: video}, nil
}

// Size returns the size of RAM.
func (m *Memory) Size() uint64 { return m.size }

// Observe sets the one observer.
func (m *Memory) Observe(o Observer) { m.observer = o }

// A20 reports whether address line 20 is on.
func (m *Memory) A20() bool { return !m.a20Off }

// SetA20 switches address line 20. While it is off, odd megabytes show even ones.
func (m *Memory) SetA20(on bool) {
	if m.a20Off == on {
		m.a20Off = !on
		m.forgetAccess(m.video.start, m.video.end)
		m.remapped(a20Bit, m.size)
	}
}

// MapROM puts data at addr, within RAM, and makes its granules read-only.
func (m *Memory) MapROM(addr uint64, data []byte) {
	m.MapBlankROM(addr, uint64(copy(m.ram[addr:m.size], data)))
}

// MapBlankROM makes some RAM read-only as it is, and returns it to be filled before it is used.
func (m *Memory) MapBlankROM(addr, size uint64) []byte {
	end := addr + size
	m.roms = append(m.roms, span{addr, end})
	for g := addr >> GranuleShift; g<<GranuleShift < end; g++ {
		m.loaded[g] = 1
	}
	m.codeChanged(addr, end-addr)
	m.remapped(addr, end)
	return m.ram[addr:end]
}

func (m *Memory) remapped(start, end uint64) {
	m.forgetAccess(start, end)
	if m.observer != nil {
		m.observer.MappingChanged()
	}
}

// RealModeSlowRange returns the smallest range outside of which all that a
// real-mode address can reach may be read directly.
func (m *Memory) RealModeSlowRange() (start, end uint64) {
	start = realModeEnd
	include := func(s span) {
		if s.start < realModeEnd {
			start, end = min(start, s.start), max(end, min(s.end, realModeEnd))
		}
	}
	include(span{m.size, realModeEnd})
	if m.a20Off {
		include(span{a20Bit, realModeEnd})
	}
	for _, d := range m.devices {
		include(d.span)
	}
	for _, w := range m.watches {
		if w.access&Read != 0 {
			include(w.span)
		}
	}
	return start, max(start, end)
}

// Resolve returns the place in RAM of a physical address, if it has one.
func (m *Memory) Resolve(addr uint64) (offset uint64, ok bool) {
	addr = m.unalias(addr)
	return addr, m.HasRAM(addr) && m.deviceAt(addr) == nil
}

func (m *Memory) unalias(addr uint64) uint64 {
	switch {
	case addr >= romMirror && addr < 1<<32 && m.permitted == nil:
		return addr - romMirrorGap
	case m.a20Off:
		return addr &^ a20Bit
	}
	return addr
}

// IsROM reports whether a place in RAM is read-only.
func (m *Memory) IsROM(offset uint64) bool {
	for _, rom := range m.roms {
		if rom.overlaps(offset&^(GranuleSize-1), GranuleSize) {
			return true
		}
	}
	return false
}

// Loaded reports whether anything was ever written to the granule of addr.
func (m *Memory) Loaded(addr uint64) bool {
	addr = m.unalias(addr)
	return m.HasRAM(addr) && (addr >= m.size || m.loaded[addr>>GranuleShift] != 0) || m.deviceAt(addr) != nil
}

// View returns RAM itself, beneath any device, for reading only. It is cut short at the end of RAM.
func (m *Memory) View(addr, size uint64) []byte {
	end := m.ramEnd(addr)
	addr = min(addr, end)
	return m.ram[addr : addr+min(size, end-addr)]
}

// Read fills p from addr, as the guest would read it.
func (m *Memory) Read(addr uint64, p []byte) {
	m.checkWatches(addr, uint64(len(p)), Read)
	m.read(addr, p, Device.Load)
}

// Write stores p at addr, as the guest would write it.
func (m *Memory) Write(addr uint64, p []byte) {
	m.checkWatches(addr, uint64(len(p)), Write)
	m.Poke(addr, p)
}

// Peek is Read unseen by watches and by devices.
func (m *Memory) Peek(addr uint64, p []byte) { m.read(addr, p, Device.Peek) }

func (m *Memory) read(addr uint64, p []byte, load func(Device, uint64, int) uint64) {
	for len(p) > 0 {
		part := p[:min(uint64(len(p)), GranuleSize-addr%GranuleSize)]
		offset := m.unalias(addr)
		device := m.deviceAt(offset)
		switch {
		case device != nil:
			loadFrom(device, offset, part, load)
		case !m.HasRAM(offset):
			clear(part)
		default:
			copy(part, m.ram[offset:])
			if offset == addr && m.readable[addr>>GranuleShift] == 0 {
				m.openAround(addr)
			}
		}
		addr, p = addr+uint64(len(part)), p[len(part):]
	}
}

// Poke is Write unseen by watches.
func (m *Memory) Poke(addr uint64, p []byte) {
	for len(p) > 0 {
		part := p[:min(uint64(len(p)), GranuleSize-addr%GranuleSize)]
		offset := m.unalias(addr)
		device := m.deviceAt(offset)
		if device != nil {
			storeTo(device, offset, part)
			if m.observer != nil {
				m.observer.DeviceWritten()
			}
		} else if m.HasRAM(offset) && !m.IsROM(offset) {
			m.store(offset, part)
		}
		addr, p = addr+uint64(len(part)), p[len(part):]
	}
}

// store writes RAM within one granule.
func (m *Memory) store(offset uint64, p []byte) {
	g := offset >> GranuleShift
	if m.writable[g] == 0 {
		m.save(g)
		m.loaded[g] = 1
		// A granule that stays shut, as when read-only pages are loaded, must not open its neighbours each time.
		m.openGranule(g, m.permittedAt(offset))
		if m.writable[g] != 0 && m.permitted != nil && !m.recording() {
			m.openAround(offset)
		}
		if m.markVideoDirty(offset) && !m.recording() && m.writable[g] != 0 {
			m.openVideoBlock(offset)
		}
	}
	target := m.ram[offset : offset+uint64(len(p))]
	changesCode := m.holdsCode(offset, uint64(len(p))) && !bytes.Equal(target, p)
	copy(target, p)
	if changesCode {
		m.codeChanged(offset, uint64(len(p)))
	}
}

func (m *Memory) permittedAt(offset uint64) Access {
	if m.permitted == nil {
		return Read | Write
	}
	return m.permitted(offset)
}

// OpenPage returns the place in RAM of a physical page, and whether it may be
// read directly, having allowed that if it can.
func (m *Memory) OpenPage(addr uint64) (offset uint64, direct bool) {
	if m.HasRAM(addr) && m.pageReadable(addr) {
		return addr, true
	}
	offset, inRAM := m.Resolve(addr)
	if !inRAM {
		return offset, false
	}
	m.openPage(offset)
	return offset, m.pageReadable(offset)
}

func (m *Memory) pageReadable(offset uint64) bool { return pageIsPlain(m.readable, offset) }

// PageWritable reports whether all of a page of RAM may be written directly. The observer hears when that ends.
func (m *Memory) PageWritable(offset uint64) bool { return pageIsPlain(m.writable, offset) }

func (m *Memory) restrictWrites(offset, size uint64) {
	if m.observer != nil {
		m.observer.WritesRestricted(offset, size)
	}
}

// LoadPage counts all of a page of RAM as written, unless the granule at offset is already.
// It spares a kernel that clears a new page a slow write to each granule.
func (m *Memory) LoadPage(offset uint64) {
	if m.permitted != nil || offset >= m.size || m.Loaded(offset) || m.unalias(offset) != offset {
		return
	}
	m.supplyAfter(offset)
	first := offset &^ (PageSize - 1) >> GranuleShift
	for g := first; g < first+PageSize/GranuleSize; g++ {
		if m.loaded[g] == 0 {
			m.save(g)
			m.loaded[g] = 1
			m.openGranule(g, Read|Write)
		}
	}
}

func pageIsPlain(table []byte, offset uint64) bool {
	granules := (*[PageSize / GranuleSize]byte)(table[offset>>GranuleShift:])
	return binary.LittleEndian.Uint64(granules[:8])&binary.LittleEndian.Uint64(granules[8:]) == math.MaxUint64
}

// openAround opens some pages at once, since each slow access costs as much as many quick ones.
func (m *Memory) openAround(offset uint64) {
	const size = 16 * PageSize
	for page := offset &^ (size - 1); page < min(offset&^(size-1)+size, m.ramEnd(offset)); page += PageSize {
		if m.unalias(page) == page {
			m.openPage(page)
		}
	}
}

// openPage allows direct access to the page of offset. Writes are allowed only
// where the first one to each granule need not be seen.
func (m *Memory) openPage(offset uint64) {
	access := m.permittedAt(offset)
	if m.permitted == nil || m.recording() {
		access &^= Write
	}
	first := offset &^ (PageSize - 1) >> GranuleShift
	for g := first; g < first+PageSize/GranuleSize; g++ {
		m.openGranule(g, access)
	}
}

func (m *Memory) openGranule(g uint64, access Access) {
	addr := g << GranuleShift
	if m.deviceAt(addr) != nil {
		return
	}
	m.filled[addr>>chunkShift] = true
	if access&Read != 0 && !m.watching(addr, GranuleSize, Read) {
		m.readable[g] = Plain
	}
	// Translated code reads whatever it may write.
	if access&Write != 0 && !m.watching(addr, GranuleSize, Read) && !m.watching(addr, GranuleSize, Write) {
		m.writable[g] = Plain
		if m.codeIndex[g] != 0 {
			m.writable[g] = NearCode
		}
	}
}

// Direct returns the RAM of a range if it can be read, or written, with no
// further effect; otherwise the longest start of it that can.
func (m *Memory) Direct(addr, size uint64, access Access) []byte {
	table := m.readable
	if access == Write {
		table = m.writable
	}
	if !m.HasRAM(addr) {
		return nil
	}
	end := addr
	for end-addr < size && table[end>>GranuleShift] == Plain {
		end = end&^(GranuleSize-1) + GranuleSize
	}
	return m.ram[addr : addr+min(size, end-addr)]
}

// Read8 returns the byte at addr.
func (m *Memory) Read8(addr uint64) uint8 { return uint8(m.ReadInt(addr, 1)) }

// Read16 returns the word at addr.
func (m *Memory) Read16(addr uint64) uint16 { return uint16(m.ReadInt(addr, 2)) }

// Read32 returns the doubleword at addr.
func (m *Memory) Read32(addr uint64) uint32 { return uint32(m.ReadInt(addr, 4)) }

// Read64 returns the quadword at addr.
func (m *Memory) Read64(addr uint64) uint64 { return m.ReadInt(addr, 8) }

// ReadInt returns the little-endian integer of size bytes at addr.
func (m *Memory) ReadInt(addr uint64, size uint8) uint64 {
	var buf [8]byte
	m.Read(addr, buf[:size])
	return binary.LittleEndian.Uint64(buf[:])
}

// Write8 stores a byte at addr.
func (m *Memory) Write8(addr uint64, value uint8) { m.WriteInt(addr, 1, uint64(value)) }

// Write16 stores a word at addr.
func (m *Memory) Write16(addr uint64, value uint16) { m.WriteInt(addr, 2, uint64(value)) }

// Write32 stores a doubleword at addr.
func (m *Memory) Write32(addr uint64, value uint32) { m.WriteInt(addr, 4, uint64(value)) }

// Write64 stores a quadword at addr.
func (m *Memory) Write64(addr, value uint64) { m.WriteInt(addr, 8, value) }

// WriteInt stores the low size bytes of value at addr.
func (m *Memory) WriteInt(addr uint64, size uint8, value uint64) {
	var buf [8]byte
	binary.LittleEndian.PutUint64(buf[:], value)
	m.Write(addr, buf[:size])
}
