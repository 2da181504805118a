package idle

import "example.com/bootlab/emu/internal/cpu"

// While several processors are awake, each turn begins with a few cheap looks at whether this one only
// spins. If so it gives up its turn. A wrong guess here costs only fairness: survey.go has the proof
// that lets time jump.

// processor is what is known of one among several.
type processor struct {
	status
	loop        knownLoop // the one that it is in, unless it is busy
	longLoop    knownLoop // the last long one, to which an idle processor keeps coming back
	short, long backOff   // of the searches for a new one
	waitedAlone bool      // it has let time jump while no other was awake
	nudge       uint64    // steps to take in place of its next turn
	turnsParked uint64    // while others were busy
	proof       proof
}

type status uint8

const (
	busy    status = iota
	looping        // it is thought to be in its loop
	parked         // it ended its last turn there, with interrupts enabled if the loop ever has them
	proven         // and has since been observed to change nothing
)

type knownLoop struct {
	period        uint64
	lowPC, highPC uint64
}

// backOff spaces out a search that keeps failing.
type backOff struct{ gap, left uint64 }

func (b *backOff) due() bool {
	if b.left == 0 {
		return true
	}
	b.left--
	return false
}

func (b *backOff) failed(longestGap uint64) {
	b.gap = min(2*b.gap+1, longestGap)
	b.left = b.gap
}

// stage is a part of a turn. Those that do not apply are left out.
type stage uint8

const (
	proving stage = iota
	reconfirming
	searchingShort
	confirmingLong
	_ // it is tried thrice, since a turn may begin in a handler
	_
	searchingLong
	working
	nudging
	parking
	givenUp
)

const (
	shortWindow                     = 32
	longestShortGap, longestLongGap = 63, 127
	// offerInterval is how often, in steps, busy processors are offered input.
	offerInterval = 100_000
)

type turn struct {
	shared bool // another processor is awake
	stage
	end       uint64 // the count of instructions at which it is cut short
	until     uint64 // that at which a stage ends which runs at full speed
	stretch   int    // in workStretches
	found     knownLoop
	nextOffer uint64
}

func (m *Monitor) selected() *processor { return &m.processors[m.CPU.Selected()] }

// BeginAlone tells that the selected processor has become the only one that is awake.
func (m *Monitor) BeginAlone() {
	p := m.selected()
	m.turn.shared = false
	m.Changed()
	if p.status != busy || p.waitedAlone {
		m.detectSoon()
	}
	p.status = min(p.status, looping)
	p.waitedAlone = false
	p.proof = proof{}
}

// BeginTurn tells that the selected processor has a turn among others, which ends at a count of
// instructions. If it is run beyond that, Execute returns StopWindow once interrupts are enabled.
func (m *Monitor) BeginTurn(end uint64) {
	t, p := &m.turn, m.selected()
	m.Changed()
	t.shared = true
	t.end = end
	t.stretch = 0
	if m.CPU.Steps >= t.nextOffer && p.status == busy {
		t.nextOffer = m.CPU.Steps + offerInterval
		m.offerToBusyGuest()
	}
	allWait := m.allWait()
	if p.status >= parked && !allWait {
		p.nudgeNowAndThen()
	}
	switch {
	case p.nudge != 0:
		m.forgetProofs()
		p.proof = proof{}
		p.status = looping
		m.runStage(nudging, p.nudge)
		p.nudge = 0
	case p.status == proven && allWait || p.status >= parked && m.reuseProof():
		p.status = proven
		t.stage = givenUp
		m.concludeSurvey()
	case p.status == parked && allWait:
		m.beginProof()
	default:
		m.forgetProofs()
		p.proof = proof{}
		m.enter(reconfirming)
	}
}

// nudgeNowAndThen stops a loop at another place, in case that it is parked with a lock which a busy processor wants.
func (p *processor) nudgeNowAndThen() {
	const every = 32
	p.turnsParked++
	if p.turnsParked%every == 0 {
		p.nudge = 1 + p.turnsParked/every%p.loop.period
	}
}

// ExtendTurn moves the end of the turn.
func (m *Monitor) ExtendTurn(end uint64) { m.turn.end = end }

// GaveUpTurn reports whether the processor has been found to spin.
func (m *Monitor) GaveUpTurn() bool { return m.turn.stage == givenUp }

// HoldsTurn reports whether the processor is on its way round a loop that it is thought to be in, and must not be stopped.
func (m *Monitor) HoldsTurn() bool { return m.turn.stage <= reconfirming || m.turn.stage > working }

// Working reports whether the processor is past the looks at whether it spins.
func (m *Monitor) Working() bool { return m.turn.stage == working }

// enter begins the first stage that applies, from this one on.
func (m *Monitor) enter(first stage) {
	p, room := m.selected(), m.room()
	for s := first; s < searchingLong; s++ {
		switch {
		case s == reconfirming && p.status != busy:
			m.runStage(s, p.loop.period)
		case s == searchingShort && room >= shortWindow && p.short.due():
			m.search(s, shortWindow)
		case s >= confirmingLong && p.longLoop.period != 0 && room >= p.longLoop.period:
			m.runStage(s, p.longLoop.period)
		default:
			continue
		}
		return
	}
	m.nudges = 0
	m.work()
}

// workStretches are the lengths of a working processor's runs. Each is a multiple of the
// length of most spin loops, so that one which has begun to spin ends it as it began it.
var workStretches = [...]uint64{120, 840, 5040, 27720, 110880, 332640}

// work begins the next stretch. The long search takes the place of one that is late enough for a handler to have returned.
func (m *Monitor) work() {
	const longSearchStretch = 2
	t := &m.turn
	stretch := t.stretch
	t.stretch = min(stretch+1, len(workStretches)-1)
	if stretch == longSearchStretch && m.room() >= maxWindow && m.selected().long.due() {
		m.search(searchingLong, maxWindow)
		return
	}
	m.runStage(working, workStretches[stretch])
}

// room is what is left of the turn.
func (m *Monitor) room() uint64 { return m.turn.end - min(m.CPU.Steps, m.turn.end) }

func (m *Monitor) unchanged() bool {
	c, head := m.CPU, &m.observed.head
	return c.Regs == head.Regs && c.Flags() == head.Flags() && sameContext(&c.State, head)
}

// runStage begins a stage that runs this many steps at full speed.
func (m *Monitor) runStage(s stage, steps uint64) {
	m.turn.stage = s
	m.turn.until = m.CPU.Steps + steps
	m.observed.head = m.CPU.State
}

func (m *Monitor) search(s stage, window uint64) {
	pc := m.CPU.PC()
	m.turn.stage = s
	m.turn.found = knownLoop{lowPC: pc, highPC: pc}
	m.observed.begin(amongOthers, m.CPU, window, 0)
}

func (s stage) observes() bool { return s == proving || s == searchingShort || s == searchingLong }

// executeInTurn is Execute for a processor while others are awake.
func (m *Monitor) executeInTurn(budget uint64) cpu.Stop {
	c, t := m.CPU, &m.turn
	switch {
	case t.observes() && !m.observed.active():
		return cpu.StopBudget
	case t.observes():
		return m.observe(budget)
	case t.stage == parking || t.stage == working && c.Steps >= t.end:
		return c.RunToInterruptWindow(min(budget, t.until-c.Steps))
	}
	return c.RunSlice(min(budget, t.until-c.Steps))
}

func (m *Monitor) checkTurn(stop cpu.Stop) {
	c, t := m.CPU, &m.turn
	switch {
	case t.stage == proving:
		m.checkProof()
	case t.observes():
		m.checkSearch()
	case t.stage == parking && (stop == cpu.StopWindow || c.Steps >= t.until):
		m.selected().status = parked
		t.stage = givenUp
	case c.Steps < t.until:
	case t.stage == nudging:
		t.stage = givenUp
	case t.stage == working && m.unchanged():
		m.search(searchingShort, shortWindow)
	case t.stage == working:
		m.work()
	default:
		m.checkConfirmation()
	}
}

func (m *Monitor) checkConfirmation() {
	c, t, p := m.CPU, &m.turn, m.selected()
	loop := p.longLoop
	if t.stage == reconfirming {
		loop = p.loop
	}
	inLoop := c.PC() >= loop.lowPC && c.PC() <= loop.highPC
	if inLoop && m.unchanged() {
		m.park(loop)
		return
	}
	p.status = busy
	m.enter(t.stage + 1)
}

// checkSearch may meet its head several times in an iteration, as in a function with several callers. So it
// goes on comparing memory with one visit, and takes a later one when the count of visits has doubled.
func (m *Monitor) checkSearch() {
	const mostVisits = 64
	c, o, t := m.CPU, &m.observed, &m.turn
	if o.active() && !m.countSteps() {
		return
	}
	t.found.lowPC = min(t.found.lowPC, c.PC())
	t.found.highPC = max(t.found.highPC, c.PC())
	if o.active() && o.atHead(c) {
		if o.footprint.changes(m.Bus.Memory) == nil && !o.iteration.interrupted() {
			t.found.period = o.steps
			m.endSearch(true)
			return
		}
		o.iterations++
		if isPowerOfTwo(uint64(o.iterations)) {
			o.footprint.settle(m.Bus.Memory)
			o.beginIteration()
		}
	}
	if !o.active() || o.steps >= o.window || c.Steps-o.head.Steps >= 2*o.window || o.iterations >= mostVisits {
		m.endSearch(false)
	}
}

func (m *Monitor) endSearch(found bool) {
	t, p := &m.turn, m.selected()
	m.observed.purpose = notObserving
	switch {
	case found && t.found.period > shortWindow:
		p.long = backOff{}
		p.longLoop = t.found
	case found:
		p.short = backOff{}
	case t.stage == searchingShort:
		p.short.failed(longestShortGap)
	default:
		p.long.failed(longestLongGap)
	}
	if found {
		m.park(t.found)
	} else {
		m.enter(t.stage + 1)
	}
}

// park takes a processor that spins to where interrupts are enabled, since a kernel then holds no lock.
func (m *Monitor) park(loop knownLoop) {
	p := m.selected()
	p.status = looping
	p.loop = loop
	m.runStage(parking, loop.period)
}

// EndTurn tells that the selected processor's turn is over.
func (m *Monitor) EndTurn() {
	if m.turn.shared && m.turn.stage != givenUp || m.CPU.Halted {
		m.selected().status = busy
	}
}
