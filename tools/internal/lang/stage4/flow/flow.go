// Package flow works out what both back ends need to know about how control
// moves through a stage-4 program.
package flow

import "example.com/bootlab/tools/internal/lang/stage4/syntax"

// Graph answers questions about one program.
type Graph struct {
	*syntax.Program
	jumpsTo  [][]int32 // by label: the statements that jump there
	landings []int32
}

// New indexes the jumps of a program.
func New(p *syntax.Program) *Graph {
	g := &Graph{Program: p, jumpsTo: make([][]int32, len(p.Labels))}
	for i := range p.Statements {
		s := &p.Statements[i]
		if s.Jumps() {
			g.jumpsTo[s.Label] = append(g.jumpsTo[s.Label], int32(i))
		}
	}
	g.landings = make([]int32, len(p.Statements)+1)
	for i := len(p.Statements); i >= 0; i-- {
		g.landings[i] = int32(i)
		if g.Is(i, syntax.LabelDef) && !g.endsProgram(i) {
			g.landings[i] = g.landings[i+1]
		}
	}
	return g
}

// JumpsTo lists, in order, the statements that jump to a label.
func (g *Graph) JumpsTo(label syntax.LabelID) []int32 { return g.jumpsTo[label] }

// JumpTarget returns the first statement from i on that is not a label, or else
// the label that ends the program.
func (g *Graph) JumpTarget(i int) int {
	return int(g.landings[i])
}

// Is reports whether there is a statement i, and it is of the given kind.
func (g *Graph) Is(i int, kind syntax.Kind) bool {
	return i >= 0 && i < len(g.Statements) && g.Statements[i].Kind == kind
}

// worklist holds statements still to visit, each of them once.
type worklist struct {
	seen    []bool
	pending []int
}

func (g *Graph) newWorklist() *worklist { return &worklist{seen: make([]bool, len(g.Statements))} }

func (w *worklist) add(i int) {
	if i >= 0 && i < len(w.seen) && !w.seen[i] {
		w.seen[i] = true
		w.pending = append(w.pending, i)
	}
}

func (w *worklist) take() (i int, ok bool) {
	if len(w.pending) == 0 {
		return 0, false
	}
	i, w.pending = w.pending[len(w.pending)-1], w.pending[:len(w.pending)-1]
	return i, true
}

func (g *Graph) addSuccessors(w *worklist, i int) {
	s := &g.Statements[i]
	if s.FallsThrough() && !g.endsProgram(i) {
		w.add(i + 1)
	}
	if s.Jumps() {
		w.add(g.Labels[s.Label].At)
	}
}

// endsProgram reports whether statement i is the last before a library.
func (g *Graph) endsProgram(i int) bool { return i+1 == g.LibraryStart }

func (g *Graph) addPredecessors(w *worklist, i int) {
	if i > 0 && g.Statements[i-1].FallsThrough() {
		w.add(i - 1)
	}
	s := &g.Statements[i]
	if s.Kind == syntax.LabelDef || s.Kind == syntax.Enter {
		for _, from := range g.jumpsTo[s.Label] {
			w.add(int(from))
		}
	}
}

// Reachable marks the statements that can run on a machine that has no other
// way into code than goto and call, and never runs data.
func (g *Graph) Reachable(roots ...syntax.LabelID) []bool {
	w := g.newWorklist()
	if g.LibraryStart > 0 {
		w.add(0)
	}
	for _, root := range roots {
		w.add(g.Labels[root].At)
	}
	for i, ok := w.take(); ok; i, ok = w.take() {
		s := &g.Statements[i]
		switch s.Kind {
		case syntax.Data:
			continue
		case syntax.Call:
			w.add(g.Labels[s.Label].At)
		}
		g.addSuccessors(w, i)
	}
	return w.seen
}
