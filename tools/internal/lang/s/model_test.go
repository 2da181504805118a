package s_test

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/lang/lower/guest"
)

// A statement is one line of source, and one instruction.
type statement struct {
	form     string // of the line, which gets variable, other and amount
	variable string
	other    string // a variable or a label
	amount   uint64
}

const (
	tag      = "[%[2]s]"
	jump     = "goto %[2]s"
	branch   = "if %[1]s != 0 goto %[2]s"
	increase = "%[1]s <- %[1]s + %[3]d"
	decrease = "%[1]s <- %[1]s - %[3]d"
	assign   = "%[1]s <- %[3]d"
	copying  = "%[1]s <- %[2]s"
)

type model struct {
	code     []statement
	values   map[string]uint64
	next     int // counted from 1; 0 after the end
	overflow bool
}

func (m *model) text() string {
	var text strings.Builder
	for _, st := range m.code {
		fmt.Fprintf(&text, st.form+"\n", st.variable, st.other, st.amount)
	}
	return text.String()
}

// run takes up to limit steps, and returns how many it took.
func (m *model) run(limit int) int {
	steps := 0
	for ; steps < limit && m.next != 0; steps++ {
		st, value := m.code[m.next-1], m.values[m.code[m.next-1].variable]
		switch {
		case st.form == increase && value+st.amount < value:
			m.overflow = true
			return steps
		case st.form == increase:
			m.values[st.variable] += st.amount
		case st.form == decrease:
			m.values[st.variable] -= min(value, st.amount)
		case st.form == assign:
			m.values[st.variable] = st.amount
		case st.form == copying:
			m.values[st.variable] = m.values[st.other]
		case st.form == jump || st.form == branch && value != 0:
			m.next = 1 + slices.Index(m.code, statement{form: tag, other: st.other})
			continue
		}
		m.next = (m.next + 1) % (len(m.code) + 1)
	}
	return steps
}

// randomModel makes mostly counting loops, of many shapes, as those are what the compiler collapses.
func randomModel(r *rand.Rand, args []uint64) *model {
	m := &model{next: 1, values: map[string]uint64{"x1": args[0], "x2": args[1], "x3": args[2]}}
	variable := func() string { return []string{"y", "x1", "x2", "x3", "z1", "z300"}[r.IntN(6)] }
	label := func() string { return fmt.Sprintf("%c%d", 'A'+r.IntN(3), 1+r.IntN(4)) }
	add := func(form, variable, other string, amount int) {
		m.code = append(m.code, statement{form, variable, other, uint64(amount)})
	}
	filler := func() {
		for range r.IntN(3) {
			form := []string{increase, increase, increase, decrease, decrease, decrease, branch, assign, copying}[r.IntN(9)]
			add(form, variable(), map[bool]string{true: variable(), false: label()}[form == copying], r.IntN(5))
		}
	}
	for i := 1; i <= 4; i++ {
		counter := variable()
		head := fmt.Sprint("A", i)
		body := fmt.Sprint("B", i)
		exit := fmt.Sprint("C", i)
		add(assign, variable(), "", r.IntN(300))
		add(tag, "", head, 0)
		filler()
		testFirst := r.IntN(2) == 0
		if testFirst {
			add(branch, counter, body, 0)
			add(jump, "", exit, 0)
			add(tag, "", body, 0)
		}
		add(decrease, counter, "", 1+r.IntN(3))
		filler()
		add(map[bool]string{true: jump, false: branch}[testFirst], counter, head, 0)
		add(tag, "", exit, 0)
	}
	return m
}

func decimal(values []uint64) []string {
	var texts []string
	for _, v := range values {
		texts = append(texts, strconv.FormatUint(v, 10))
	}
	return texts
}

func TestGeneratedProgramsAgreeWithModel(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		guest.Seeds(t, 50, func(r *rand.Rand) {
			for {
				args := []uint64{r.Uint64N(500), r.Uint64N(50), []uint64{0, 1 << 63, math.MaxUint64 - r.Uint64N(200)}[r.IntN(3)]}
				want := randomModel(r, args)
				want.run(5000)
				expected := guest.Result{Output: fmt.Sprintln(want.values["y"])}
				if want.overflow {
					expected = guest.Result{Output: fmt.Sprintf("t.s:%d: error: overflow: the sum passes 18446744073709551615\n", want.next), Status: 1}
				} else if want.next != 0 {
					continue
				}
				m.Expect(t, guest.Program{Name: "t.s", Text: want.text(), Options: tools.Options{Args: decimal(args)}}, expected)
				return
			}
		})
	})
}

// state reads the DATA section of a snapshot, without the variables that are zero.
func state(snapshot []byte) (values map[string]uint64, next int) {
	values = map[string]uint64{}
	for in := range slices.Chunk(snapshot[12:12+5*binary.BigEndian.Uint16(snapshot[8:])], 5) {
		index, value := binary.BigEndian.Uint16(in[1:]), binary.BigEndian.Uint16(in[3:])
		name := strings.Replace(fmt.Sprint("xz"[index>>15:][:1], index&0x7fff), "x0", "y", 1)
		if in[0] == 6 {
			next = int(value)
		} else if value != 0 {
			values[name] = uint64(value)
		}
	}
	return values, next
}

// Each program is stopped twice: once from source, and then from its own snapshot.
func TestSnapshotsAgreeWithModel(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		guest.Seeds(t, 25, func(r *rand.Rand) {
			args := []uint64{r.Uint64N(500), r.Uint64N(500), r.Uint64N(50)}
			want := randomModel(r, args)
			path := filepath.Join(t.TempDir(), "state.sbc")
			program := guest.Program{Name: "t.s", Text: want.text(), Options: tools.Options{Args: decimal(args)}}
			for range 2 {
				steps := r.IntN(1500)
				want.run(steps)
				expected := guest.Result{}
				if want.next == 0 {
					expected.Output = fmt.Sprintln(want.values["y"])
				}
				program.Options.Steps, program.Options.Snapshot = new(uint64(steps)), path
				m.Expect(t, program, expected)
				snapshot, err := os.ReadFile(path)
				if err != nil {
					t.Fatal(err)
				}
				maps.DeleteFunc(want.values, func(_ string, value uint64) bool { return value == 0 })
				values, next := state(snapshot)
				if next != want.next || !maps.Equal(values, want.values) {
					t.Errorf("after %d steps: got %v at %d, want %v at %d\n%s", steps, values, next, want.values, want.next, want.text())
				}
				program = guest.Program{Name: "t.sbc", Text: string(snapshot)}
			}
		})
	})
}
