package s

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// labelling names the instructions that have a TAG or that a jump goes to.
type labelling struct {
	at    map[int]label // by instruction, counted from 1
	taken map[label]bool
	spare label // the next to try for an instruction without a TAG
	halt  label // on no instruction
}

func (p *Program) labelling() *labelling {
	l := &labelling{at: map[int]label{}, taken: map[label]bool{}, spare: label{0, 1}}
	for i, in := range p.code {
		name, ok := in.label()
		if ok && !l.taken[name] {
			l.at[i+1], l.taken[name] = name, true
		}
	}
	l.halt = label{uint16(len(letters) - 1), 1}
	l.halt = l.takeFrom(l.halt)
	for _, in := range slices.Concat(p.data, p.code) {
		_, named := l.at[int(in.value)]
		if in.isJump() && !p.halts(int(in.value)) && !named {
			l.spare = l.takeFrom(l.spare)
			l.at[int(in.value)] = l.spare
		}
	}
	return l
}

// takeFrom takes the first free label from name on. MaxInstructions leaves some free.
func (l *labelling) takeFrom(name label) label {
	for l.taken[name] {
		if name.number == math.MaxUint16 {
			name = label{(name.letter + 1) % uint16(len(letters)), 0}
		}
		name.number++
	}
	l.taken[name] = true
	return name
}

func (l *labelling) target(n int) label {
	if name, ok := l.at[n]; ok {
		return name
	}
	return l.halt
}

// text returns an instruction as source. A TAG is a statement that does nothing.
func (l *labelling) text(in instruction) string {
	v := in.variable
	switch in.op {
	case opINC:
		return fmt.Sprintf("%s <- %s + %d", v, v, in.value)
	case opDEC:
		return fmt.Sprintf("%s <- %s - %d", v, v, in.value)
	case opJNZ:
		return fmt.Sprintf("if %s != 0 goto %s", v, l.target(int(in.value)))
	case opVAR:
		return fmt.Sprintf("%s <- %d", v, in.value)
	case opJMP:
		return fmt.Sprintf("goto %s", l.target(int(in.value)))
	case opCPY:
		return fmt.Sprintf("%s <- %s", v, variable(in.value))
	case opNOP:
		if v != zBit {
			return fmt.Sprintf("%s <- %s", v, v)
		}
	}
	return "y <- y"
}

// Disassemble returns source that computes what the program does. The state in
// a snapshot becomes assignments and a goto at the top.
func (p *Program) Disassemble() string {
	var text strings.Builder
	labels := p.labelling()
	line := func(tag, statement string) {
		text.WriteString(strings.TrimRight(fmt.Sprintf("%-7s %s", tag, statement), " ") + "\n")
	}
	if len(p.extra) > 0 {
		fmt.Fprintf(&text, "# The EXTRA section, of %d bytes, is not shown.\n", len(p.extra))
	}
	if len(p.data) > 0 {
		values, first := p.start()
		text.WriteString("# The saved state\n")
		for _, v := range slices.Sorted(maps.Keys(values)) {
			line("", labels.text(instruction{opVAR, v, uint16(values[v])}))
		}
		if first != 1 {
			line("", labels.text(instruction{opJMP, 0, uint16(first)}))
		}
		text.WriteString("# The program\n")
	}
	tag := ""
	for i, in := range p.code {
		name, named := labels.at[i+1]
		if named {
			if tag != "" {
				line(tag, "")
			}
			tag = "[" + name.String() + "]"
			own, ok := in.label()
			if ok && own == name && in.value == 0 {
				tag = "[" + letters[name.letter:name.letter+1] + "]"
			}
		}
		if !named || in.op != opTAG {
			line(tag, labels.text(in))
			tag = ""
		}
	}
	if tag != "" {
		line(tag, "")
	}
	return text.String()
}
