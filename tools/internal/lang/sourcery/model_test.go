package sourcery_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/lang/lower/guest"
)

type model struct {
	cells   []int32
	input   string
	output  strings.Builder
	outside bool
}

func (m *model) at(address int32) *int32 {
	if address < 0 || int(address) >= len(m.cells) {
		m.outside = true
		return new(int32)
	}
	return &m.cells[address]
}

func (m *model) operand(address int32) int32 {
	value := *m.at(address)
	for hops := value / 0x400; hops > 0 && !m.outside; hops-- {
		value = *m.at(value % 0x400)
	}
	return value
}

// step runs the instruction at pc, and returns its length.
func (m *model) step(pc int32) int32 {
	op := m.operand(pc)
	if op < 0xd0 || op > 0xd6 {
		return 1
	}
	x := m.operand(pc + 1)
	switch {
	case m.outside:
		return 0
	case op == 0xd0:
		fmt.Fprintf(&m.output, "%02X\n", uint32(x))
		return 2
	case op == 0xd1:
		m.output.WriteRune(x)
		return 2
	case op == 0xd6 && m.input == "":
		*m.at(x) = -1
		return 2
	case op == 0xd6:
		*m.at(x), m.input = int32(m.input[0]), m.input[1:]
		return 2
	}
	y, cell := m.operand(pc+2), m.at(x)
	switch {
	case op == 0xd2:
		*cell += y
	case op == 0xd4:
		*cell -= y
	case op == 0xd3 || *cell == 0:
		*cell = y
	default:
		*cell = 0
	}
	return 3
}

// run returns the last instruction's address, and whether the program ended soon enough.
func (m *model) run() (pc int32, ended bool) {
	for range 1000 {
		if m.outside || m.cells[0] < 0 || int(m.cells[0]) >= len(m.cells) {
			return pc, true
		}
		pc = m.cells[0]
		length := m.step(pc)
		if m.cells[0] == pc {
			m.cells[0] += length
		}
	}
	return pc, false
}

func randomCells(r *rand.Rand) []int32 {
	const variables, size = 8, 150
	cells := []int32{variables}
	for len(cells) < variables {
		cells = append(cells, r.Int32N(size))
	}
	variable := func() int32 { return 1 + r.Int32N(variables-1) }
	value := func() int32 {
		return []int32{r.Int32N(20), r.Int32N(0x400), -r.Int32N(9), 0x400 + variable(), 0x400 + r.Int32N(size), 0xd0 + r.Int32N(7)}[r.IntN(6)]
	}
	for len(cells) < size {
		n := r.IntN(100)
		switch {
		case n < 30:
			cells = append(cells, 0xd0, value())
		case n < 35:
			cells = append(cells, 0xd1, 'a'+r.Int32N(26))
		case n < 40:
			cells = append(cells, 0xd6, variable())
		case n < 80:
			cells = append(cells, 0xd2+r.Int32N(4), variable(), value())
		case n < 90:
			cells = append(cells, 0xd2+r.Int32N(4), r.Int32N(size), value())
		case n < 94:
			cells = append(cells, 0xd2, 0, r.Int32N(20)-5)
		case n < 96:
			cells = append(cells, 0xd0, 0x400*(2+r.Int32N(3))+variable())
		default:
			cells = append(cells, value())
		}
	}
	return cells
}

func TestGeneratedProgramsAgreeWithModel(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		guest.Seeds(t, 60, func(r *rand.Rand) {
			const input = "Input"
			for {
				cells := randomCells(r)
				want := model{cells: slices.Clone(cells), input: input}
				pc, ended := want.run()
				// A PC has no way to show most other characters.
				if !ended || m == guest.PC && strings.ContainsFunc(want.output.String(), func(r rune) bool { return r != '\n' && (r < ' ' || r > '~') }) {
					continue
				}
				var text strings.Builder
				for _, cell := range cells {
					fmt.Fprintf(&text, "%x\n", cell)
				}
				options := tools.Options{KeepLoops: r.IntN(4) == 0}
				got := m.Run(t, guest.Program{Name: "t.sc", Text: text.String(), Input: input, Options: options})
				expected := guest.Result{Output: want.output.String()}
				if want.outside {
					expected = guest.Result{Output: fmt.Sprintf("%st.sc:%d: error: the instruction at %02X", expected.Output, pc+1, pc), Status: 1}
					got.Output, _, _ = strings.Cut(got.Output, " uses address")
				}
				if got != expected {
					t.Errorf("%x\n got %#v\nwant %#v", cells, got, expected)
				}
				return
			}
		})
	})
}
