package testdev

import (
	"testing"

	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

func FuzzCheckpointsKeepMemory(f *testing.F) {
	f.Add(uint16(0xFFFF), uint8(1))
	f.Fuzz(func(t *testing.T, offset uint16, value uint8) {
		r := bustest.New(t, New())
		addr := memoryBase + uint64(offset)
		r.Memory.Write8(addr, value)
		restore := r.Save()
		for range 2 {
			r.Memory.Write64(addr, ^uint64(value))
			restore()
			if got := r.Memory.Read64(addr); got != uint64(value) {
				t.Fatalf("the checkpoint gave %X, not %X", got, value)
			}
		}
	})
}
