package mem

import "testing"

func newVideoMemory(t *testing.T) *Memory {
	t.Helper()
	m, err := New(1 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	if err := m.PlaceVideoRAM(VideoRAMBase, true); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestVideoRAMIsDirectWhileItIsDirty(t *testing.T) {
	const block, addr = 3, VideoRAMBase + 3*VideoBlockSize
	m := newVideoMemory(t)
	for range 2 {
		m.Write8(addr+5, 7)
		got := len(m.Direct(addr, 2*VideoBlockSize, Write))
		if got != VideoBlockSize {
			t.Errorf("one store opens %d bytes", got)
		}
		if !m.TakeVideoDirty(block) || m.TakeVideoDirty(block) || m.TakeVideoDirty(block+1) {
			t.Error("the block alone should be dirty, once")
		}
		if len(m.Direct(addr, 1, Write)) != 0 || len(m.Direct(addr, 8, Read)) != 8 {
			t.Error("a clean block should be direct only for reads")
		}
	}
}

func TestVideoRAMCanBeHiddenAndRewound(t *testing.T) {
	m := newVideoMemory(t)
	m.Write8(VideoRAMBase, 1)
	mark := m.Mark()
	m.Write8(VideoRAMBase, 2)
	m.EditVideoRAM(VideoRAMSize-1, 1)[0] = 3
	size := m.HistorySize()
	if size > 4*GranuleSize {
		t.Errorf("two bytes take %d of history", size)
	}
	m.TakeVideoDirty(0)
	m.Rewind(mark)
	if !m.TakeVideoDirty(0) || m.Read8(VideoRAMBase) != 1 || m.Read8(VideoRAMBase+VideoRAMSize-1) != 0 {
		t.Error("rewinding should restore the bytes, and make them dirty")
	}
	if err := m.PlaceVideoRAM(VideoRAMBase, false); err != nil {
		t.Fatal(err)
	}
	m.Write8(VideoRAMBase, 4)
	if m.Read8(VideoRAMBase) != 0 || m.VideoRAM()[0] != 1 {
		t.Error("hidden video RAM should be out of the guest's reach, and keep its contents")
	}
}
