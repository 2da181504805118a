package bl

// kinds is a set of the types that a value may have while the program runs.
type kinds uint8

const (
	integers kinds = 1 << iota
	floats
	strs
)

// cellKinds maps each cell to what the program may ever store in it, beside
// the integer that it starts with. It decides which instructions become plain
// stage-4 arithmetic, and which parts of the library a program carries.
type cellKinds map[string]kinds

func inferKinds(p *Program) cellKinds {
	readers := map[string][]*instruction{}
	var pending []*instruction
	for _, f := range p.functions {
		for i := range f.body {
			in := &f.body[i]
			slots, _ := signature(in.op)
			if slots == nil || slots[0] != cellOperand {
				continue
			}
			pending = append(pending, in)
			for _, o := range in.operands[1:] {
				if o.kind == cellOperand {
					readers[o.text] = append(readers[o.text], in)
				}
			}
		}
	}
	cells := cellKinds{}
	for len(pending) > 0 {
		in := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		name := in.operands[0].text
		added := cells.result(in) &^ integers &^ cells[name]
		if added != 0 {
			cells[name] |= added
			pending = append(pending, readers[name]...)
		}
	}
	return cells
}

func (c cellKinds) of(operands ...operand) kinds {
	var all kinds
	for _, o := range operands {
		switch o.kind {
		case cellOperand:
			all |= integers | c[o.text]
		case integerOperand:
			all |= integers
		case floatOperand:
			all |= floats
		case stringOperand:
			all |= strs
		}
	}
	return all
}

func (c cellKinds) result(in *instruction) kinds {
	sources := in.operands[1:]
	switch in.op {
	case "r":
		return integers | floats | strs
	case "mov":
		return c.of(sources...)
	case "add":
		if c.of(sources[0]) == strs || c.of(sources[1]) == strs {
			return strs
		}
		return c.of(sources...)
	default:
		return c.of(sources...) &^ strs
	}
}
