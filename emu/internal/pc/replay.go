package pc

import (
	"context"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/idle"
)

// maxLogged bounds the keys and bytes that are kept for a replay.
const maxLogged = 1 << 20

// inputLog has all that came to the machine from outside, with which another can repeat its run.
type inputLog struct {
	entries []logEntry
	size    int
	pace    pace
	broken  bool
}

// pace is the part of Until that changes when the guest gets its input.
type pace struct{ live, bounded bool }

type logEntry struct {
	time   bus.Time
	steps  uint64
	asked  bool // it answered Refill; any other came between calls of Run
	atRest bool
	pace   pace // from here on
	apply  func(*Machine)
}

func (m *Machine) logInput(size int, apply func(*Machine)) {
	log := &m.inputs
	log.size += size
	if log.broken || log.size > maxLogged {
		m.ForbidReplay()
		return
	}
	rest, _ := m.idle.Rest()
	log.entries = append(log.entries, logEntry{
		time: m.Now(), steps: m.CPU.Steps, asked: m.refilling, atRest: rest != idle.NotAtRest, pace: log.pace, apply: apply,
	})
}

func (m *Machine) logPace() {
	now := pace{live: m.input.Live, bounded: m.idle.Bounded}
	if now != m.inputs.pace {
		m.inputs.pace = now
		const entrySize = 8
		m.logInput(entrySize, func(*Machine) {})
	}
}

// ForbidReplay tells that the machine was changed in a way that no replay would repeat.
func (m *Machine) ForbidReplay() { m.inputs = inputLog{broken: true} }

// Replayable reports whether a new machine of the same description would repeat the run.
func (m *Machine) Replayable() bool { return !m.inputs.broken }

// Replay is a new machine that is given the input of another, at the same moments.
type Replay struct {
	*Machine
	original *Machine
	entries  []logEntry
	pace     pace
}

// ReplayOn repeats the run so far on a twin, which has the same description and has not run.
func (m *Machine) ReplayOn(twin *Machine) *Replay {
	r := &Replay{Machine: twin, original: m, entries: m.inputs.entries}
	twin.Host = Host{Refill: r.refill}
	for i, drive := range twin.Drives.Given {
		drive.StartAs(m.Drives.Given[i].Disk)
	}
	return r
}

func (r *Replay) refill(bus.Input, bool) {
	if len(r.entries) == 0 {
		return
	}
	next := r.entries[0]
	if next.asked && next.steps == r.CPU.Steps && next.time == r.Now() {
		r.entries = r.entries[1:]
		next.apply(r.Machine)
	}
}

// RunTo runs up to a count of instructions, and no further than the original has. It returns Reached only at that count.
func (r *Replay) RunTo(ctx context.Context, steps uint64) Stop {
	for r.CPU.Steps < steps {
		var next *logEntry
		end := r.original.Now() + 1 // so that what takes no time, such as a crash, is still done
		for i := 0; i < len(r.entries) && next == nil; i++ {
			if !r.entries[i].asked {
				next = &r.entries[i]
				end = next.time
			}
		}
		stop := Stop{Reason: Reached}
		if r.Now() < end {
			stop = r.Run(ctx, Until{Time: end, Steps: steps, Rest: !r.pace.bounded, Live: r.pace.live})
		}
		switch {
		case stop.Reason == Debugged || stop.Reason == Interrupted:
			return stop
		case next != nil && r.Now() == end:
			r.take(ctx, next)
		case stop.Reason != Reached:
			return stop
		case r.CPU.Steps < steps:
			return Stop{Reason: Resting}
		}
	}
	return Stop{Reason: Reached}
}

// take applies an entry that came between runs, and drops any before it.
func (r *Replay) take(ctx context.Context, entry *logEntry) {
	if entry.atRest && !r.pace.bounded {
		r.Run(ctx, Until{Time: entry.time + 1, Rest: true, Live: r.pace.live}) // to find the rest, which takes no time
	}
	for &r.entries[0] != entry {
		r.entries = r.entries[1:]
	}
	r.entries = r.entries[1:]
	r.pace = entry.pace
	entry.apply(r.Machine)
}
