package qemu

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"io"
	"slices"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
)

// Boot is a run of a PC that is to be compared. Its input has been read.
type Boot struct {
	*machine.Config

	hooks  emu.PCOptions // for our machine
	tamper func(*emu.PC) // lets a test plant a fault in our machine
}

// channels are the outputs of one PC.
type channels [numChannels]capture

func (c *channels) attach(options emu.PCOptions) emu.PCOptions {
	options.Teletype = &c[0]
	options.Serial = &c[1]
	options.Debugcon = &c[2]
	return options
}

func (c *channels) stateOf(m Machine, stop emu.Stop) *State {
	s := StateOf(m, stop)
	s.Teletype = c[0].String()
	s.Serial = c[1].String()
	s.Debugcon = c[2].String()
	return s
}

func (b *Boot) newOurs(output *channels) (*emu.PC, error) {
	host := output.attach(b.hooks)
	host.Log = b.Stderr
	ours, err := b.NewPC(host)
	if err == nil && b.tamper != nil {
		b.tamper(ours)
	}
	return ours, err
}

// ourRun is how the guest did here.
type ourRun struct {
	*State
	clocks       *ClockLog
	took, worked time.Duration
	moveTimes    []time.Duration // of the keys, under --for
	remarks      []string        // that would explain a difference
}

func (b *Boot) runOurs(ctx context.Context) (*ourRun, error) {
	var output channels
	pc, err := b.newOurs(&output)
	if err != nil {
		return nil, err
	}
	defer pc.Close()
	run := &ourRun{clocks: LogClocks(pc, b.Config)}
	until, queued := emu.Until{Time: b.For}, pc.PendingInput()
	if b.For != 0 && queued > 0 && len(b.Sent) == 0 {
		until.When = func() bool {
			for len(run.moveTimes) < queued-pc.PendingInput() {
				run.moveTimes = append(run.moveTimes, pc.Elapsed())
			}
			return false
		}
	}
	stop, err := pc.Run(ctx, until)
	if err != nil {
		return nil, err
	}
	if stop.Reason == emu.Limited {
		return nil, unfinished(stop.Result, "; --for stops a guest that never rests")
	}
	pc.LogNotes(ctx)
	run.State = output.stateOf(pc, stop)
	run.took = pc.Elapsed()
	run.worked = pc.Elapsed() - pc.Slept()
	run.remarks = ShortImages(pc, b.Config)
	return run, nil
}

// Compare runs the image here and in QEMU, and compares how they end.
func (b *Boot) Compare(ctx context.Context) (*Comparison, error) {
	if err := findWithin(ctx, b.Limits().Timeout, findSystem); err != nil {
		return nil, err
	}
	progress := startProgress(b.Stderr)
	defer progress.stop()
	shown := *b
	shown.Config = b.Clone()
	shown.Stderr = progress.above(b.Stderr)
	progress.setf("in bootlab")
	ours, err := shown.runOurs(ctx)
	if err != nil {
		return nil, err
	}
	var result *Comparison
	for _, sharing := range Attempts(ours.clocks) {
		c, err := b.compareWith(ctx, ours, sharing, progress)
		if TimedOut(err) && sharing == ShareNothing {
			break // the guest may wait for a value that QEMU's own counters never give
		}
		if err != nil {
			return nil, err
		}
		shared := ours.clocks.Shared(sharing)
		if c.Same && shared != "" {
			c.Remarks = []string{SharedRemark(shared, sharing)}
		}
		if c.Same {
			return c, nil
		}
		if sharing != ShareNothing {
			result = c
		}
	}
	progress.setf("in bootlab again, with the clocks set otherwise")
	result.Remarks = slices.Concat(ours.remarks, b.blameTime(ctx, ours))
	return result, context.Cause(ctx)
}

// SharedRemark words what ClockLog.Shared returns, for runs that were the same.
func SharedRemark(places string, sharing Sharing) string {
	remark := "QEMU was given bootlab's values where the guest read the clock at " + places
	if sharing == ShareAll {
		remark += "; with its own they differ"
	}
	return remark
}

// compareWith runs QEMU once.
func (b *Boot) compareWith(ctx context.Context, ours *ourRun, sharing Sharing, progress *progress) (*Comparison, error) {
	var output channels
	progress.setf("QEMU starts")
	p, err := NewPC(ctx, b.Config, output.attach(emu.PCOptions{}))
	if err != nil {
		return nil, err
	}
	defer p.Close()
	p.progress = progress
	p.OurTime = ours.took
	p.ShareClocks(ours.clocks, sharing)
	var span time.Duration // if ours came to an end in time, QEMU gets the time that it needs
	if ours.Stop.Reason == emu.Paused {
		span = b.For
		p.input.ourTimes = ours.moveTimes
	}
	var onTime *State // which is shown if it is never the same
	stop, err := p.RunBeside(ctx, span, ours.worked, func() bool {
		if span != 0 && p.now >= span && onTime == nil {
			onTime = output.stateOf(p, emu.Stop{})
		}
		if ours.Stop.Reason == emu.Crashed {
			return true // there is nothing to wait for
		}
		return output[0].Len() == len(ours.Teletype) && len(Differences(ours.State, output.stateOf(p, emu.Stop{}))) == 0
	})
	if err != nil {
		return nil, err
	}
	theirs := output.stateOf(p, stop)
	if onTime != nil && stop.Reason == emu.Paused && len(Differences(ours.State, theirs)) > 0 {
		theirs = onTime
	}
	if err := p.Err(); err != nil {
		return nil, err
	}
	c := &Comparison{
		Compared: []string{"status", "teletype", "serial", "debugcon", "screen", "picture", "disk"},
		Pictures: [...]image.Image{ours.picture, theirs.picture},
	}
	if comparesRegisters(ours.State, theirs) {
		c.Compared = append(c.Compared, "registers")
	}
	return c.conclude(Differences(ours.State, theirs)), nil
}

// RunBeside runs the guest to its end, or for a span, in which ours worked for so long. No two machines keep
// the same time, so it then stops at any time near the span's end at which same tells that it looks like ours.
func (p *PC) RunBeside(ctx context.Context, span, worked time.Duration, same func() bool) (emu.Stop, error) {
	p.Expected = same
	if span == 0 {
		return p.Run(ctx, emu.Until{})
	}
	slack := 250*time.Millisecond + span/10
	stop, err := p.Run(ctx, emu.Until{Time: max(span-slack, 1)})
	if err != nil || stop.Reason != emu.Paused {
		return stop, err
	}
	slower := worked * 6 / 10 // an instruction takes 16 ns there, and 10 here
	return p.Run(ctx, emu.Until{Time: span + 2*slack + slower, When: same})
}

// blameTime tells of the clocks that QEMU's guest read for itself. They are the cause
// if our own guest, too, ends otherwise once they are set otherwise.
func (b *Boot) blameTime(ctx context.Context, ours *ourRun) []string {
	places := ours.clocks.Unshared()
	switch {
	case places != "" && b.dependsOnClocks(ctx, ours):
		return []string{"they differ because the guest read the clock at " + places}
	case places != "":
		return []string{"they may differ because the guest read the clock at " + places}
	case b.Processors > 1:
		return []string{"they may differ because the processors take their turns in another order; --seed changes ours"}
	case b.Seed != 0:
		return []string{"they may differ because --seed moves our timer interrupts, and not QEMU's"}
	case ours.Stop.Reason == emu.Paused:
		return []string{"the guest was still running at the end of --for, so they may differ only in how far it has come"}
	}
	return nil
}

func (b *Boot) dependsOnClocks(ctx context.Context, ours *ourRun) bool {
	const laterTicks, laterDate, bootTime = 7, 7 * time.Second, 1_371_130 * time.Nanosecond
	later := *b
	later.Config = b.Clone()
	later.Stderr = io.Discard
	later.Date = cmp.Or(b.Date, time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)).Add(laterDate)
	later.hooks.Quirks.BootTime = bootTime
	var output channels
	pc, err := later.newOurs(&output)
	if err != nil {
		return false
	}
	defer pc.Close()
	pc.WriteMemory(tickCount, binary.LittleEndian.AppendUint32(nil, ticksOf(pc)+laterTicks))
	var until emu.Until
	if b.For != 0 {
		until.Time = b.For + bootTime
	}
	stop, err := pc.Run(ctx, until)
	if err != nil || stop.Reason == emu.Limited {
		return false
	}
	other := output.stateOf(pc, stop)
	other.drives = make([]drive, len(other.written))
	other.settled = false // a register may just hold the last time that was read
	return len(Differences(ours.State, other)) > 0
}

// ShortImages tells of each file whose end our guest went past, which it cannot in QEMU.
func ShortImages(pc *emu.PC, c *machine.Config) (remarks []string) {
	for i, disk := range pc.Disks() {
		given := &c.Drives[i]
		_, readPast := disk.ReadPastEnd()
		size, _ := disk.Changes()
		if isPadded(given, disk) || !readPast && size <= int64(len(given.Image)) {
			continue
		}
		remarks = append(remarks, fmt.Sprintf("the guest went past the end of %s, which has %d bytes; bootlab pads it, and QEMU takes it as it is",
			cmp.Or(given.Path, "its image"), len(given.Image)))
	}
	return remarks
}
