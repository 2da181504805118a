package mem

// Video RAM is the graphics card's memory. It lies in the arena at its own physical address, beyond
// the end of RAM, so the TLB, translated code, watches and the undo log treat it as any other RAM.
const (
	VideoRAMSize = 16 << 20
	// VideoRAMBase is where it lies until it is moved.
	VideoRAMBase = 0xFD000000
	// VideoBlockSize is the unit in which writes to it are tracked.
	VideoBlockSize = 32 << 10
)

type videoRAM struct {
	span
	visible bool
	hasCode bool
	open    bool // some of it may be written directly
	// The first store to a block that is not dirty takes the slow path, and makes it so.
	dirty [VideoRAMSize / VideoBlockSize]bool
}

// HasRAM reports whether a physical address has RAM or video RAM behind it, beneath any device.
func (m *Memory) HasRAM(addr uint64) bool {
	return addr < m.size || m.video.visible && m.video.overlaps(addr, 1)
}

// ramEnd returns where the RAM or video RAM that holds addr ends.
func (m *Memory) ramEnd(addr uint64) uint64 {
	if m.video.overlaps(addr, 1) {
		return m.video.end
	}
	return m.size
}

// PlaceVideoRAM puts video RAM at a multiple of its size between the end of RAM and 4 GiB, and
// shows or hides it there. Its contents stay behind, so that a move can be rewound.
func (m *Memory) PlaceVideoRAM(base uint64, visible bool) error {
	v := &m.video
	if base == v.start && visible == v.visible {
		return nil
	}
	if err := commit(m.ram[base : base+VideoRAMSize]); err != nil {
		return err
	}
	old := v.span
	v.span = span{base, base + VideoRAMSize}
	v.visible = visible
	for block := range v.dirty {
		v.dirty[block] = v.dirty[block] || base != old.start
	}
	m.codeChanged(old.start, VideoRAMSize)
	m.remapped(old.start, old.end)
	return nil
}

// VideoRAM returns all of it, for reading only.
func (m *Memory) VideoRAM() []byte { return m.ram[m.video.start:m.video.end] }

// EditVideoRAM returns a part for the card to write at once, whether or not the guest can reach it.
func (m *Memory) EditVideoRAM(offset, size int) []byte {
	start := m.video.start + uint64(offset)
	end := start + uint64(size)
	for g := start >> GranuleShift; m.recording() && g<<GranuleShift < end; g++ {
		m.save(g)
	}
	for block := offset / VideoBlockSize; block*VideoBlockSize < offset+size; block++ {
		m.video.dirty[block] = true
	}
	if m.video.hasCode {
		m.codeChanged(start, uint64(size))
	}
	return m.ram[start:end]
}

// TakeVideoDirty reports whether a block may have changed since the last call for it.
func (m *Memory) TakeVideoDirty(block int) bool {
	if !m.video.dirty[block] {
		return false
	}
	m.video.dirty[block] = false
	m.closeVideoRAM()
	return true
}

// closeVideoRAM ends direct writes to all blocks at once, since telling the TLB costs the same for one.
func (m *Memory) closeVideoRAM() {
	v := &m.video
	if !v.open {
		return
	}
	v.open = false
	for start := v.start; start < v.end; start += 1 << chunkShift {
		if m.filled[start>>chunkShift] {
			clear(m.writable[start>>GranuleShift:][:1<<(chunkShift-GranuleShift)])
		}
	}
	m.restrictWrites(v.start, VideoRAMSize)
}

// markVideoDirty notes a change at any address, and reports whether that is in video RAM.
func (m *Memory) markVideoDirty(addr uint64) bool {
	if !m.video.overlaps(addr, 1) {
		return false
	}
	m.video.dirty[(addr-m.video.start)/VideoBlockSize] = true
	m.video.open = true
	return true
}

// openVideoBlock allows direct access to all of the dirty block that holds addr.
func (m *Memory) openVideoBlock(addr uint64) {
	first := addr &^ (VideoBlockSize - 1) >> GranuleShift
	for g := first; g < first+VideoBlockSize/GranuleSize; g++ {
		m.openGranule(g, Read|Write)
	}
}
