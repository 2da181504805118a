package mem

import "testing"

func TestStoresBesideAWatchStayDirect(t *testing.T) {
	m, err := New(1 << 20)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	m.Watch(0x7C10, 2, Write)
	m.Write8(0x7C00, 1)
	m.UnmarkCode(0x7C00 >> GranuleShift)
	if !m.BesideCode(0x7C0E, 2) || m.BesideCode(0x7C0F, 2) || len(m.Direct(0x7C10, 1, Write)) != 0 {
		t.Error("just the watched bytes should need a closer look")
	}
	m.Unwatch(0x7C10, 2, Write)
	m.Write8(0x7C00, 2)
	if len(m.Direct(0x7C10, 2, Write)) != 2 {
		t.Error("the watch has left a mark")
	}
}
