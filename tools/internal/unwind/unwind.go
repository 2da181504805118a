// Package unwind finds the subroutines in assembled code, and where each of their
// instructions has its return address. With that a debugger can step over a
// call, finish one, and show a backtrace.
package unwind

import (
	"cmp"
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
)

// node is an instruction in the graph of what may run after what.
type node struct {
	x86.Inst
	addr         uint64
	mode         x86.Mode
	next, before []*node
	callee       *node
	called       bool
	// pushes is how much the stack grows, if that can be told.
	pushes    int64
	trackable bool

	known bool
	frame source.FrameKind
	depth int64 // bytes on the stack above the return address
	pops  int64 // arguments that the subroutine's return removes
}

func (n *node) end() uint64 { return n.addr + uint64(n.Len) }

// Describe returns a copy of an assembler's debug information with frames, and
// with labels turned into functions and variables where they are such.
func Describe(debug *source.DebugInfo) *source.DebugInfo {
	nodes, byAddr := decode(debug.Code)
	connect(nodes, byAddr)
	solve(nodes)
	if slices.ContainsFunc(nodes, func(n *node) bool { return n.pops != 0 }) {
		for _, n := range nodes {
			if n.callee != nil {
				n.pushes = -n.callee.pops
			}
		}
		solve(nodes)
	}
	return &source.DebugInfo{Lines: debug.Lines, Symbols: classify(debug.Symbols, nodes, byAddr), Frames: frames(nodes)}
}

// decode returns the instructions in order of address. Of overlays, the first counts.
func decode(code []source.Code) (nodes []*node, byAddr map[uint64]*node) {
	code, byAddr = slices.Clone(code), map[uint64]*node{}
	slices.SortStableFunc(code, func(a, b source.Code) int { return cmp.Compare(a.Addr, b.Addr) })
	for _, run := range code {
		for at, mode := 0, x86.Mode(run.Bits); at < len(run.Bytes); {
			in, err := x86.Decode(run.Bytes[at:], mode)
			if err != nil {
				break
			}
			n := &node{Inst: in, addr: run.Addr + uint64(at), mode: mode}
			at += int(in.Len)
			if len(nodes) == 0 || n.addr >= nodes[len(nodes)-1].end() {
				nodes, byAddr[n.addr] = append(nodes, n), n
			}
		}
	}
	return nodes, byAddr
}

func connect(nodes []*node, byAddr map[uint64]*node) {
	target := func(n *node) *node {
		if n.Args[0].Kind != x86.RelArg {
			return nil
		}
		return byAddr[n.end()+uint64(n.Args[0].Value)]
	}
	for _, n := range nodes {
		callee := target(n)
		if n.Op == x86.CALL && callee != nil {
			n.callee, callee.called = callee, true
		}
	}
	for _, n := range nodes {
		n.pushes, n.trackable = stackEffect(&n.Inst)
		successors := []*node{byAddr[n.end()], target(n)}
		switch n.Op {
		case x86.JMP:
			successors = successors[1:]
		case x86.JMPF, x86.RET, x86.RETF, x86.IRET, x86.UD2:
			successors = nil
		case x86.CALL:
			successors = successors[:1]
		default:
		}
		for _, s := range successors {
			if s != nil && s.mode == n.mode {
				n.next, s.before = append(n.next, s), append(s.before, n)
			}
		}
	}
}

func isStackPointer(a *x86.Arg) bool {
	const sp = 4
	class := a.Reg.Class()
	return a.Kind == x86.RegArg && a.Reg.Num() == sp && (class == x86.Word || class == x86.Dword || class == x86.Qword)
}

func stackEffect(in *x86.Inst) (pushes int64, trackable bool) {
	size := int64(in.Size)
	first := &in.Args[0]
	second := &in.Args[1]
	op := in.Op
	switch {
	case op == x86.PUSH, op == x86.PUSHF:
		return size, true
	case op == x86.POP, op == x86.POPF:
		return -size, !isStackPointer(first)
	case op == x86.PUSHA:
		return 8 * size, true
	case op == x86.POPA:
		return -8 * size, true
	case op == x86.ENTER:
		return size + first.Value, second.Value == 0
	case op == x86.LEAVE, op == x86.LSS, op == x86.XCHG && isStackPointer(second):
		return 0, false
	case !isStackPointer(first), op == x86.CMP, op == x86.TEST:
		return 0, true
	case op == x86.SUB && second.Kind == x86.ImmArg:
		return second.Value, true
	case op == x86.ADD && second.Kind == x86.ImmArg:
		return -second.Value, true
	case op == x86.DEC:
		return 1, true
	case op == x86.INC:
		return -1, true
	}
	return 0, false
}

// solve works backwards from each return, which finds subroutines however they
// are called, and then forwards from each call, for the paths that do not return.
func solve(nodes []*node) {
	returns := map[x86.Op]source.FrameKind{x86.RET: source.NearReturn, x86.RETF: source.FarReturn, x86.IRET: source.InterruptReturn}
	var queue []*node
	for _, n := range nodes {
		n.frame, n.known = returns[n.Op]
		n.depth, n.pops = 0, 0
		if n.known {
			n.pops, queue = n.Args[0].Value, append(queue, n)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		if queue[0].called { // what lies before it may be the end of the main program
			continue
		}
		for _, b := range queue[0].before {
			// Nothing lies above the return address at a subroutine's start.
			depth := queue[0].depth - b.pushes
			if b.trackable && (!b.called || depth == 0) && b.inherit(queue[0], depth) {
				queue = append(queue, b)
			}
		}
	}
	outermost := mainProgram(nodes)
	for _, n := range nodes {
		if n.called && !n.known {
			n.known, n.frame = true, source.NearReturn
		}
		if n.known {
			queue = append(queue, n)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		for _, s := range n.next {
			if n.trackable && !outermost[s] && s.inherit(n, n.depth+n.pushes) {
				queue = append(queue, s)
			}
		}
	}
}

func (n *node) inherit(from *node, depth int64) bool {
	const deepest = 1 << 20
	if n.known || depth < 0 || depth > deepest {
		return false
	}
	n.known = true
	n.frame = from.frame
	n.depth = depth
	n.pops = from.pops
	return true
}

// mainProgram finds the code that is reached with no call, and that never returns.
func mainProgram(nodes []*node) map[*node]bool {
	reached := map[*node]bool{}
	var queue []*node
	for i, n := range nodes {
		if (i == 0 || len(n.before) == 0) && !n.called {
			queue = append(queue, n)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		if !reached[n] && !n.known && !n.called {
			reached[n], queue = true, append(queue, n.next...)
		}
	}
	return reached
}

func frames(nodes []*node) (frames []source.Frame) {
	for _, n := range nodes {
		frame := source.Frame{Addr: n.addr, Size: uint64(n.Len), Kind: n.frame, Depth: uint32(n.depth), Bits: uint8(n.mode)}
		last := len(frames) - 1
		if last >= 0 && frames[last].Addr+frames[last].Size == n.addr &&
			frames[last].Kind == frame.Kind && frames[last].Depth == frame.Depth && frames[last].Bits == frame.Bits {
			frames[last].Size += frame.Size
		} else {
			frames = append(frames, frame)
		}
	}
	return frames
}

// startsSubroutine leaves out one that a call falls into when it returns: a
// debugger would not see that the caller is back.
func (n *node) startsSubroutine() bool {
	afterCall := slices.ContainsFunc(n.before, func(b *node) bool { return b.Op == x86.CALL && b.known })
	entered := !slices.ContainsFunc(n.before, func(b *node) bool { return b.addr < n.addr && b.known })
	return n.known && n.depth == 0 && !afterCall && (n.called || entered)
}

func classify(labels []source.Symbol, nodes []*node, byAddr map[uint64]*node) []source.Symbol {
	symbols := slices.Clone(labels)
	// Otherwise a debugger shows the first lines as being in "??".
	if len(nodes) > 0 && !slices.ContainsFunc(labels, func(s source.Symbol) bool { return s.Addr == nodes[0].addr || s.Name == "_start" }) {
		at, _ := slices.BinarySearchFunc(labels, nodes[0].addr, func(s source.Symbol, addr uint64) int { return cmp.Compare(s.Addr, addr) })
		symbols = slices.Insert(symbols, at, source.Symbol{Name: "_start", Addr: nodes[0].addr})
	}
	starts := map[uint64]*source.Symbol{}
	for i := range symbols {
		s, n := &symbols[i], byAddr[symbols[i].Addr]
		switch {
		case n == nil && s.Size > 0:
			s.Kind = source.Variable
		case n != nil && starts[s.Addr] == nil && n.startsSubroutine():
			s.Kind, starts[s.Addr] = source.Function, s
		}
	}
	var function *source.Symbol
	for i, n := range nodes {
		switch {
		case starts[n.addr] != nil:
			function = starts[n.addr]
		case function != nil && (nodes[i-1].end() != n.addr || !n.known && len(n.before) == 0):
			function = nil
		}
		if function != nil {
			function.Size = n.end() - function.Addr
		}
	}
	return symbols
}
