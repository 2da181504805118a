package amd64

import (
	"cmp"
	"math/bits"
	"slices"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// Each function gives its busiest variables a register each, as a cache:
// memory always holds the value, and the generator tracks which registers hold
// it too. So gdb and machine code see every variable, and nothing is ever saved.
//
// A label that is only reached from above keeps what all ways to it agree on.
// The head of a loop names the registers it wants, and each way there loads
// those that it lacks.

// registerSet has a bit for each register.
type registerSet uint16

// everything is what unreachable code may assume.
const everything = ^registerSet(0)

var cacheRegisters = [...]register{rbx, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15}

type cache struct {
	function *syntax.Function
	leaf     bool // nothing can write below rsp, so it need not move
	holders  [16]syntax.Var
	shared   registerSet // what a store through a pointer may change
	valid    registerSet
	// storingArguments is set just before a call, when filling would be in vain.
	storingArguments bool
	atLabel          []registerSet // by label: what is valid there
	loopHead         []bool        // by label
	looping          []registerSet // by statement: what a loop around it wants
}

func (c *cache) registerOf(v syntax.Var) (register, bool) {
	for _, r := range cacheRegisters {
		if c.holders[r] == v {
			return r, true
		}
	}
	return 0, false
}

// plan prepares for the code of f.
func (g *generator) plan(f *syntax.Function) {
	if g.atLabel == nil {
		g.atLabel, g.loopHead = make([]registerSet, len(g.Labels)), make([]bool, len(g.Labels))
		g.looping = make([]registerSet, len(g.Statements)+1)
	}
	g.function = f
	g.holders = [16]syntax.Var{}
	g.shared = 0
	g.valid = 0
	exposed := g.surveyFrame()
	for i, v := range g.busiest() {
		r := cacheRegisters[i]
		g.holders[r] = v
		if exposed || !v.IsLocal() {
			g.shared |= 1 << r
		}
	}
	g.planLoops()
}

// surveyFrame sets leaf, and reports whether a pointer can reach the locals.
func (g *generator) surveyFrame() (exposed bool) {
	f := g.function
	g.leaf = len(f.Locals)*syntax.WordSize <= redZone
	for i := f.Start; i < f.End; i++ {
		s := &g.Statements[i]
		for t := range s.Terms {
			exposed = exposed || t.Kind == syntax.Address && t.Var.IsLocal()
			g.leaf = g.leaf && int(t.Var) <= len(f.Locals)
		}
		exposed = exposed || s.Kind == syntax.Data || s.Kind == syntax.LabelDef && g.entered[s.Label]
		to := g.labelAt(s)
		returns := to >= 0 && g.Is(g.JumpTarget(to), syntax.Return)
		escapes := s.Jumps() && (to < f.Start || to >= f.End || g.Is(to, syntax.Enter)) && !returns
		if escapes || s.Kind == syntax.Call || s.Kind == syntax.Data || i == f.End-1 && s.FallsThrough() {
			g.leaf = false
		}
	}
	return exposed
}

// loopEnd returns the last statement of this function that jumps back to the
// label at statement i, or 0.
func (g *generator) loopEnd(i int) int {
	s := &g.Statements[i]
	if s.Kind == syntax.LabelDef && !g.entered[s.Label] {
		jumps := g.JumpsTo(s.Label)
		if len(jumps) > 0 && int(jumps[len(jumps)-1]) > i {
			return int(jumps[len(jumps)-1])
		}
	}
	return 0
}

// busiest picks the variables that are read most, counting loops for more.
func (g *generator) busiest() []syntax.Var {
	const maxDepth = 6
	var variables []syntax.Var
	weight := map[syntax.Var]int{}
	var loopEnds []int
	for i := g.function.Start; i < g.function.End; i++ {
		for len(loopEnds) > 0 && loopEnds[len(loopEnds)-1] < i {
			loopEnds = loopEnds[:len(loopEnds)-1]
		}
		end := g.loopEnd(i)
		if end != 0 {
			loopEnds = append(loopEnds, end)
		}
		for v := range reads(&g.Statements[i]) {
			// A small global shares its word with the next.
			if !v.IsLocal() && g.Globals[v.Global()].Size < syntax.WordSize {
				continue
			}
			if weight[v] == 0 {
				variables = append(variables, v)
			}
			weight[v] += 1 << (2 * min(len(loopEnds), maxDepth))
		}
	}
	slices.SortStableFunc(variables, func(a, b syntax.Var) int { return cmp.Compare(weight[b], weight[a]) })
	return variables[:min(len(variables), len(cacheRegisters))]
}

// reads yields the variables whose values s needs.
func reads(s *syntax.Statement) func(func(syntax.Var) bool) {
	return func(yield func(syntax.Var) bool) {
		skip := s.Kind == syntax.Declare || s.Dest.Kind == syntax.Variable && s.Update == syntax.NoOperator
		for t := range s.Terms {
			if !skip && t.Reads() && !yield(t.Var) {
				return
			}
			skip = false
		}
	}
}

func (g *generator) setOf(v syntax.Var) registerSet {
	if r, ok := g.registerOf(v); ok {
		return 1 << r
	}
	return 0
}

// planLoops decides what each loop head wants: the variables that the loop
// reads before it writes them or makes a call.
func (g *generator) planLoops() {
	// Looking only this far keeps the time linear where loops overlap.
	const horizon = 256
	for i := g.function.Start; i < g.function.End; i++ {
		s := &g.Statements[i]
		if s.Kind != syntax.LabelDef {
			continue
		}
		g.atLabel[s.Label] = everything
		if g.entered[s.Label] {
			g.atLabel[s.Label] = 0
		}
		end := min(g.loopEnd(i), i+horizon)
		g.loopHead[s.Label] = end != 0
		if end == 0 {
			continue
		}
		var wanted, written registerSet
		for j := i; j <= end && g.Statements[j].Kind != syntax.Call; j++ {
			body := &g.Statements[j]
			for v := range reads(body) {
				wanted |= g.setOf(v) &^ written
			}
			if body.Dest.Kind == syntax.Variable {
				written |= g.setOf(body.Dest.Var)
			}
		}
		g.atLabel[s.Label] = wanted
		for j := i; j <= end; j++ {
			g.looping[j] |= wanted
		}
	}
}

// depart prepares for a jump to a label. It changes no flag and no scratch register.
func (g *generator) depart(label syntax.LabelID) {
	switch {
	case g.entered[label] || !g.Is(g.Labels[label].At, syntax.LabelDef):
	case g.loopHead[label]:
		for missing := g.atLabel[label] &^ g.valid; missing != 0; missing &= missing - 1 {
			g.fill(register(bits.TrailingZeros16(uint16(missing))))
		}
	default:
		g.atLabel[label] &= g.valid
	}
}

// arrive falls into a label.
func (g *generator) arrive(label syntax.LabelID) {
	g.depart(label)
	g.valid = g.atLabel[label]
}

func (g *generator) fill(r register) {
	g.code.Emit(x86.MOV, reg(r), g.home(g.holders[r]))
	g.valid |= 1 << r
}

// neededSoon reports whether v is worth having in its register after the
// current statement.
func (g *generator) neededSoon(v syntax.Var) bool {
	const horizon = 12
	for i := g.at + 1; i < min(g.at+horizon, g.function.End); i++ {
		s := &g.Statements[i]
		for read := range reads(s) {
			if read == v {
				return true
			}
		}
		if s.Kind == syntax.Call || s.Kind == syntax.Data || s.Kind == syntax.Return {
			return g.looping[g.at]&g.setOf(v) != 0
		}
	}
	return true
}

// value returns a variable where it is cheapest to read.
func (g *generator) value(v syntax.Var) x86.Arg {
	r, ok := g.registerOf(v)
	if ok && g.valid&(1<<r) == 0 && g.Statements[g.at].Kind != syntax.Return && !g.storingArguments && g.neededSoon(v) {
		g.fill(r)
	}
	if ok && g.valid&(1<<r) != 0 {
		return reg(r)
	}
	return g.home(v)
}

// changed records that v's memory was written, and its register was not.
func (g *generator) changed(v syntax.Var) {
	g.valid &^= g.setOf(v)
	if !v.IsLocal() && g.Globals[v.Global()].Size < syntax.WordSize {
		g.valid &^= g.shared
	}
}
