package flow

import "example.com/bootlab/tools/internal/lang/stage4/syntax"

// The original compiler leaves the value of each assignment, and the left side
// of each comparison, in rax, and the high half of a product or a remainder in
// rdx. Programs see them through a bare return or machine code, so a back end
// must produce them there, and may do better elsewhere.

// ResultSeen marks the statements after which the program can see rax. With
// machineCode, data may run, and may call any label whose address is taken.
func (g *Graph) ResultSeen(machineCode bool) []bool {
	after := g.newWorklist()  // statements after which rax is seen
	wanted := g.newWorklist() // statements that run for a caller who sees the result
	for i := range g.Statements {
		s := &g.Statements[i]
		if s.Kind == syntax.Call && s.Dest.Kind != syntax.None {
			wanted.add(g.Labels[s.Label].At)
		}
		if !machineCode {
			continue
		}
		if s.Kind == syntax.Data {
			g.addPredecessors(after, i)
		}
		for t := range s.Terms {
			if t.Kind == syntax.LabelAddress && !g.Is(g.Labels[t.Label()].At+1, syntax.Data) {
				wanted.add(g.Labels[t.Label()].At)
			}
		}
	}
	for len(after.pending)+len(wanted.pending) > 0 {
		if i, ok := wanted.take(); ok {
			if g.Statements[i].IsBareReturn() {
				g.addPredecessors(after, i)
			}
			g.addSuccessors(wanted, i)
		}
		if i, ok := after.take(); ok {
			s := &g.Statements[i]
			switch s.Kind {
			case syntax.Call:
				wanted.add(g.Labels[s.Label].At)
			case syntax.LabelDef, syntax.Enter, syntax.Declare, syntax.Goto:
				g.addPredecessors(after, i)
			}
		}
	}
	return after.seen
}

// HighHalfSeen marks the statements after which machine code can see rdx: in
// the same function, or at the start of one that is called next.
func (g *Graph) HighHalfSeen() []bool {
	after := g.newWorklist()
	for i := range g.Statements {
		s := &g.Statements[i]
		if s.Kind == syntax.Data || s.Kind == syntax.Call && g.startsWithMachineCode(s.Label) {
			g.addPredecessors(after, i)
		}
	}
	for i, ok := after.take(); ok; i, ok = after.take() {
		s := &g.Statements[i]
		if s.Kind != syntax.Call && !setsHighHalf(s.Operator) && !setsHighHalf(s.Update) {
			g.addPredecessors(after, i)
		}
	}
	return after.seen
}

func setsHighHalf(o syntax.Operator) bool {
	return o == syntax.Multiply || o == syntax.Divide || o == syntax.Remainder
}

func (g *Graph) startsWithMachineCode(id syntax.LabelID) bool {
	label := g.Labels[id]
	if label.At == syntax.External || label.Name == syntax.Syscall {
		return false
	}
	declared := 0
	if g.Is(label.At, syntax.Enter) {
		declared = len(g.Functions[g.Statements[label.At].Function].Locals)
	}
	// Locals nearly always come first, or all after the code.
	return g.Is(label.At+1, syntax.Data) || g.Is(label.At+1+declared, syntax.Data)
}
