package suite

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"slices"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/picture"
	"example.com/bootlab/tools/internal/qemu"
)

// anyPC is a PC: ours, or QEMU's.
type anyPC interface {
	Run(context.Context, emu.Until) (emu.Stop, error)
	Type(text string)
	Press(keys string) error
	Send(data []byte)
	Elapsed() time.Duration
	Screen() emu.Screen
	Screenshot() image.Image
	Registers() emu.Registers
	ReadMemory(addr uint64, data []byte)
	PhysicalAddress(addr uint64) (physical uint64, mapped bool)
	UnreadInput() (keys, bytes int)
	Close() error
}

// observed is a guest that has run, with what it said and how it stopped.
type observed struct {
	emu.Stop
	said capture
	pc   anyPC // nil for Linux

	// These are filled after a whole run of a PC.
	screen string
	drew   bool
}

// observe runs a program to its end. Release the result, even after an error.
func (t *testRun) observe(guest *Guest, input []byte) (*observed, error) {
	if !guest.Program.OnPC() {
		return t.observeProcess(guest, input)
	}
	if len(input) > MaxTyped {
		return nil, fmt.Errorf("%s is over the limit of %d MiB of input for a PC", t.family.path(roleIn), MaxTyped>>20)
	}
	config := guest.Clone()
	config.SetStdin(input)
	got, err := t.newPC(config)
	if err != nil {
		return nil, err
	}
	got.Stop, err = t.runWhole(got.pc, guest.For)
	got.screen, got.drew = got.pc.Screen().String(), got.mayHaveDrawn()
	if slices.Contains(guest.Print, "screen") {
		got.said[output] = withScreen(got.said[output], got.screen)
	}
	return got, err
}

// mayHaveDrawn reports whether the screen may have text that the teletype channel has not.
func (o *observed) mayHaveDrawn() bool {
	ours, ok := o.pc.(*emu.PC)
	return !ok || ours.Drew()
}

// newPC switches on the PC that is described, here or in QEMU.
func (t *testRun) newPC(config *machine.Config) (got *observed, err error) {
	got = &observed{}
	host := got.said.listenTo(config)
	if t.inQEMU {
		got.pc, err = t.newQEMU(config, host, got)
	} else {
		got.pc, err = t.newOwnPC(config, host)
	}
	if err != nil {
		return nil, err
	}
	return got, nil
}

func (t *testRun) newOwnPC(config *machine.Config, host emu.PCOptions) (*emu.PC, error) {
	tracker := t.track(config.Program)
	host.Log = &t.log
	host.OnInstruction = tracker.hook()
	pc, err := config.NewPC(host)
	if tracker != nil {
		tracker.pc = pc
	}
	if err == nil && t.AgainstQEMU {
		t.boots = append(t.boots, ourBoot{clocks: qemu.LogClocks(pc, config)})
	}
	return pc, err
}

func (t *testRun) observeProcess(guest *Guest, input []byte) (*observed, error) {
	scratch, err := newScratch(t.family, guest.Program.Args)
	if err != nil {
		return nil, err
	}
	defer scratch.remove()
	got := &observed{}
	options := guest.ProcessOptions()
	options.WorkDir = scratch.path
	options.Stdin = bytes.NewReader(input)
	options.Stderr = &t.log
	options.Log = &t.log
	if !slices.Contains(guest.Print, "none") {
		options.Stdout = got.said.writer(output)
	}
	if t.inQEMU {
		got.Result, err = qemu.RunProcess(t.ctx, guest.Program.Image, options)
		return got, err
	}
	options.OnInstruction = t.track(guest.Program).hook()
	process, err := emu.NewProcess(guest.Program.Image, options)
	if err != nil {
		return nil, err
	}
	defer process.Close()
	got.Result, err = process.Run(t.ctx)
	return got, err
}

// takeNotes asks our own PC for them, before it is closed.
func (t *testRun) takeNotes(got *observed) {
	ours, ok := got.pc.(*emu.PC)
	if !ok {
		return
	}
	t.details.crashed = got.Reason == emu.Crashed
	for _, note := range ours.Notes(t.ctx) {
		if slices.Contains(t.details.Notes, note) {
			continue
		}
		t.details.Notes = append(t.details.Notes, note)
		if t.Strict {
			t.details.Failures = append(t.details.Failures, Finding{Message: "the guest got the note " + note.Tag + ", and --strict allows none"})
		}
	}
}

// release frees a guest's PC, and keeps the screen of the first for the HTML report.
func (t *testRun) release(got *observed) {
	if got == nil || got.pc == nil {
		return
	}
	t.takeNotes(got)
	d := &t.details
	if t.Illustrate && d.screen.Rows == nil && d.picture == nil && (t.failed() || t.illustrated.Load() < maxIllustrated) {
		d.screen = got.pc.Screen()
		if len(d.screen.Rows) == 0 {
			d.picture, _ = picture.PNG(got.pc.Screenshot()) // only a QEMU that failed has none, and Close says so
		}
	}
	t.failOn(got.pc.Close())
}
