package i8086

import (
	"slices"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/boot"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// signature follows the first jump, and tells tools what kind of kernel this is.
const signature = "bootlab stage 4"

type generator struct {
	*plan
	code *object.Buffer
	sharing
	held      syntax.Term             // a variable whose value the accumulator has, if any
	entries   []object.Label          // by function: where calls go
	addresses []object.Label          // by label: what .label means
	named     map[string]object.Label // routines and faults, once something uses them
	imageEnd  object.Label
}

func generate(p *plan, compact bool) (*object.Linked, error) {
	machineCode, err := routines()
	if err != nil {
		return nil, err
	}
	g := &generator{plan: p, code: object.New(x86.Mode8086, p.Program), named: map[string]object.Label{}}
	g.imageEnd = g.code.NewLabel()
	for range p.Functions {
		g.entries = append(g.entries, g.code.NewLabel())
	}
	data := g.findData()
	g.start()
	g.compact = compact
	g.statements(0, p.LibraryStart)
	last := p.LibraryStart - 1
	if last < 0 || g.flowsPast(last) {
		g.code.Line(nil)
		g.code.Jump(g.label(string(pastTheEnd)))
	}
	g.compact = true // the library waits for the BIOS most of the time
	g.statements(p.LibraryStart, len(p.Statements))
	g.code.Function(libraryPrefix+"shared", source.NearReturn)
	g.addShared()
	g.compact = false
	g.addRoutines(machineCode)
	g.addFaults()
	g.code.Function(libraryPrefix+"data", source.Outermost)
	g.addData(data)
	g.code.Bind(g.imageEnd)
	linked, err := g.code.Link(boot.KernelAddress)
	if err == nil {
		linked.AddVariables(g.variables(linked.Address(g.imageEnd)))
	}
	return linked, err
}

// label returns the label of a routine or a fault, and so has it included.
func (g *generator) label(name string) object.Label {
	l, ok := g.named[name]
	if !ok {
		l = g.code.NewLabel()
		g.named[name] = l
	}
	return l
}

func (g *generator) start() {
	g.code.Function(libraryPrefix+"boot", source.Outermost)
	g.code.Code(0xE9, byte(len(signature)), 0) // a near jump over the signature
	g.code.Data([]byte(signature))
	g.code.Emit(x86.XOR, ax, ax)
	g.code.Emit(x86.MOV, ds, ax)
	g.code.Emit(x86.MOV, es, ax)
	g.code.Emit(x86.MOV, object.Memory(x86.NoReg, bootDrive, 2), dx)
	g.code.Emit(x86.MOV, object.Memory(x86.NoReg, faultFile, 2), immediate(1))
	g.code.Emit(x86.MOV, sp, immediate(stackTop)) // the loader leaves SS at 0
	g.code.Emit(x86.MOV, bp, sp)
	g.code.Emit(x86.MOV, di, immediate(nearStart))
	g.code.Emit(x86.MOV, cx, immediate((g.nearEnd-nearStart+1)/2))
	g.code.Code(0xF3) // rep
	g.code.Emit(x86.STOS)
	g.beginCall()
	g.loadAddress(g.imageEnd, 0)
	g.push(accumulator)
	g.push(syntax.Constant(int64(g.farSize)))
	g.code.CallFar(g.entryOf(g.library["start"]))
	g.enterUncalled(0)
	g.code.Function(libraryPrefix+"program", source.FarReturn)
	g.enter(0)
	g.code.Frame(source.Outermost)
}

func (g *generator) statements(from, to int) {
	for i := from; i < to; i++ {
		if !g.reachable[i] {
			continue
		}
		if g.segmentIsFull() {
			next := g.code.NewLabel()
			g.code.Jump(next)
			g.nextSegment()
			g.code.Bind(next)
			g.code.Frame(source.Linked)
		}
		g.code.Line(&g.Statements[i])
		g.statement(i)
	}
}

func (g *generator) flowsPast(i int) bool {
	return g.reachable[i] && g.Statements[i].FallsThrough() && g.Statements[i].Kind != syntax.Data
}

func (g *generator) statement(i int) {
	s := &g.Statements[i]
	switch s.Kind {
	case syntax.LabelDef:
		g.held = syntax.Term{}
		g.code.Bind(object.Label(s.Label))
		if g.addresses[s.Label] == object.Label(s.Label) {
			g.code.Symbol(source.Symbol{Name: g.nameOf(s.Label)})
		}
	case syntax.Enter:
		g.code.Bind(object.Label(s.Label))
		if i == 0 || i != g.LibraryStart && g.flowsPast(i-1) || len(g.JumpsTo(s.Label)) > 0 {
			g.code.Line(nil)
			g.enterUncalled(s.Function)
			g.code.Line(s)
		}
		g.code.Symbol(source.Symbol{Name: g.nameOf(s.Label), Kind: source.Function, Locals: g.Functions[s.Function].Locals})
		g.enter(s.Function)
	case syntax.Goto:
		g.code.Jump(object.Label(s.Label))
	case syntax.If:
		g.branch(s, g.resultSeen[i])
	case syntax.Assign:
		g.blameDivision(s)
		g.assign(s, g.resultSeen[i])
	case syntax.Call:
		g.call(s, g.resultSeen[i])
	case syntax.Return:
		if s.A.Kind != syntax.None {
			g.blameDivision(s)
			g.evaluate(s.A, s.Operator, s.B)
		}
		g.leave()
	case syntax.Data:
		g.blame(s.Pos)
		g.code.Jump(g.label(string(ranIntoData)))
	}
}

func (g *generator) nameOf(id syntax.LabelID) string {
	if g.Labels[id].Library {
		return libraryPrefix + g.Labels[id].Name
	}
	return g.Labels[id].Name
}

func (g *generator) addRoutines(machineCode map[string][]byte) {
	const largestFrame = 4 * syntax.WordSize
	for _, name := range slices.Concat(machineFunctions, []string{"multiply", "shift_left", "shift_right", "divide"}) {
		label, used := g.named[name]
		if !used {
			continue
		}
		g.code.Bind(label)
		g.code.Function(libraryPrefix+name, source.FarReturn)
		framed := slices.Contains(machineFunctions, name)
		if framed {
			g.link(largestFrame)
		}
		g.code.Code(machineCode[name]...)
		if framed {
			g.leave()
		} else if name == "divide" {
			g.code.Jump(g.label(string(divideError)))
		}
	}
}

func (g *generator) variables(farStart uint64) []source.Symbol {
	symbols := make([]source.Symbol, len(g.Globals))
	for i, global := range g.Globals {
		symbols[i] = source.Symbol{Name: global.Name, Kind: source.Variable, Addr: uint64(g.globals[i].offset), Size: uint64(global.Size)}
		if g.globals[i].far {
			symbols[i].Addr += farStart
		}
		if global.Library {
			symbols[i].Name = libraryPrefix + global.Name
		}
	}
	return symbols
}
