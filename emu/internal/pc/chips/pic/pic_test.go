package pic

import (
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

type wired struct{}

func (wired) SetExternal(bool)    {}
func (wired) TakesExternal() bool { return true }

func TestPriorities(t *testing.T) {
	const endOfInterrupt, lowestIs4 = 0x20, 0xC4
	for _, test := range []struct {
		setUp uint8
		want  []uint8
	}{{endOfInterrupt, []uint8{0x09, 0x74, 0x0C, 0x0E}}, {lowestIs4, []uint8{0x0E, 0x09, 0x74, 0x0C}}} {
		p := New(wired{})
		rig := bustest.New(t, p)
		p.master.base = 0x08
		p.slave.base = 0x70
		rig.Out8(masterPort, test.setUp)
		for _, irq := range []bus.IRQ{6, 4, 12, 1} {
			p.Signal(irq, bus.Rise)
		}
		for _, want := range test.want {
			pending := p.Pending()
			vector, _ := p.Acknowledge()
			if !pending || vector != want || p.Pending() {
				t.Fatalf("after OCW2 %02X, vector %02X does not come next and hold back the rest: %+v", test.setUp, want, p.state)
			}
			rig.Out8(slavePort, endOfInterrupt)
			rig.Out8(masterPort, endOfInterrupt)
		}
		if p.Pending() {
			t.Errorf("lines that stay high interrupt again: %+v", p.state)
		}
	}
}
