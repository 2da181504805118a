package suite

import (
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/qemu"
)

// moveToQEMU reports whether a test that has run here is to run again in QEMU, and if so starts that part.
func (t *testRun) moveToQEMU(guest *Guest, status int) bool {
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

// ourBoot is what QEMU needs to know of one PC of ours.
type ourBoot struct {
	clocks *qemu.ClockLog
	// shortImages are those whose end the guest went past.
	shortImages []string
}

// attemptInQEMU makes a run there, and while it fails, makes it again with the clocks shared in another way.
func (t *testRun) attemptInQEMU(run func()) {
	var logs []*qemu.ClockLog
	for _, boot := range t.boots {
		logs = append(logs, boot.clocks)
	}
	var failures []Finding
	for _, sharing := range qemu.Attempts(logs...) {
		t.sharing, t.qemuBoots = sharing, 0
		t.details.Failures = nil
		run()
		if !t.failed() {
			t.warnOfSharing(logs)
			return
		}
		if sharing != qemu.ShareNothing {
			failures = t.details.Failures
		}
		if t.fatal != nil || t.qemuTimedOut || t.ctx.Err() != nil {
			break
		}
	}
	t.details.Failures = failures
	if t.fatal == nil && !t.qemuTimedOut {
		t.explainDifference()
	}
}

func (t *testRun) warnOfSharing(logs []*qemu.ClockLog) {
	for _, log := range logs {
		places := log.Shared(t.sharing)
		if t.sharing == qemu.ShareAll && places != "" {
			t.warn(t.name + ": " + qemu.SharedRemark(places, t.sharing))
		}
	}
}

func (t *testRun) explainDifference() {
	for _, boot := range t.boots {
		remarks := boot.shortImages
		places := boot.clocks.Unshared()
		if places != "" {
			remarks = append(remarks, "the runs may differ because the guest read the clock at "+places)
		}
		for _, remark := range remarks {
			t.details.Failures = append(t.details.Failures, Finding{Message: visible(remark)})
		}
	}
}

// milestone is how far a PC has come. QEMU can often only guess that a guest is at rest, and
// guesses sooner when it has come as far as ours did.
type milestone struct {
	shown
	took, worked time.Duration // on our PC
}

// shown is what both machines can be held to.
type shown struct {
	said   [output]int
	screen string
}

func (o *observed) shown() shown {
	s := shown{screen: o.pc.Screen().String()}
	for c := range s.said {
		s.said[c] = len(o.said[c])
	}
	return s
}

// noteMilestone follows a run of our own. It returns nil for a Linux program.
func (t *testRun) noteMilestone(o *observed, config *machine.Config) *milestone {
	ours, isPC := o.pc.(*emu.PC)
	if !isPC {
		return nil
	}
	t.boots[len(t.boots)-1].shortImages = qemu.ShortImages(ours, config)
	return &milestone{shown: o.shown(), took: ours.Elapsed(), worked: ours.Elapsed() - ours.Slept()}
}

// aimAt tells a PC in QEMU where ours was after the run that it is about to make.
func (t *testRun) aimAt(pc anyPC, goal *milestone) {
	t.goal = goal
	theirs, inQEMU := pc.(*qemu.PC)
	if inQEMU && goal != nil {
		theirs.OurTime = goal.took
	}
}

func (t *testRun) newQEMU(config *machine.Config, host emu.PCOptions, got *observed) (anyPC, error) {
	pc, err := qemu.NewPC(t.ctx, config, host)
	if err != nil {
		return nil, err
	}
	pc.Expected = func() bool { return t.goal != nil && t.goal.shown == got.shown() }
	pc.ShareClocks(t.boots[t.qemuBoots].clocks, t.sharing)
	t.qemuBoots++
	return pc, nil
}

// runWhole runs a PC to its end, or for a span. In QEMU that ends where the guest has come as far as ours, if that is near.
func (t *testRun) runWhole(pc anyPC, span time.Duration) (emu.Stop, error) {
	theirs, inQEMU := pc.(*qemu.PC)
	if !inQEMU {
		return pc.Run(t.ctx, emu.Until{Time: span})
	}
	t.aimAt(pc, t.goal)
	asFar := theirs.Expected
	return theirs.RunBeside(t.ctx, span, t.goal.worked, func() bool { return theirs.Elapsed() >= span/2 && asFar() })
}

// compare looks for differences that the expectations say nothing of.
func (t *testRun) compare(ours, theirs *observed) {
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
