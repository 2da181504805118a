package mem

import (
	"bytes"
	"slices"
)

// Mark is a moment to which memory can be rewound.
type Mark int

// history is an undo log: each epoch holds the granules written after its mark,
// as they were at the mark.
type history struct {
	epochs []epoch
	oldest Mark // of epochs[0]
	saved  uint64
}

type epoch struct {
	granules map[uint64]*savedGranule
	// restore puts back what a Space knew at the mark.
	restore func()
}

type savedGranule struct {
	data   [GranuleSize]byte
	loaded byte
}

func (h *history) recording() bool { return len(h.epochs) > 0 }

// Mark starts keeping what is needed to undo writes from now on. The A20 line
// and the devices are not part of it.
func (m *Memory) Mark() Mark {
	m.epochs = append(m.epochs, epoch{granules: map[uint64]*savedGranule{}})
	for chunk, filled := range m.filled {
		if filled {
			const granules = 1 << (chunkShift - GranuleShift)
			clear(m.writable[chunk*granules:][:granules])
		}
	}
	m.restrictWrites(0, uint64(len(m.ram)))
	return m.oldest + Mark(len(m.epochs)-1)
}

func (m *Memory) save(g uint64) {
	if !m.recording() {
		return
	}
	granules := m.epochs[len(m.epochs)-1].granules
	if granules[g] == nil {
		granules[g] = &savedGranule{data: [GranuleSize]byte(m.ram[g<<GranuleShift:]), loaded: m.loaded[g]}
		m.saved++
	}
}

// Rewind puts memory back as it was at a mark that has not been forgotten. The
// mark stays valid, and later ones do not.
func (m *Memory) Rewind(mark Mark) {
	keep := int(mark-m.oldest) + 1
	for _, e := range slices.Backward(m.epochs[keep-1:]) {
		for g, old := range e.granules {
			offset := g << GranuleShift
			m.restoreGranule(offset, &old.data)
			m.markVideoDirty(offset)
			m.loaded[g], m.writable[g] = old.loaded, 0
		}
		m.saved -= uint64(len(e.granules))
		clear(e.granules)
	}
	m.restrictWrites(0, uint64(len(m.ram)))
	m.epochs = slices.Delete(m.epochs, keep, len(m.epochs))
	restore := m.epochs[keep-1].restore
	if restore != nil {
		restore()
	}
}

// restoreGranule reports only the bytes that differ, so that code beside a variable stays cached.
func (m *Memory) restoreGranule(offset uint64, old *[GranuleSize]byte) {
	now := m.ram[offset : offset+GranuleSize]
	if m.codeIndex[offset>>GranuleShift] != 0 && !bytes.Equal(now, old[:]) {
		for i := range uint64(GranuleSize) {
			if now[i] != old[i] && m.holdsCode(offset+i, 1) {
				m.codeChanged(offset+i, 1)
			}
		}
	}
	copy(now, old[:])
}

// Forget drops the history from before a mark. A mark after the last drops all
// of it, and stops the recording.
func (m *Memory) Forget(mark Mark) {
	n := min(max(int(mark-m.oldest), 0), len(m.epochs))
	for _, e := range m.epochs[:n] {
		m.saved -= uint64(len(e.granules))
	}
	m.epochs = slices.Delete(m.epochs, 0, n)
	m.oldest += Mark(n)
}

// HistorySize returns roughly how many bytes of host memory the history takes.
func (m *Memory) HistorySize() uint64 {
	const overhead = 64 // of the allocator and the map
	return m.saved * (GranuleSize + overhead)
}
