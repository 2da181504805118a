package suite

import (
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/qemu"
)

// moveToQEMU reports whether a test that has run here is to run again in QEMU, and if so starts that part.
func (t *trial) moveToQEMU(guest *Guest, status int) bool {
	switch {
	case !t.AgainstQEMU || t.failed():
	case guest.ROM != "":
		t.warn(t.name + " is not run in QEMU, which is driven through its own BIOS and so takes no --rom")
	case status == emu.StatusLimit:
		t.warn(t.name + " is not run in QEMU, which would not reach the limit at the same place")
	default:
		t.inQEMU = true
	}
	return t.inQEMU
}

// moment is how far a PC has come. QEMU can often only guess that a guest is at rest, and
// guesses sooner when it has come as far as ours did.
type moment struct {
	said   [output]int
	screen string
}

func (o *observed) moment() *moment {
	if o.pc == nil {
		return nil
	}
	m := &moment{screen: o.pc.Screen().String()}
	for c := range m.said {
		m.said[c] = len(o.said[c])
	}
	return m
}

func (t *trial) newQEMU(config *machine.Config, host emu.PCOptions, got *observed) (anyPC, error) {
	pc, err := qemu.NewPC(t.ctx, config, host)
	if err != nil {
		return nil, err
	}
	pc.Expected = func() bool { return t.hope != nil && *t.hope == *got.moment() }
	return pc, nil
}

// runWhole runs a PC to its end, or for a span. In QEMU that ends where the guest has come as far as ours, if that is near.
func (t *trial) runWhole(pc anyPC, span time.Duration) (emu.Stop, error) {
	theirs, inQEMU := pc.(*qemu.PC)
	if !inQEMU {
		return pc.Run(t.ctx, emu.Until{Time: span})
	}
	asFar := theirs.Expected
	return theirs.RunBeside(t.ctx, span, func() bool { return theirs.Elapsed() >= span/2 && asFar() })
}

// compare looks for differences that the expectations say nothing of.
func (t *trial) compare(ours, theirs *observed) {
	if ours.pc == nil {
		a, b := string(ours.said[output]), string(theirs.said[output])
		if a != b {
			t.fail(Finding{Message: "the output is not the same as in bootlab, which stands as expected", Sides: compareTexts(a, b)})
		}
		return
	}
	// The two clocks differ, so a guest that is still running has come to another place.
	if ours.Reason == emu.Paused || theirs.Reason == emu.Paused {
		return
	}
	var list strings.Builder
	for _, difference := range qemu.Differences(ours.state(), theirs.state()) {
		list.WriteString(difference.String())
	}
	if list.Len() > 0 {
		t.failf("", "the run does not end as in bootlab:\n%s", list.String())
	}
}

func (o *observed) state() *qemu.State {
	state := qemu.StateOf(o.pc, o.Stop)
	state.Teletype = string(o.said[teletype])
	state.Serial = string(o.said[serial])
	state.Debugcon = string(o.said[debugcon])
	return state
}
