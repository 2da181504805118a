package i8086

import (
	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4/object"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

// Data moves out from between the statements to after the code, where it need
// not fit a segment. A label beside data then has two places: goto means the
// one in the code, and .label the one in the data.

// run is a stretch of statements that are all data or labels.
type run struct{ start, end int }

// findData returns the runs that reachable code names, and sets g.addresses.
func (g *generator) findData() []run {
	named := make([]bool, len(g.Labels))
	for i, reached := range g.reachable {
		if !reached {
			continue
		}
		for t := range g.Statements[i].Terms {
			if t.Kind == syntax.LabelAddress {
				named[t.Label()] = true
			}
		}
	}
	g.addresses = make([]object.Label, len(g.Labels))
	for id := range g.addresses {
		g.addresses[id] = object.Label(id)
	}
	var runs []run
	for start := 0; start < len(g.Statements); start++ {
		end := start
		hasData := false
		used := false
		for ; g.Is(end, syntax.LabelDef) || g.Is(end, syntax.Data); end++ {
			s := &g.Statements[end]
			hasData = hasData || s.Kind == syntax.Data
			used = used || s.Kind == syntax.LabelDef && named[s.Label]
		}
		if hasData && used {
			runs = append(runs, run{start, end})
			for _, s := range g.Statements[start:end] {
				if s.Kind == syntax.LabelDef {
					g.addresses[s.Label] = g.code.NewLabel()
				}
			}
		}
		start = end
	}
	return runs
}

func (g *generator) addData(runs []run) {
	for _, r := range runs {
		for _, s := range g.Statements[r.start:r.end] {
			if s.Kind == syntax.Data {
				g.code.Data(s.Bytes)
				continue
			}
			g.code.Bind(g.addresses[s.Label])
			g.code.Symbol(source.Symbol{Name: g.nameOf(s.Label)})
		}
	}
}
