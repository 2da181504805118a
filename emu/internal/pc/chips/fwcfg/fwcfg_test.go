package fwcfg

import (
	"testing"

	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

func FuzzItemsEndInZeros(f *testing.F) {
	f.Add(uint16(itemSignature), uint16(300))
	f.Fuzz(func(t *testing.T, selector, reads uint16) {
		r := bustest.New(t, New(3))
		r.Out(selectorPort, 2, uint32(selector))
		for i := range reads {
			if v := r.In8(dataPort); i >= 8 && v != 0 {
				t.Fatalf("byte %d of item %X is %X", i, selector, v)
			}
		}
		r.Out(selectorPort, 2, itemProcessors)
		if n := r.In8(dataPort); n != 3 {
			t.Errorf("then it told of %d processors", n)
		}
	})
}
