package s

const (
	maxLoopLength = 200       // instructions in one iteration of a loop that is collapsed
	maxLoopSearch = 1000      // instructions looked at from each loop head
	maxLoopWork   = 2_000_000 // and from all of them, which keeps compiling quick
)

// A loop is a way from an instruction back to itself that only adds, subtracts
// and tests. Each iteration changes each variable by the same amount, so any number
// of iterations can be taken at once.
type loop struct {
	length  int // in instructions
	effects []effect
}

// An effect is what one iteration of a loop asks of a variable and does to it.
type effect struct {
	variable variable
	change   int64
	peak     int64 // how far it rises above its value at the loop's head
	least    int64 // at the head, so that its tests find no zero and no subtraction stops at zero

	tested bool // the iteration needs it not to be zero
	zero   bool // the iteration needs it to be zero
	raised bool // the iteration adds to it
}

// drains reports whether the variable only falls and decides nothing, so that
// it may stop at zero while the loop goes on.
func (e effect) drains() bool { return e.change < 0 && !e.tested && !e.raised }

// counts reports whether the variable is one that ends the loop.
func (e effect) counts() bool { return e.change < 0 && e.tested }

// A move is an instruction on a path, and for a JNZ whether it jumps.
type move struct {
	instruction
	taken bool
}

// findLoops returns a loop for each target of a backward jump that has one.
func (p *Program) findLoops() map[int]*loop {
	loops, tried := map[int]*loop{}, map[int]bool{}
	work := 0
	for i, in := range p.code {
		head := int(in.value)
		if !in.isJump() || head == 0 || head > i+1 || tried[head] || work > maxLoopWork {
			continue
		}
		tried[head] = true
		search := loopSearch{program: p, head: head, onPath: map[int]bool{}, budget: maxLoopSearch}
		found := search.from(head)
		if found != nil {
			loops[head] = found
		}
		work += maxLoopSearch - search.budget
	}
	return loops
}

type loopSearch struct {
	program *Program
	head    int
	path    []move
	onPath  map[int]bool
	budget  int
}

func (s *loopSearch) from(n int) *loop {
	if n == s.head && len(s.path) > 0 {
		s.budget -= len(s.path)
		return summarize(s.path)
	}
	s.budget--
	if s.budget < 0 || s.program.halts(n) || s.onPath[n] || len(s.path) == maxLoopLength {
		return nil
	}
	in := s.program.code[n-1]
	if in.op == opVAR || in.op == opCPY {
		return nil
	}
	depth := len(s.path)
	s.onPath[n] = true
	var found *loop
	if in.isJump() {
		s.path = append(s.path[:depth], move{in, true})
		found = s.from(int(in.value))
	}
	if found == nil && in.op != opJMP {
		s.path = append(s.path[:depth], move{in, false})
		found = s.from(n + 1)
	}
	delete(s.onPath, n)
	return found
}

// summarize returns nil for a path that no counter ends, or that cannot be taken twice running.
func summarize(path []move) *loop {
	l := &loop{length: len(path)}
	index := map[variable]int{}
	for _, m := range path {
		if len(m.variables()) == 0 {
			continue
		}
		i, seen := index[m.variable]
		if !seen {
			i, index[m.variable] = len(l.effects), len(l.effects)
			l.effects = append(l.effects, effect{variable: m.variable})
		}
		e := &l.effects[i]
		switch {
		case m.op == opINC:
			e.change, e.raised = e.change+int64(m.value), true
			e.peak = max(e.peak, e.change)
		case m.op == opDEC:
			e.change -= int64(m.value)
			e.least = max(e.least, -e.change)
		case m.taken:
			e.least, e.tested = max(e.least, 1-e.change), true
		default:
			e.zero = true
		}
	}
	ends := false
	for _, e := range l.effects {
		if e.zero && (e.raised || e.tested) {
			return nil
		}
		ends = ends || e.counts()
	}
	if !ends {
		return nil
	}
	return l
}
