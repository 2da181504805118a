package gdb

import (
	"context"
	"errors"
	"slices"
	"unsafe"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/monitor"
	"example.com/bootlab/emu/internal/pc"
	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/keys"
	"example.com/bootlab/emu/internal/pc/typing"
)

// PC is a PC under the debugger.
type PC struct {
	Machine *pc.Machine
	Debug   *source.DebugInfo
	Monitor monitor.Monitor
	// Input returns what has come for a line, without waiting long, and whether more may come.
	Input func(line bus.Input) (data []byte, open bool)
	// Ended is called when the guest has crashed or come to rest, before gdb is told.
	Ended func()
	// Live is as in pc.Until.
	Live bool

	inputs    [bus.Serial2 + 1]inputLog // by bus.Input
	replaying bool
	attend    func(running bool) // nil unless the guest is shared
	last      *pc.Checkpoint     // the one saved or restored last
}

// request identifies one of the machine's calls for input.
type request struct {
	steps  uint64
	time   bus.Time
	needed bool
}

// delivery is input, with the request that it answered.
type delivery struct {
	request
	keys  []keys.Event
	bytes []byte
}

func (d *delivery) size() uint64 {
	return uint64(unsafe.Sizeof(*d)) + uint64(len(d.bytes)) + uint64(len(d.keys))*uint64(unsafe.Sizeof(keys.Event{}))
}

// inputLog holds a line's input, past and future. If the guest is sent down
// another path, it gets what it had not read by then all the same.
type inputLog struct {
	deliveries []delivery
	dropped    int // deliveries that came before these
	taken      int // those that the guest has, the dropped ones included
	size       uint64
	refused    request // the last one that got nothing
	open       bool    // a request has just found that more may come
}

func (l *inputLog) add(d delivery) { l.deliveries, l.size = append(l.deliveries, d), l.size+d.size() }

func (p *PC) refill(line bus.Input, needed bool) {
	fromHost := line == bus.Keyboard || line == bus.Serial
	if line == bus.Mouse {
		line = bus.Keyboard // that log has the mouse's events too
	}
	m, log := p.Machine, &p.inputs[line]
	asked, next := request{m.CPU.Steps, m.Now(), needed}, log.taken-log.dropped
	if !p.replaying && !needed && asked == log.refused {
		return // a replay could not tell the two apart
	}
	if !p.replaying && next == len(log.deliveries) {
		var data []byte
		if fromHost {
			data, log.open = p.Input(line)
		}
		switch {
		case len(data) == 0:
			log.refused = asked
		case line == bus.Serial:
			log.add(delivery{bytes: data})
		default:
			log.add(delivery{keys: keys.Literal(nil, string(data))})
		}
	}
	if next == len(log.deliveries) || p.replaying && log.deliveries[next].request != asked {
		return
	}
	d := &log.deliveries[next]
	d.request = asked
	log.taken++
	p.deliver(line, d)
}

func (p *PC) deliver(line bus.Input, d *delivery) {
	if line == bus.Keyboard {
		p.Machine.Type(d.keys)
	} else {
		p.Machine.Send(typing.PortOf(line), d.bytes)
	}
}

func (p *PC) expectsInput() bool { return p.inputs[0].open || p.inputs[1].open }

func (p *PC) processor() *cpu.CPU { return p.Machine.CPU }

func (p *PC) selectProcessor(n int) {
	if n != p.Machine.CPU.Selected() {
		p.Machine.Select(n)
	}
}

func (p *PC) run(ctx context.Context, until uint64, replay bool, stopsTurn func(int) bool) event {
	m := p.Machine
	defer p.redirect(replay)()
	bounds := pc.Until{Steps: until, Turn: stopsTurn, Live: p.Live}
	if p.attend != nil && !replay {
		p.attend(true)
		bounds.Time = m.Now() + bus.TimeOf(attendInterval)
		bounds.Rest = true
	}
	stop := m.Run(ctx, bounds)
	ended := stop.Reason == pc.Crashed || stop.Reason == pc.Resting || stop.Reason == pc.Waiting && !p.expectsInput()
	if ended && !replay && p.Ended != nil {
		p.Ended()
	}
	switch stop.Reason {
	case pc.Interrupted:
		return event{kind: interrupted}
	case pc.Debugged:
		return debugStop(m.CPU, stop.Event)
	case pc.Waiting:
		return event{kind: waiting}
	case pc.Resting:
		return event{kind: resting}
	case pc.Exited, pc.PoweredOff:
		return event{kind: exited, status: int(stop.Status)}
	case pc.Crashed:
		return event{kind: crashed, signal: p.crashSignal(stop.Crash), pc: stop.PC, message: m.Cause(p.Debug), status: statusCrash}
	default:
		return event{}
	}
}

// redirect puts the log between the machine and its input, and silences a replay.
func (p *PC) redirect(replay bool) (undo func()) {
	m := p.Machine
	host, traceInstruction := m.Host, m.CPU.Instruction
	traceInterrupt := m.CPU.Deliver
	var called func(bios.Call)
	if m.BIOS != nil {
		called = m.BIOS.Called
	}
	if replay {
		m.Host, m.CPU.Instruction = pc.Host{}, nil
		m.CPU.Deliver = nil
		p.traceBIOS(nil)
	}
	m.Host.Refill = p.refill
	p.replaying = replay
	for i := range p.inputs {
		p.inputs[i].open = false
	}
	return func() {
		m.Host, m.CPU.Instruction = host, traceInstruction
		m.CPU.Deliver = traceInterrupt
		p.traceBIOS(called)
	}
}

func (p *PC) traceBIOS(called func(bios.Call)) {
	if p.Machine.BIOS != nil {
		p.Machine.BIOS.Called = called
	}
}

func (p *PC) crashSignal(crash pc.Crash) signal {
	c := p.Machine.CPU
	vector := c.LastFault().Vector
	if crash == pc.TripleFault {
		vector = c.Faults[0].Vector
	}
	switch {
	case crash == pc.UnloadedCode:
		return sigSEGV
	case vector == cpu.VectorUD || crash == pc.StrayServiceCall:
		return sigILL
	case vector == cpu.VectorDE:
		return sigFPE
	}
	return sigSEGV
}

func (p *PC) mark() mem.Mark { return p.Machine.Mem.Mark() }

func (p *PC) save() (restore func(), size uint64) {
	m := p.Machine
	saved := m.Save()
	var taken [len(p.inputs)]int
	for i := range p.inputs {
		taken[i] = p.inputs[i].taken
	}
	size = saved.Size(p.last)
	p.last = saved
	return func() {
		m.Restore(saved)
		for i := range p.inputs {
			p.inputs[i].taken = taken[i]
		}
		p.last = saved
	}, size
}

func (p *PC) diverge() { p.Machine.Disturb() }

func (p *PC) forget(steps uint64) {
	for i := range p.inputs {
		log, n := &p.inputs[i], 0
		for ; n < log.taken-log.dropped && log.deliveries[n].steps < steps; n++ {
			log.size -= log.deliveries[n].size()
		}
		log.deliveries, log.dropped = slices.Delete(log.deliveries, 0, n), log.dropped+n
	}
}

func (p *PC) logSize() uint64 {
	var size uint64
	for i := range p.inputs {
		size += p.inputs[i].size
	}
	return size
}

func (p *PC) symbols() *source.DebugInfo { return p.Debug }

func (p *PC) hidden(addr uint64) bool {
	m := p.Machine
	return m.BIOS != nil && bios.InROM(addr) && (!m.CPU.Protected() || m.CPU.Segs[cpu.CS].Selector == bios.Segment)
}

func (p *PC) commands(d *debugger) []monitor.Command {
	return append([]monitor.Command{
		{Name: "screen", Summary: "show the text screen", Run: p.showScreen},
		{Name: "keys", Argument: "TEXT", Summary: "type TEXT when the guest is ready for it, with <enter>, <esc> and the like", Run: p.typeKeys},
		{Name: "system_reset", Summary: "go to the reset vector, from which the guest boots again", Run: func(string) (string, error) {
			p.Machine.HoldAtResetVector()
			d.edited()
			return "", nil
		}},
		{Name: "break-int", Argument: "[NN]", Summary: "stop at interrupt NN, in hexadecimal, or list those that stop", Run: d.breakAtInterrupt},
		{Name: "delete-int", Argument: "[NN]", Summary: "no longer stop at interrupt NN, or at any", Run: d.deleteInterrupt},
	}, p.Monitor.Commands()...)
}

func (p *PC) showScreen(string) (string, error) {
	text, isText := p.Machine.ScreenText()
	switch {
	case !isText:
		return "the screen is in a graphics mode; --screenshot saves it when the run ends\n", nil
	case text == "":
		return "the screen is blank\n", nil
	default:
		return text, nil
	}
}

func (p *PC) typeKeys(text string) (string, error) {
	events, err := keys.Parse(text)
	switch {
	case err != nil:
		return "", err
	case text == "":
		return "", errors.New("name the keys, as in `monitor keys dir<enter>`")
	}
	p.inputs[bus.Keyboard].add(delivery{keys: events})
	return "", nil
}
