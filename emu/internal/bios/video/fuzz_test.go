package video

import (
	"encoding/binary"
	"testing"
	"time"
)

// FuzzGuest makes any calls, and stores anything in the registers, the data area and video memory.
// Whatever comes of it, there is a picture, and time leads to a retrace.
func FuzzGuest(f *testing.F) {
	f.Add([]byte("\x00\x12\x00\x00\x00\x00\x00\x00\x00\x00\x41\x09\x8F\x00\x30\x00\x00\x00\x00\x03\x06\x01\x00\x00\x00\xFF\xFF"))
	f.Add([]byte("\x01\x11\x00\x24\x00\x00\x00\x00\x00\x01\x01\xFF\x24\x00\x00\x00\x00\x00\x01\x12\x00\x24\x00\x00\x00\x00\x00"))
	f.Add([]byte("\x02\x00\x00\x01\x00\x00\x00\x00\x00\x02\xFF\xFF\x3C\x00\x00\x00\x00\x00\x00\x0A\x0E\x00\x00\x00\x00\x00\x00"))
	f.Add([]byte("\x00\x10\x11\x07\xFF\xFF\x00\xFF\xFF\x00\x02\x1C\x00\x00\x07\x00\x00\x00\x03\x01\x02\x03\x04\x05\x06\x07\x08"))
	f.Add([]byte("\x04\x02\x00\x0F\x01\x00\x00\x00\x00\x04\x07\x00\x00\x00\x05\x00\x00\x40\x00\x03\x06\x00\x10\x00\x00\xFF\xFF\x05\x04\x00\x00\x00\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, program []byte) {
		const size, most = 9, 40
		const firstPort, lastPort = 0x3B0, 0x3DF
		r := newRig(t)
		for program = program[:min(len(program), most*size)]; len(program) >= size; program = program[size:] {
			arg := func(i int) uint16 { return binary.LittleEndian.Uint16(program[1+2*i:]) }
			switch program[0] % 6 {
			case 0:
				r.call(Regs{AX: arg(0) & 0x1FFF, BX: arg(1), CX: arg(2) & 0x1FF, DX: arg(3), BP: arg(3), ES: arg(2)})
			case 1:
				port := firstPort + arg(1)%(lastPort-firstPort)
				r.card.Out(port, low(arg(0)))
				r.card.Out(port+1, high(arg(0)))
				r.card.In(port, time.Duration(arg(2)))
			case 2:
				r.mem.Write16(bdaMode+uint64(arg(1)%0x42), arg(0))
			case 3:
				at := 0xA0000 + 2*uint64(arg(1))
				r.mem.Write16(at, arg(0)^r.mem.Read16(at))
			case 4:
				r.call(Regs{AX: 0x4F00 | arg(0)&0x1F, BX: arg(1), CX: arg(2), DX: arg(3), DI: arg(0), ES: arg(3)})
			case 5:
				r.card.SetDispi(arg(0)%12, arg(1))
			}
		}
		r.Painted()
		if r.card.Frame().Bounds().Empty() {
			t.Error("no picture")
		}
		if wait := r.card.NextRetraceChange(time.Hour) - time.Hour; wait <= 0 || wait > time.Second {
			t.Errorf("the retrace changes in %v", wait)
		}
	})
}
