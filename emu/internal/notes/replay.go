package notes

import (
	"context"
	"time"

	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc"
)

const (
	// window is how many instructions are observed at the start of a run, and again at its end.
	window = 600_000
	// longestReplay is the longest run whose end is observed.
	longestReplay = 2_000_000_000
	// replayTime is when a replay is given up, on the host's clock.
	replayTime = 15 * time.Second
)

// replay calls use with a second machine at the guest's last boot, if there can be one.
func (q *inquiry) replay(use func(context.Context, *pc.Replay)) {
	if !q.Machine.Replayable() {
		return
	}
	twin, err := q.NewTwin()
	if err != nil {
		return // the notes that need no replay still stand
	}
	defer twin.Close()
	ctx, cancel := context.WithTimeout(q.ctx, replayTime)
	defer cancel()
	r := q.Machine.ReplayOn(twin)
	if r.RunTo(ctx, q.journal.BootSteps).Reason == pc.Reached {
		use(ctx, r)
	}
}

// repeat observes the start of the run and, if asked, its end. It returns nil if the replay goes another way.
func (q *inquiry) repeat(toEnd bool) (result *tracer) {
	q.replay(func(ctx context.Context, r *pc.Replay) {
		t := newTracer(q, r.Machine)
		steps := q.cpu.Steps
		head := q.journal.BootSteps + window
		t.attach()
		if steps <= head || toEnd && steps <= head+window {
			head = steps
		}
		stop := r.RunTo(ctx, head)
		if stop.Reason == pc.Reached && head < steps && toEnd && !q.Limited && steps <= longestReplay {
			head = steps
			t.detach()
			r.RunTo(ctx, steps-window)
			t.attach()
			stop = r.RunTo(ctx, steps)
		}
		t.finish()
		t.sawEnd = head == steps
		switch {
		case t.sawEnd && (r.CPU.Steps != steps || r.CPU.Regs[0] != q.cpu.Regs[0] && !q.crashed):
		case !t.sawEnd && stop.Reason != pc.Reached:
		default:
			result = t
		}
	})
	return result
}

// touchesGap reports whether the start of the run reads where a sector is missing. Watches find that at full speed.
func (q *inquiry) touchesGap() (touches bool) {
	if len(q.gaps) == 0 {
		return false
	}
	q.replay(func(ctx context.Context, r *pc.Replay) {
		for _, g := range q.gaps {
			r.Mem.Watch(g.start, g.size, mem.Read)
		}
		const mostHits = 2000
		for range mostHits {
			if r.RunTo(ctx, min(q.cpu.Steps, q.journal.BootSteps+window)).Reason != pc.Debugged {
				return
			}
			addr := r.CPU.WatchHit.Addr
			touches = q.gapAt(addr).lacks(q.Machine.Mem, addr)
			if touches {
				return
			}
		}
	})
	return touches
}

// findWriter observes the last instruction that changed a byte, up to a count of instructions.
func (q *inquiry) findWriter(addr, steps uint64) (found *write) {
	var last uint64
	q.replay(func(ctx context.Context, r *pc.Replay) {
		r.Mem.Watch(addr, 1, mem.Write)
		value := r.Mem.View(addr, 1)[0]
		for r.RunTo(ctx, steps).Reason == pc.Debugged {
			now := r.Mem.View(addr, 1)[0]
			if now != value {
				value, last = now, r.CPU.Steps
			}
		}
		if ctx.Err() != nil {
			last = 0
		}
	})
	if last == 0 {
		return nil
	}
	q.replay(func(ctx context.Context, r *pc.Replay) {
		r.RunTo(ctx, last-1)
		t := newTracer(q, r.Machine)
		t.stack = q.trace.stack
		t.attach()
		r.RunTo(ctx, last)
		found = t.cellAt(addr).writer
	})
	if found == unseenWrite {
		return nil
	}
	return found
}
