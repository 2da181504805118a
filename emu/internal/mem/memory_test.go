package mem

import (
	"bytes"
	"errors"
	"slices"
	"testing"
)

// recorder is an observer that keeps the ranges of code that changed.
type recorder struct{ changed []span }

func (*recorder) DeviceWritten() {}

func (*recorder) WritesRestricted(_, _ uint64) {}

func (r *recorder) CodeChanged(addr, size uint64) {
	r.changed = append(r.changed, span{addr, addr + size})
}
func (*recorder) MappingChanged() {}
func (*recorder) WatchesChanged() {}
func (*recorder) Watched()        {}

type echo struct{}

func (e echo) Load(addr uint64, size int) uint64 { return e.Peek(addr, size) }
func (echo) Store(uint64, int, uint64)           {}

// Peek gives each byte the low bits of its address.
func (echo) Peek(addr uint64, size int) uint64 {
	var value uint64
	for i := range uint64(size) {
		value |= (addr + i) & 0xFF << (8 * i)
	}
	return value
}

func newMemory(t *testing.T) *Memory {
	t.Helper()
	m, err := New(2 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m
}

func newSpace(t *testing.T) *Space {
	t.Helper()
	s, err := NewSpace(1 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestAddressesLeadWhereAPCsDo(t *testing.T) {
	m := newMemory(t)
	m.MapROM(0xFFF00, []byte{1, 2})
	m.MapDevice(0xA0000, GranuleSize, echo{})
	m.Write8(0x500, 5)
	m.Write8(0x100500, 6)
	m.Write8(0xFFF00, 7)
	m.Write8(3<<20, 8)
	for addr, want := range map[uint64]uint8{0x500: 5, 0x100500: 6, 0xFFF00: 1, 0xFFFFFF01: 2, 0xA0042: 0x42, 3 << 20: 0} {
		got := m.Read8(addr)
		if got != want {
			t.Errorf("%#x holds %d, not %d", addr, got, want)
		}
	}
	m.SetA20(false)
	if m.Read8(0x100500) != 5 || len(m.Direct(0x100500, 1, Read)) != 0 {
		t.Error("the second megabyte does not show the first while A20 is off")
	}
}

func TestSlowRangeCoversAllThatIsNotRAM(t *testing.T) {
	m := newMemory(t)
	check := func(wantStart, wantEnd uint64) {
		t.Helper()
		start, end := m.RealModeSlowRange()
		if start != wantStart || end != wantEnd {
			t.Errorf("the range is %#x to %#x, not %#x to %#x", start, end, wantStart, wantEnd)
		}
	}
	check(realModeEnd, realModeEnd)
	m.MapDevice(0xA0000, 0x18000, echo{})
	m.Watch(0x100, 1, Write)
	check(0xA0000, 0xB8000)
	m.Watch(0x7C00, 2, Read)
	m.SetA20(false)
	check(0x7C00, realModeEnd)
}

func TestOnlyChangesToCodeAreReported(t *testing.T) {
	m, r := newMemory(t), &recorder{}
	m.Observe(r)
	m.Write(0x7C00, []byte{1, 2, 3, 4})
	m.MarkCode(0x7C00, 2)
	m.Write16(0x7C02, 0xFFFF)
	m.Write8(0x7C01, 2)
	m.Write8(0x7C00, 9)
	want := []span{{0x7C00, 0x7C01}}
	if !slices.Equal(r.changed, want) {
		t.Errorf("reported %x, not %x", r.changed, want)
	}
	if !m.BesideCode(0x7C02, 2) || m.BesideCode(0x7C01, 2) || len(m.Direct(0x7C02, 1, Write)) != 0 {
		t.Error("a store could reach code unseen, or could not go beside it")
	}
}

func TestWatchedBytesAreNeverDirect(t *testing.T) {
	m := newMemory(t)
	m.Write32(0x600, 1)
	m.Watch(0x602, 1, Read)
	m.Write32(0x600, 2)
	_, early := m.TakeHit()
	if early || len(m.Direct(0x602, 1, Read))+len(m.Direct(0x602, 1, Write)) != 0 {
		t.Error("a write met a watch on reads, or opened its granule")
	}
	m.Read32(0x600)
	hit, _ := m.TakeHit()
	if hit.Addr != 0x602 || hit.Access != Read {
		t.Errorf("the hit is %+v", hit)
	}
}

func TestRewindUndoesWritesAndMappings(t *testing.T) {
	s := newSpace(t)
	const low, high = 0x10000, 1 << 40
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(errors.Join(s.Map(low, PageSize, Read|Write), s.Map(high, PageSize, Read|Write)))
	must(errors.Join(s.Write(low, []byte("low")), s.Write(high, []byte("top"))))
	mark := s.Mark()
	must(s.Write(low, []byte("new")))
	s.Mark()
	s.Unmap(high, PageSize)
	s.Rewind(mark)
	got := make([]byte, 6)
	must(errors.Join(s.Read(low, got[:3]), s.Read(high, got[3:])))
	if !bytes.Equal(got, []byte("lowtop")) {
		t.Errorf("memory holds %q", got)
	}
}

func TestSpaceKeepsPermissionsAndItsLimit(t *testing.T) {
	s := newSpace(t)
	if err := errors.Join(s.Map(0x10000, 3*PageSize, Read|Write), s.Write(0x10000, []byte{1}), s.Protect(0x11000, PageSize, Read)); err != nil {
		t.Fatal(err)
	}
	var refused *AccessError
	if err := s.Write(0x10FFF, []byte{1, 2}); !errors.As(err, &refused) || refused.Addr != 0x11000 {
		t.Errorf("a write into a read-only page gave %v", err)
	}
	if s.Read(0x12FFF, make([]byte, 2)) == nil {
		t.Error("a read ran past the mapping")
	}
	if err := s.Map(0x100000, 1<<20, Read); !errors.Is(err, ErrNoMemory) {
		t.Errorf("a mapping past the limit gave %v", err)
	}
	if err := s.Protect(0x11000, PageSize, Read|Write); err != nil || len(s.Regions()) != 1 {
		t.Errorf("the regions did not merge again: %v, %v", s.Regions(), err)
	}
}
