package sourcery

import (
	"strconv"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/lower"
)

// A word is the text of one cell.
type word struct {
	text  string
	label string     // if set, its address follows text
	pos   source.Pos // where it is written, which may be inside a DEF
	line  int        // of the outermost macro that brought it here, or its own
}

// A labelSite is where a LABEL stands.
type labelSite struct {
	cell int
	pos  source.Pos
}

type expander struct {
	errors      *source.Diagnostics
	definitions map[string]*definition
	endless     map[*definition]bool

	words  []word
	open   bool // the last word may still grow
	labels map[string]labelSite
	uses   []source.Pos // the macros being expanded, outermost first
	work   int
	halted bool
}

// findEndless reports each DEF that holds itself, directly or through others.
func (e *expander) findEndless(all []*definition) {
	const (
		unseen = iota
		entered
		finished
	)
	state := map[*definition]int{}
	var visit func(d *definition, depth int)
	visit = func(d *definition, depth int) {
		state[d] = entered
		for _, n := range d.body {
			inner := e.definitions[n.value]
			switch {
			case n.kind != use || inner == nil:
			case state[inner] == entered:
				e.endless[inner] = true
				e.errors.Errorf(n.pos, "%s expands forever: this use is part of its own DEF", lower.Quoted(inner.name))
			case state[inner] == unseen && depth < MaxMacroDepth:
				visit(inner, depth+1)
			}
		}
		state[d] = finished
	}
	for _, d := range all {
		if state[d] == unseen {
			visit(d, 0)
		}
	}
}

func (e *expander) expand(nodes []node) {
	for _, n := range nodes {
		e.work += 1 + len(n.value)
		if e.work > MaxExpansion {
			e.halt(n.pos, "macros expand too far: the limit is %d characters", MaxExpansion)
		}
		if e.halted {
			return
		}
		switch n.kind {
		case separator:
			e.open = false
		case characters:
			e.extend(n.value, n.pos)
		case label:
			e.defineLabel(n)
		case address:
			e.number("", n.pos)
			e.words[len(e.words)-1].label = n.value
		case text:
			for _, r := range n.value {
				e.number(strconv.FormatInt(int64(r), 16), n.pos)
			}
		case use:
			e.use(n)
		}
	}
}

func (e *expander) halt(pos source.Pos, format string, limit int) {
	if len(e.uses) > 0 {
		pos = e.uses[0]
	} else if pos.Line == 0 && len(e.words) > 0 {
		pos = e.words[len(e.words)-1].pos
	}
	if !e.halted {
		e.errors.Errorf(pos, format, limit)
	}
	e.halted = true
}

// extend adds to the open word, or starts one.
func (e *expander) extend(characters string, pos source.Pos) {
	if e.open {
		last := &e.words[len(e.words)-1]
		e.work += len(last.text)
		last.text += characters
		return
	}
	if len(e.words) >= MaxCells {
		e.halt(pos, "the program is too long: the limit is %d cells", MaxCells)
		return
	}
	line := pos.Line
	if len(e.uses) > 0 {
		line = e.uses[0].Line
	}
	e.words, e.open = append(e.words, word{text: characters, pos: pos, line: line}), true
}

// number adds a word that a macro worked out. Only signs and $ join it from the left.
func (e *expander) number(digits string, pos source.Pos) {
	if e.open {
		prefix := e.words[len(e.words)-1].text
		e.open = !isInstruction(prefix) && strings.Trim(prefix, "$#-") == ""
	}
	e.extend(digits, pos)
	e.open = false
}

func (e *expander) defineLabel(n node) {
	e.open = false
	pos := n.pos
	if len(e.uses) > 0 {
		pos = e.uses[0]
	}
	first, taken := e.labels[n.value]
	if taken {
		e.errors.Errorf(pos, "label %s is defined twice", lower.Quoted(n.value)).Notef(first.pos, "the first is here")
		e.work += errorCost
		return
	}
	e.labels[n.value] = labelSite{len(e.words), pos}
}

func (e *expander) use(n node) {
	d := e.definitions[n.value]
	switch {
	case d == nil:
		e.errors.Errorf(n.pos, "unknown name %s: no DEF or LABEL defines it", lower.Quoted(n.value))
		e.work += errorCost
		e.number("0", n.pos)
	case e.endless[d]:
		e.number("0", n.pos)
	case len(e.uses) >= MaxMacroDepth:
		e.halt(n.pos, "macros nest too deeply: the limit is %d", MaxMacroDepth)
	default:
		e.uses = append(e.uses, n.pos)
		e.expand(d.body)
		e.uses = e.uses[:len(e.uses)-1]
	}
}
