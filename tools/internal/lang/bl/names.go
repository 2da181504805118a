package bl

import "example.com/bootlab/tools/internal/lang/lower"

const namePrefix = "bl_"

// names holds the stage-4 name of each function and label.
type names struct {
	*lower.Names
	functions map[string]string
	labels    map[labelKey]string
}

type labelKey struct{ function, label string }

func newNames(p *Program) *names {
	n := &names{Names: lower.NewNames(namePrefix), functions: map[string]string{}, labels: map[labelKey]string{}}
	owners := map[string]int{}
	for _, f := range p.functions {
		n.functions[f.name] = n.fresh(f.name)
		for label := range f.labelLine {
			owners[label]++
		}
	}
	for _, f := range p.functions {
		for _, in := range f.body {
			if in.op != labelMark {
				continue
			}
			label := in.operands[0].text
			wanted := label
			if owners[label] > 1 || p.byName[label] != nil {
				wanted = f.name + "_" + label
			}
			n.labels[labelKey{f.name, label}] = n.fresh(wanted)
		}
	}
	return n
}

// fresh keeps names apart from those of cells too.
func (n *names) fresh(wanted string) string {
	if isCell(wanted) {
		wanted = namePrefix + wanted
	}
	return n.Fresh(wanted)
}
