package s_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/lang/lower/guest"
	"example.com/bootlab/tools/internal/lang/s"
	"example.com/bootlab/tools/internal/lang/stage4"
)

// lines makes a line of each part of text between bars.
func lines(text string) string { return strings.ReplaceAll(text, "|", "\n") }

func parse(text string) (*s.Program, error) { return s.Parse(source.New("t.s", []byte(lines(text)))) }

func TestPrograms(t *testing.T) {
	const (
		move     = "[A] if x != 0 goto B|goto E|[B] x <- x - 1|x2 <- x2 - 3|y <- y + 2|goto A|[E]"
		overflow = ": error: overflow: the sum passes 18446744073709551615\n"
	)
	tests := []struct {
		name, text, args, output string
		status                   int
	}{
		{name: "nothing", output: "0\n"},
		{name: "every form", text: "[a1] Z2 ← x1 + 3 # c|z<-7|y <- z2 - 1|y <- y|IF Z ≠ 0 GOTO e|y <- 0", args: "10", output: "12\n"},
		{name: "the first of two labels", text: "goto A|[A1] y <- y + 1|[A] y <- y + 2", output: "3\n"},
		{name: "several to a line", text: "[A] [B] y <- y + 1 y <- y + 2 [C]", output: "3\n"},
		{name: "missing and spare arguments", text: "y <- x2", args: "1", output: "0\n"},
		{name: "the largest value", text: "y <- x32767|y <- x2", args: "1 18446744073709551615 3", output: "18446744073709551615\n"},
		{name: "overflow", text: "y <- x||y <- y + 1", args: "18446744073709551615", output: "t.s:3" + overflow, status: 1},
		{name: "a loop of 2^63 iterations", text: move, args: "9223372036854775807", output: "18446744073709551614\n"},
		{name: "its last iteration overflows", text: move, args: "9223372036854775808", output: "t.s:5" + overflow, status: 1},
		{name: "a variable stops at zero in it", text: move + "y <- x2", args: "6148914691236517206 18446744073709551615", output: "0\n"},
		{name: "or just before", text: move + "y <- x2", args: "6148914691236517204 18446744073709551615", output: "3\n"},
		{name: "a long program", text: "y <- y - 1|" + strings.Repeat("y <- y + 3|y <- y - 1|", 5000), output: "10000\n"},
		{name: "overflow in one", text: strings.Repeat("x <- x + 1|", 2000), args: "18446744073709550615", output: "t.s:1001" + overflow, status: 1},
	}
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				program := guest.Program{Name: "t.s", Text: lines(test.text), Options: tools.Options{Args: strings.Fields(test.args)}}
				m.Expect(t, program, guest.Result{Output: test.output, Status: test.status})
			})
		}
	})
}

func TestLargeValueIsRefusedByName(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		path := filepath.Join(t.TempDir(), "state.sbc")
		if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
			t.Fatal(err)
		}
		program := guest.Program{Name: "t.s", Text: lines("z12 <- 65535|[A] z12 <- z12 + 1|goto A"), Options: tools.Options{Steps: new(uint64(3)), Snapshot: path}}
		m.Expect(t, program, guest.Result{Output: "t.s: error: cannot save a snapshot: z12 is 65536, and bytecode holds 16 bits, up to 65535\n", Status: 1})
		kept, _ := os.ReadFile(path)
		if string(kept) != "old" {
			t.Errorf("the old file became %q", kept)
		}
	})
}

func TestStepsWithoutSnapshotAreALimit(t *testing.T) {
	program := guest.Program{Name: "t.s", Text: "[A] goto A", Options: tools.Options{Steps: new(uint64(5))}}
	got := guest.Linux.Run(t, program)
	if got.Status != 124 || !strings.Contains(got.Output, "before instruction 2") {
		t.Errorf("got %#v", got)
	}
}

func TestBadArguments(t *testing.T) {
	for _, arg := range []string{"", "-1", "1x", "18446744073709551616", "18446744073709551620"} {
		_, refusal := s.ParseArgs([]string{"1", arg})
		if refusal == nil || !strings.Contains(refusal.Error(), "x2") {
			t.Errorf("%q: got %v", arg, refusal)
		}
		// An executable checks its own command line.
		program := guest.Linux.Build(t, guest.Program{Name: "t.s", Text: "y <- x2"})
		program.Args = []string{"1", arg}
		var errors strings.Builder
		result, err := tools.Run(t.Context(), program, tools.RunOptions{Stderr: &errors})
		if err != nil || result.Status != 1 || !strings.Contains(errors.String(), "argument for x2 is not") {
			t.Errorf("%q: got status %d, %q, %v", arg, result.Status, errors.String(), err)
		}
	}
}

func TestCompileErrors(t *testing.T) {
	_, err := parse("w <- 1|x0 <- 1|x <- x * 2|if x != 1 goto A|goto F|[A y <- 1|y <- 65536|z32768 <- 1|y <- y – 1|y <-|y = 1|y1 <- 0|goto A0|y <- x + z")
	guest.ExpectErrors(t, err,
		"1:1 expected a variable", "2:1 no variable 'x0'", "3:8 not '*'", "4:9 expected 0", "5:6 expected a label", "6:4 expected ]",
		"7:6 16 bits", "8:1 1 to 32767", "9:8 dash", "10:5 end of the line", "11:3 expected <-", "12:1 expected a variable",
		"13:6 no label 'A0'", "14:10 expected a number")
}

func TestLimits(t *testing.T) {
	_, err := parse("goto A|" + strings.Repeat("y <- 1|", 65535) + "[A]")
	guest.ExpectErrors(t, err, "1:6 the limit on a jump's target")
	_, err = parse(strings.Repeat("y <- 1|", s.MaxInstructions+1))
	guest.ExpectErrors(t, err, "250001:7 the limit is 250000 instructions")
	_, err = tools.Build(guest.Program{Name: "t.s", Text: strings.Repeat("y <- y - 1\n", 200_001)}.Save(t), tools.Options{})
	if err == nil || !strings.Contains(err.Error(), "t.s is too large: it becomes 1000") {
		t.Errorf("got %v", err)
	}
}

func TestRepeatedLabelIsWarnedOf(t *testing.T) {
	p, err := parse("[A] y <- 1|[a1] y <- 2")
	if err != nil || len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0].Error(), "t.s:2:2: warning: label A1 is already on line 1") {
		t.Errorf("got %v, %v", p.Warnings, err)
	}
}

func TestDebuggerFollowsTheSource(t *testing.T) {
	text := lines("x <- 9|[A] y <- y + 2|x <- x - 1|if x != 0 goto A")
	guest.ExpectInGDB(t, guest.Program{Name: "t.s", Text: text, Options: tools.Options{KeepLoops: true}},
		"break A", "line 2", "run", `2\s+\[A\]`, "next", `3\s+x <- x - 1`, "continue", "", "print y", "= 2", "print x1", "= 8")
}

func checkLowers(t *testing.T, p *s.Program) {
	t.Helper()
	text := p.Lower(s.Options{Steps: new(uint64(9)), Snapshot: "state"})
	if _, err := stage4.Compile(source.New("t.s4", []byte(text)), stage4.Linux); err != nil {
		t.Fatal(err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("[A1] x <- x - 1 # c\nz2 ← x1 + 3\ny <- 7\nif x ≠ 0 goto a\ngoto E")
	f.Add("[ if x != goto <- 99999")
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := s.Parse(source.New("t.s", []byte(text))); err == nil {
			checkLowers(t, p)
		}
	})
}
