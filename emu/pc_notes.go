package emu

import (
	"context"
	"slices"
	"strings"

	"example.com/bootlab/emu/internal/notes"
	"example.com/bootlab/emu/internal/pc"
)

// Note explains a likely mistake of a guest's.
type Note struct {
	// Tag names the kind of mistake, and is one of NoteTags.
	Tag string `json:"tag"`
	// Message says in its first line what happened. Further lines are indented, and give the places and the fix.
	Message string `json:"message"`
	// Failed tells that the guest has not got past the mistake.
	Failed bool `json:"-"`
}

// String is the message, with the tag in brackets at the end of its first line, and a final newline.
func (n Note) String() string {
	first, rest, _ := strings.Cut(n.Message+"\n", "\n")
	return first + " [" + n.Tag + "]\n" + rest
}

// NoteTags lists the kinds of mistake that Notes knows.
func NoteTags() []string { return notes.Tags() }

// Notes explains the likely mistakes of a guest that has ended, come to rest or been paused, the first cause first.
// It changes nothing, and costs next to nothing if the guest is doing well. After a failure it repeats the run
// on a second machine, unseen; if ctx ends that early, or the guest was changed from outside, it finds less.
func (p *PC) Notes(ctx context.Context) []Note {
	var found []Note
	for _, n := range p.explain(ctx) {
		if !slices.Contains(p.options.NoNotes, n.Tag) {
			found = append(found, Note{Tag: n.Tag, Message: n.Message(), Failed: n.Failed})
		}
	}
	return found
}

// explanation is that of one moment, kept since it may have cost a replay.
type explanation struct {
	notes []*notes.Note
	steps uint64
	end   pc.Stop
}

func (p *PC) explain(ctx context.Context) []*notes.Note {
	m := p.machine
	if m.End().Reason != pc.Crashed || p.explained.steps != m.CPU.Steps || p.explained.end != m.End() {
		found := notes.Explain(ctx, notes.Run{Machine: m, Debug: p.options.Debug, Limited: p.limited, BootLength: p.options.SourceLength, NewTwin: p.newTwin})
		p.explained = explanation{notes: found, steps: m.CPU.Steps, end: m.End()}
	}
	return p.explained.notes
}

// crashCause gives the usual advice for running past the end only if no note knows better.
func (p *PC) crashCause(ctx context.Context) string {
	cause := p.machine.Cause(p.options.Debug)
	if p.machine.RanPastCode() && !slices.ContainsFunc(p.explain(ctx), func(n *notes.Note) bool { return n.Failed }) {
		first, rest, _ := strings.Cut(cause+"\n", "\n")
		return strings.TrimSuffix(first+"\n  code that has finished must stop, as with `cli` and `hlt`\n"+rest, "\n")
	}
	return cause
}

// LogNotes writes those of Notes to PCOptions.Log that it has not written before.
func (p *PC) LogNotes(ctx context.Context) {
	if p.options.Log == nil {
		return
	}
	for _, note := range p.Notes(ctx) {
		if !slices.Contains(p.loggedNotes, note) {
			p.loggedNotes = append(p.loggedNotes, note)
			p.warn(strings.TrimSuffix(note.String(), "\n"))
		}
	}
}

// newTwin makes the same machine again, with no connection to the host.
func (p *PC) newTwin() (*pc.Machine, error) {
	o := p.options
	o.Keyboard, o.SerialIn = nil, nil
	o.TraceInstructions = false
	o.TraceBIOS = false
	o.TracePorts = false
	o.TraceInterrupts = false
	o.OnInstruction = nil
	o.OnInterrupt = nil
	o.OnDisk = nil
	o.OnReset = nil
	o.OnSpeaker = nil
	o.Log = nil
	o.Disks = slices.Clone(o.Disks)
	for i := range o.Disks {
		o.Disks[i].OnWrite = nil
	}
	twin, err := NewPC(p.image, o)
	if err != nil {
		return nil, err
	}
	return twin.machine, nil
}
