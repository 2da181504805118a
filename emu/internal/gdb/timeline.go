package gdb

import (
	"context"
	"math"
	"slices"
	"sort"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

const (
	// MaxHistory bounds the bytes kept for going backwards. The oldest are dropped
	// first, but not during a replay, which may still need them.
	MaxHistory = 256 << 20

	// An epoch, from one checkpoint to the next, lasts minEpoch steps. It lasts
	// longer if it writes much, since the next one would have to save it all again.
	// maxEpoch bounds the replay that a step back may need.
	minEpoch          = 1 << 22
	maxEpoch          = 1 << 27
	stepsPerSavedByte = 32
	// sliceSteps bounds what is written between looks at the history's size.
	sliceSteps = 1 << 17
	// nearby is how far before its goal a long seek leaves its last checkpoint, for the seeks that follow.
	nearby = 1 << 11
)

// moment names a state of the guest. Taking a hardware interrupt is no step, so those are counted apart.
type moment struct{ steps, irqs uint64 }

var never = moment{steps: math.MaxUint64}

func (m moment) before(other moment) bool {
	return m.steps < other.steps || m.steps == other.steps && m.irqs < other.irqs
}

func earlier(a, b moment) moment {
	if a.before(b) {
		return a
	}
	return b
}

// next is reached by taking an interrupt, and passed by running an instruction.
func (m moment) next() moment { return moment{m.steps, m.irqs + 1} }

// back returns the moment some steps earlier.
func (m moment) back(steps uint64) moment { return moment{steps: m.steps - min(m.steps, steps)} }

type checkpoint struct {
	at      moment
	mark    mem.Mark
	restore func()
	size    uint64
}

// place tells where the guest is, and in which call of that code.
type place struct{ pc, sp uint64 }

// edit is a change from outside, which each replay must make again.
type edit struct {
	at      moment
	redo    func() // makes the change to memory again, if there was one
	restore func() // all but memory, as the change left it
	size    uint64
}

// timeline moves a machine to any moment of its history, and beyond.
type timeline struct {
	machine Machine
	cpu     *cpu.CPU
	memory  *mem.Memory
	traps   traps

	checkpoints []checkpoint   // in order, and none after now
	edits       []edit         // in order
	applied     int            // how many of edits are not after now
	calls       []inferiorCall // in order
	callSites   []callSite
	frontier    uint64 // the steps up to here have been run before
	lastIRQ     moment
	// turn is the processor that the machine had selected, and focus the one that is selected between runs.
	turn, focus int
	stopsTurn   func(processor int) bool
	stopAtIRQ   bool

	bound      uint64
	kept       uint64 // the size of checkpoints and edits
	pastEpochs uint64 // the size of the memory's history at the last checkpoint
	forgotten  bool   // history no longer starts where the run did
}

func (t *timeline) start(m Machine) {
	_, process := m.(*Process)
	t.machine = m
	t.cpu = m.processor()
	t.memory = t.cpu.Memory()
	t.turn = t.cpu.Selected()
	t.focus = t.turn
	t.bound = MaxHistory
	t.frontier = t.cpu.Steps
	t.traps = newTraps(t.cpu, m.symbols(), process)
	t.cpu.Interrupt = t.onInterrupt
	t.checkpoint()
}

func (t *timeline) close() {
	t.traps.disarm()
	t.setFocus(t.turn)
	t.cpu.Interrupt = nil
	t.memory.Forget(t.checkpoints[len(t.checkpoints)-1].mark + 1)
}

func (t *timeline) now() moment {
	if t.lastIRQ.steps == t.cpu.Steps {
		return t.lastIRQ
	}
	return moment{steps: t.cpu.Steps}
}

func (t *timeline) place() place { return place{t.cpu.PC(), stackPointer(t.cpu)} }

func (t *timeline) oldest() moment { return t.checkpoints[0].at }

func (t *timeline) size() uint64 { return t.memory.HistorySize() + t.kept + t.machine.logSize() }

func (t *timeline) onInterrupt(vector uint8, kind cpu.InterruptKind) (stop bool) {
	if kind == cpu.Hardware {
		t.lastIRQ = t.now().next()
	}
	return t.traps.catches(vector, kind) || kind == cpu.Hardware && t.stopAtIRQ
}

// advance runs to a moment, or to the first event before it. It passes over inferior calls.
func (t *timeline) advance(ctx context.Context, goal moment) (e event) {
	for e.kind == reached && t.now().before(goal) {
		e = t.runUntil(ctx, earlier(goal, t.nextCall()))
		t.finishCalls()
	}
	return e
}

func (t *timeline) runUntil(ctx context.Context, goal moment) event {
	for now := t.now(); now.before(goal); now = t.now() {
		replay := now.steps < t.frontier
		t.keepHistory(replay)
		pause := goal
		if t.applied < len(t.edits) && t.edits[t.applied].at.before(goal) {
			pause = t.edits[t.applied].at
		}
		until := min(max(pause.steps, now.steps+1), now.steps+sliceSteps)
		if replay {
			until = min(until, t.frontier)
		}
		t.stopAtIRQ = pause.steps == now.steps
		t.traps.watches.update()
		var e event
		t.asMachine(func() { e = t.traps.explain(t.machine.run(ctx, until, replay, t.stopsTurn)) })
		e.processor = t.turn
		t.frontier = max(t.frontier, t.cpu.Steps)
		// A guest that has come to rest may yet be woken by what comes next.
		mayWake := t.applyEdits() || t.cpu.Steps >= until
		if e.kind != reached && (!e.atRest() || !mayWake) {
			return e
		}
	}
	return event{}
}

// seek goes to a moment of the history, or to its start, whatever traps lie on the way.
func (t *timeline) seek(goal moment) {
	if goal.before(t.now()) {
		t.rewind(t.lastCheckpoint(goal))
	}
	t.approach(goal)
}

// rerun is seek from a checkpoint even if the goal is now, which undoes an end that the machine has met there.
func (t *timeline) rerun(goal moment) {
	t.rewind(t.lastCheckpoint(goal))
	t.approach(goal)
}

// lastCheckpoint returns the index of the last one that is not after a moment, or else of the first.
func (t *timeline) lastCheckpoint(at moment) int {
	return max(sort.Search(len(t.checkpoints), func(i int) bool { return at.before(t.checkpoints[i].at) })-1, 0)
}

// checkpointBefore returns the start of the epoch that leads to a moment.
func (t *timeline) checkpointBefore(at moment) moment {
	return t.checkpoints[max(sort.Search(len(t.checkpoints), func(i int) bool { return !t.checkpoints[i].at.before(at) })-1, 0)].at
}

func (t *timeline) approach(goal moment) {
	t.traps.disarm()
	t.finishCalls()
	for goal.steps > t.cpu.Steps+2*nearby && t.replay(goal.back(max((goal.steps-t.cpu.Steps)/16, nearby))) {
		t.checkpoint()
	}
	t.replay(goal)
}

// replay reports false if the run ends before the goal.
func (t *timeline) replay(goal moment) bool {
	for t.now().before(goal) {
		if t.advance(context.Background(), goal).ends() {
			return false
		}
	}
	return true
}

func (t *timeline) rewind(index int) {
	for _, later := range t.checkpoints[index+1:] {
		t.kept -= later.size
	}
	t.checkpoints = slices.Delete(t.checkpoints, index+1, len(t.checkpoints))
	c := t.checkpoints[index]
	t.memory.Rewind(c.mark)
	t.asMachine(c.restore)
	t.lastIRQ = c.at
	t.pastEpochs = t.memory.HistorySize()
	t.applied = t.editsBefore(c.at)
	t.applyEdits()
}

func (t *timeline) editsBefore(at moment) int {
	return sort.Search(len(t.edits), func(i int) bool { return !t.edits[i].at.before(at) })
}

func (t *timeline) save() (restore func(), size uint64) {
	t.asMachine(func() { restore, size = t.machine.save() })
	return restore, size
}

func (t *timeline) checkpoint() {
	restore, size := t.save()
	t.checkpoints = append(t.checkpoints, checkpoint{t.now(), t.machine.mark(), restore, size})
	t.kept, t.pastEpochs = t.kept+size, t.memory.HistorySize()
}

// keepHistory takes a checkpoint when one is due, and drops the oldest when there is no room.
func (t *timeline) keepHistory(replay bool) {
	length, saved := t.cpu.Steps-t.checkpoints[len(t.checkpoints)-1].at.steps, t.memory.HistorySize()-t.pastEpochs
	full := !replay && t.size() > t.bound
	if length >= min(max(minEpoch, saved*stepsPerSavedByte), maxEpoch) || length > 0 && (saved > t.bound/2 || full && len(t.checkpoints) == 1) {
		t.checkpoint()
	}
	for !replay && t.size() > t.bound && len(t.checkpoints) > 1 {
		t.forgetOldest()
	}
}

func (t *timeline) forgetOldest() {
	t.kept -= t.checkpoints[0].size
	t.checkpoints, t.forgotten = slices.Delete(t.checkpoints, 0, 1), true
	before, stale := t.memory.HistorySize(), t.editsBefore(t.oldest())
	t.memory.Forget(t.checkpoints[0].mark)
	t.pastEpochs -= before - t.memory.HistorySize()
	t.dropEdits(0, stale)
	t.applied -= stale
	t.machine.forget(t.oldest().steps)
}

func (t *timeline) dropEdits(from, to int) {
	for _, e := range t.edits[from:to] {
		t.kept -= e.size
	}
	t.edits = slices.Delete(t.edits, from, to)
}

// edited makes a change part of the history, and drops the future that it has
// undone. The caller has changed the CPU.
func (t *timeline) edited() { t.change(nil, 0) }

// change is edited for one that reaches memory. It calls apply, which holds on to so many bytes, now and in each replay.
func (t *timeline) change(apply func(), held uint64) {
	if apply != nil {
		t.asMachine(apply)
	}
	t.forgetLaterCalls()
	t.dropEdits(t.applied, len(t.edits))
	t.frontier = t.cpu.Steps
	t.asMachine(t.machine.diverge)
	restore, size := t.save()
	size += held
	t.edits = append(t.edits, edit{t.now(), apply, restore, size})
	t.applied, t.kept = len(t.edits), t.kept+size
}

func (t *timeline) applyEdits() (some bool) {
	for ; t.applied < len(t.edits) && !t.now().before(t.edits[t.applied].at); t.applied++ {
		e := &t.edits[t.applied]
		if e.redo != nil {
			t.asMachine(e.redo)
		}
		t.asMachine(e.restore)
		some = true
	}
	return some
}
