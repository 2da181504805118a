package mem

// codeMarks hands out the slots of the code map, one to each granule with code in it.
type codeMarks struct {
	slotsUsed uint32
	freeSlots []uint32
}

// slotSize leaves room for a wide store to be checked at a granule's last byte,
// and its odd start keeps every entry of the code index from being zero.
const (
	slotSize  = GranuleSize + 16
	firstSlot = 1
)

// CodeRoom reports whether MarkCode can take some more granules.
func (m *Memory) CodeRoom() bool {
	const spare = 16
	return len(m.freeSlots) > spare || firstSlot+(m.slotsUsed+spare)*slotSize < codeMapSize
}

// MarkCode has changes to a range of RAM reported to the observer.
func (m *Memory) MarkCode(offset, size uint64) {
	m.video.hasCode = m.video.hasCode || offset >= m.size
	for end := offset + size; offset < end; offset++ {
		g := offset >> GranuleShift
		if m.codeIndex[g] == 0 {
			m.codeIndex[g] = m.takeSlot() - uint32(g<<GranuleShift)
			page := offset &^ (PageSize - 1)
			if m.PageWritable(page) {
				m.restrictWrites(page, PageSize)
			}
			if m.writable[g] == Plain {
				m.writable[g] = NearCode
			}
		}
		m.codeMap[m.codeIndex[g]+uint32(offset)] = 1
	}
}

func (m *Memory) takeSlot() uint32 {
	n := len(m.freeSlots)
	if n > 0 {
		slot := m.freeSlots[n-1]
		m.freeSlots = m.freeSlots[:n-1]
		return slot
	}
	m.slotsUsed++
	return firstSlot + (m.slotsUsed-1)*slotSize
}

// UnmarkCode undoes MarkCode for all of a granule.
func (m *Memory) UnmarkCode(granule uint64) {
	if m.codeIndex[granule] == 0 {
		return
	}
	slot := m.codeIndex[granule] + uint32(granule<<GranuleShift)
	clear(m.codeMap[slot : slot+GranuleSize])
	m.freeSlots = append(m.freeSlots, slot)
	m.codeIndex[granule] = 0
	if m.writable[granule] == NearCode {
		m.writable[granule] = Plain
	}
	m.markWatched(granule)
}

// holdsCode reports whether any byte of a range within one granule is marked.
func (m *Memory) holdsCode(offset, size uint64) bool {
	index := m.codeIndex[offset>>GranuleShift]
	if index == 0 {
		return false
	}
	first := index + uint32(offset)
	for _, mark := range m.codeMap[first : first+uint32(size)] {
		if mark != 0 {
			return true
		}
	}
	return false
}

// BesideCode reports whether a store may be made directly although its granule holds code.
func (m *Memory) BesideCode(offset, size uint64) bool {
	return offset%GranuleSize+size <= GranuleSize && m.writable[offset>>GranuleShift] != 0 && !m.holdsCode(offset, size)
}

func (m *Memory) codeChanged(offset, size uint64) {
	if m.observer != nil {
		m.observer.CodeChanged(offset, size)
	}
}
