package check

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// checkClock looks only for a hang or a crash, since sound code may show the time or seed with it.
func (c *checker) checkClock() []Finding {
	own := c.Date
	if own.IsZero() {
		own = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	midnight := time.Date(own.Year(), own.Month(), own.Day(), 0, 0, 0, 0, own.Location())
	for _, since := range [...]time.Duration{0, 9*time.Hour + 41*time.Minute + 27*time.Second, 17*time.Hour + 3*time.Minute + 52*time.Second} {
		m := &variant{date: midnight.Add(since)}
		if m.date.Equal(own) {
			continue
		}
		seen := c.runUpTo(m, c.until)
		if seen.stop == c.baseline.stop && seen.looksLike(c.baseline) && !seen.spins {
			return nil // it has no use for the clock
		}
		at := own
		other := m.date
		failure := c.failureBeside(&variant{}, c.baseline, seen)
		if failure == "" {
			at = m.date
			other = own
			failure = c.failureBeside(m, seen, c.baseline)
		}
		if failure == "" {
			continue
		}
		when, fix := "the clock starts at "+at.Format(time.TimeOnly), "count from the value that was first read, and allow for any value"
		if at.Equal(midnight) {
			when, fix = "the tick count starts at 0, as at midnight", "allow for a count of 0: make a seed odd with `or dl, 1`, for instance"
		}
		return []Finding{{
			Place:   c.locate(m),
			Message: fmt.Sprintf("It %s when %s, and not when the clock starts at %s", failure, when, other.Format(time.TimeOnly)),
			Fix:     fix,
		}}
	}
	return nil
}

// runUpTo runs a machine to a bound, whatever it prints.
func (c *checker) runUpTo(m *variant, until emu.Until) *behaviour {
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	seen := new(behaviour)
	pc, err := c.start(m, seen, emu.PCOptions{})
	c.fail(err)
	if err == nil {
		c.finish(pc, seen, until)
	}
	return seen
}

// failureBeside words how the run of a machine has failed where another has gone on, or is empty.
func (c *checker) failureBeside(m *variant, run, other *behaviour) string {
	switch {
	case other.stop.Reason == emu.Crashed || other.spins && other.outputSize() <= run.outputSize():
		return ""
	case run.stop.Reason == emu.Crashed:
		cause, _, _ := strings.Cut(run.stop.Report, "\n")
		return "crashes (" + cause + ")"
	case run.looksLike(other) && other.stop.Reason != emu.Exited:
		return ""
	case run.spins && (other.stop.Reason != emu.Paused || other.outputSize() > run.outputSize()):
		return "hangs"
	case run.stop.Reason != emu.Paused || other.stop.Reason == emu.Paused:
		return ""
	}
	// It may only be slower, so it gets much longer to show anything new.
	const patience = 4
	later := c.runUpTo(m, emu.Until{Time: patience * c.until.Time, Steps: patience * c.until.Steps, Rest: true})
	if later.stop.Reason == emu.Paused && later.looksLike(run) {
		return "hangs"
	}
	return ""
}

func (b *behaviour) outputSize() (size int) {
	for i := range b.output {
		size += len(b.output[i].text)
	}
	return size
}

func (b *behaviour) looksLike(other *behaviour) bool {
	sameOutput := slices.EqualFunc(b.output[:], other.output[:], func(x, y channel) bool { return bytes.Equal(x.text, y.text) })
	return sameOutput && b.picture == other.picture && sameText(b.screen, other.screen)
}

// spins reports whether a guest at rest is in a loop that it means to leave, and not at a hlt or a `jmp $`.
func spins(pc *emu.PC) bool {
	const hlt, shortestLoop = 0xF4, 4 // in bytes; a shorter one has no room for a condition
	addr, mapped := pc.PhysicalAddress(pc.Registers().PC - 1)
	var code [16]byte
	pc.ReadMemory(addr, code[:])
	_, mode := pc.Instruction()
	in, err := x86.Decode(code[1:], mode)
	if !mapped || err != nil || code[0] == hlt {
		return false
	}
	switch in.Op {
	case x86.HLT, x86.CLI, x86.STI, x86.NOP, x86.PAUSE:
		return false
	case x86.JMP:
		return in.Args[0].Value >= 0 || -in.Args[0].Value > max(shortestLoop, int64(in.Len))
	default:
		return true
	}
}
