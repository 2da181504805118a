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

func TestSpecialMaskModeEndsNoMaskedInterrupt(t *testing.T) {
	p := New(wired{})
	rig := bustest.New(t, p)
	p.Signal(1, bus.Rise)
	p.Acknowledge()
	rig.Out8(masterPort+dataPort, 1<<1)
	rig.Out8(masterPort, isOCW3|choosesMask|specialMaskOn)
	p.Signal(4, bus.Rise)
	p.Acknowledge()
	rig.Out8(masterPort, endsInterrupt)
	if !p.InService(1) || p.InService(4) {
		t.Errorf("in service: %02X; want 02", p.master.inService)
	}
}

func TestLevelThatFallsTooSoonIsSpurious(t *testing.T) {
	p := New(wired{})
	rig := bustest.New(t, p)
	rig.Out8(elcrPort, 1<<5)
	p.Signal(5, bus.Rise)
	p.Signal(5, bus.Fall)
	_, irq := p.Acknowledge()
	if irq != spuriousLine || p.master.inService != 0 {
		t.Errorf("IRQ %d was taken, and %02X is in service", irq, p.master.inService)
	}
}

func FuzzRegisters(f *testing.F) {
	bustest.FuzzPorts(f, func() bus.Device { return New(wired{}) }, masterPort, masterPort+1, slavePort, slavePort+1, elcrPort, elcrPort+1)
}
