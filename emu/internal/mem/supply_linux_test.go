package mem

import (
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func isSupplied(t *testing.T, m *Memory, offset uint64) bool {
	t.Helper()
	var state byte
	page := unsafe.Pointer(&m.ram[offset&^uint64(unix.Getpagesize()-1)])
	if _, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(page), 1, uintptr(unsafe.Pointer(&state))); errno != 0 {
		t.Fatal(errno)
	}
	return state&1 != 0
}

func TestOnlyAGuestThatFillsItsRAMIsSuppliedAhead(t *testing.T) {
	const start, end, lone = 8 << 20, 16 << 20, 40 << 20
	m, err := New(64 << 20)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	if err := unix.Madvise(m.ram[:PageSize], unix.MADV_POPULATE_WRITE); err != nil {
		t.Skip("this kernel cannot supply pages ahead:", err)
	}
	for offset := uint64(start); offset <= end; offset += PageSize {
		m.LoadPage(offset)
		m.Write64(offset, offset)
	}
	m.LoadPage(lone)
	m.Write64(lone, lone)
	m.supply.pending.Wait()
	if !isSupplied(t, m, end+hugePageSize) || isSupplied(t, m, end+2*hugePageSize) || isSupplied(t, m, lone+hugePageSize) {
		t.Error("the host was not asked for just the huge page that follows the filled ones")
	}
	for offset := uint64(start); offset <= end; offset += PageSize {
		if m.Read64(offset) != offset {
			t.Fatalf("the write at %#x was lost", offset)
		}
	}
}
