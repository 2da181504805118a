package bl_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/bl"
	"example.com/bootlab/tools/internal/lang/lower/guest"
	"example.com/bootlab/tools/internal/lang/stage4"
)

// program makes a line of each part of text between bars.
func program(text string) guest.Program {
	return guest.Program{Name: "t.basm", Text: strings.ReplaceAll(text, "|", "\n")}
}

func parse(text string) (*bl.Program, error) {
	return bl.Parse(source.New("t.basm", []byte(program(text).Text)))
}

func TestPrograms(t *testing.T) {
	const echo = `<main|@next|r r0|add r1 r0 $1|p r1|p ";"|add r2 r2 $1|blt r2 $%d @next`
	tests := []struct {
		name, text, input, output string
		status                    int
	}{
		{
			name: "the original document's example",
			text: `<moot|p "Function moot!\n" // a comment|p m10|p "\n"|<main|mov r1 $1|mov r0 $5|@loop|p "Loop:"|p r1|p "\n"|` +
				`add r1 r1 $1|bne r0 r1 @loop|mov m10 r1|call moot|p "All done."`,
			output: "Loop:1\nLoop:2\nLoop:3\nLoop:4\nFunction moot!\n5\nAll done.",
		},
		{name: "the original document's slots", text: `<main|ble r0 r0 @top|p "no"|@top|p "yes"`, output: "yes"},
		{name: "an empty main", text: "<main"},
		{name: "functions do not fall through", text: `<main|p $1|<next|p $2`, output: "1"},
		{name: "labels are local", text: `<f|jmp @x|p $1|@x|p $2|>|<main|jmp @x|p $3|@x|call f`, output: "2"},
		{
			name:   "names that stage 4 has other uses for",
			text:   `<main|call syscall|call goto|call r1|call rt_exit|call RT_STDOUT|call 1st-é|call text|<syscall|p $1|<goto|p $2|<r1|p r1|<rt_exit|<RT_STDOUT|<1st-é|@main|@text|<text|p "RT_STDOUT; ' "`,
			output: "120RT_STDOUT; ' ",
		},
		{name: "escapes", text: `<main|p "a\tb\"c\\n//é"`, output: "a\tb\"c\\n//é"},
		{name: "distant memory", text: `<main|mov m4000000000 $7|p m04000000000|p m3999999999`, output: "70"},
		{name: "the lowest integer by -1", text: `<main|mov r0 $-1|div r1 $-9223372036854775808 r0|p r1`, output: "-9223372036854775808"},
		{name: "floats divide by zero", text: `<main|div r0 $1.0 $0|p r0|div r0 $-1 $0.0|p r0|div r0 $0.0 $0|p r0`, output: "inf-infnan"},
		{name: "a copy keeps its value", text: `<main|add r0 "a" "b"|mov r1 r0|add r0 r0 "c"|add r1 r1 "d"|p r0|p r1`, output: "abcabd"},
		{name: "strings compare as unsigned bytes", text: `<main|blt "z" "é" @yes|p "no"|@yes`},
		{
			name: "what a line is read as", text: fmt.Sprintf(echo, 13),
			input:  "41\n-0\n.5\n1e2\n 1\n1 \n0x1\nnan\n.\n\n99999999999999999999\nlast",
			output: "42;1;1.5;101; 11;1 1;0x11;nan1;.1;1;1e+20;last1;1;",
		},
		{name: "CRLF in the input", text: fmt.Sprintf(echo, 2), input: "1\r\na\r\n", output: "2;a1;"},
		{name: "a long line", text: "<main|r r0|r r1|p r1|p r0", input: strings.Repeat("ab", 5000) + "\nc\n", output: "c" + strings.Repeat("ab", 5000)},
		{name: "deep recursion", text: `<f|add r0 r0 $1|beq r0 $5000 @end|call f|@end|add r1 r1 $1|<main|call f|p r1`, output: "5000"},
		{name: "division by zero", text: `<main|p "a"|div r0 $1 $0`, output: "at.basm:3: error: integer division by zero\n", status: 1},
		{name: "string arithmetic", text: `<main||mult r0 "a" $2`, output: "t.basm:3: error: arithmetic on a string: only add takes one\n", status: 1},
		{name: "mixed comparison", text: `<main|@x|bne "1" $1 @x`, output: "t.basm:3: error: a string is compared with a number\n", status: 1},
		{name: "no such folder", text: `<main|f "none/x" w $1`, output: "t.basm:2: error: cannot write the file \"none/x\"\n", status: 1},
	}
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				p := program(test.text)
				p.Input = test.input
				m.Expect(t, p, guest.Result{Output: test.output, Status: test.status})
			})
		}
	})
}

func TestRunningOut(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		depth := bl.MaxDepth
		if m == guest.PC {
			depth = bl.MaxDepthBoot
		}
		// The deepest call still has room for the library's own frames.
		m.Expect(t, program(fmt.Sprintf(`<f|add r0 r0 $1|blt r0 $%d @on|r r1|add r1 r1 "!"|p r1|@on|call f|<main|call f`, depth)),
			guest.Result{Output: fmt.Sprintf("!t.basm:8: error: recursion too deep: the limit on nested calls is %d\n", depth), Status: 1})
		if m != guest.Linux { // where filling the heap would only take longer
			m.Expect(t, program(`<main|mov r0 "x"|@more|add r0 r0 r0|jmp @more`),
				guest.Result{Output: "t.basm:4: error: no memory left for this string\n", Status: 1})
		}
	})
}

// The strings made here are several times what a PC holds, and those kept move at each collection.
func TestStringsAreReused(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		guest.Seeds(t, 1, func(r *rand.Rand) {
			const cells = 8
			g := generator{Rand: r, lines: []string{"<main", `mov r1 "` + strings.Repeat("0123456789", 100) + `"`, "@again"}}
			cell := func() string { return fmt.Sprint("m", r.IntN(cells)) }
			for range 30 {
				grown := cell()
				g.add("add", cell(), "r0", "r1")
				g.add("mov", cell(), cell())
				g.add("add", grown, grown, fmt.Sprintf("%q", strings.Repeat("x", r.IntN(20))))
			}
			g.lines = append(g.lines, "add r2 r2 r0", `add r2 r2 ","`, "add r0 r0 $1", "blt r0 $50 @again", "p r2")
			for i := range cells {
				g.add("p", fmt.Sprint("m", i))
			}
			want := model{lines: g.lines, cells: map[string]value{}}
			want.call("main")
			m.Expect(t, program(strings.Join(g.lines, "|")), guest.Result{Output: want.output.String()})
		})
	})
}

func TestLargeProgram(t *testing.T) {
	text := "<main|mov r0 $0.5|" + strings.Repeat("add r0 r0 $1|add r1 r1 $2|", 4000) + `p r0|p " "|p r1`
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		m.Expect(t, program(text), guest.Result{Output: "4000.5 8000"})
	})
}

func TestOnlyUsedRoutinesAreCarried(t *testing.T) {
	routines := []string{"rt_format_signed", "rt_float_add", "rt_format_float", "rt_collect", "rt_parse_float", "rt_enter", "rt_file"}
	for text, want := range map[string]string{
		`<main|p "hello"|call f|<f`:     "",
		`<main|add r0 r0 $1|p r0`:       "rt_format_signed",
		`<main|add r0 r0 $1.5`:          "rt_float_add",
		`<main|add r0 r0 "a"|call main`: "rt_format_signed rt_collect rt_enter",
		`<main|mov r0 $1.5|f "a" w r0`:  "rt_format_signed rt_format_float rt_file",
		`<main|r r0`:                    "rt_format_signed rt_format_float rt_collect rt_parse_float",
		`<main|mov r0 "a"|sub r1 r1 r0`: "",
	} {
		p, err := parse(text)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, routine := range routines {
			if strings.Contains(p.Lower(false), "function "+routine+"\n") {
				got = append(got, routine)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s carries %q, want %q", text, got, want)
		}
	}
}

func TestCompileErrors(t *testing.T) {
	_, err := parse(`p $1|<f|pr1|mov $1 r0|add r0 r60 5|jmp @far|call g|p "open|p "\q"|@a|@a|f r0 x r1|p $1x|p $9223372036854775808|` +
		`MOV r0 $1|p|p “a”|> x|<f|@far|` + strings.Repeat("p ", 101))
	guest.ExpectErrors(t, err,
		"1:1 outside any function", "1 there is no function main", "3:1 did you mean 'p r1'", "4:5 a register or memory cell",
		"5:8 no register 'r60'", "5:12 expected a value", "6:5 no label '@far' in function 'f'", "7:6 no function 'g'", "8:3 no closing",
		`9:4 unknown escape \q`, "11:1 defined twice", "12:6 w to replace", "13:3 not a number", "14:3 does not fit", "15:1 lower case",
		"16:1 one operand, not 0", "17:3 curly quote", "18:3 unexpected 'x'", "19:1 defined twice", "21:201 too many words")
}

func TestDebuggerFollowsTheSource(t *testing.T) {
	guest.ExpectInGDB(t, program(`<show|p r0|>|<main|mov r0 $6|@loop|mult r0 r0 $7|call show|blt r0 $100 @loop`),
		"break loop", "line 7", "run", `7\s+mult`, "next", `8\s+call show`, "print r0", "= 42", "step", `show \(\) at [^\n]*t.basm:2`,
		"backtrace", `main \(\) at [^\n]*t.basm:8`, "delete", "", "continue", "42294")
}

func FuzzParse(f *testing.F) {
	f.Add("<main\n@a\nr r0\nadd m1 r0 \"x\\n\" // c\nblt m1 $1.5e3 @a\nf r0 a m1\ncall g\n>\n<g\ndiv r1 r1 $-1\ncall g\n")
	f.Add("<main\np \"\n<\n@\n$")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := bl.Parse(source.New("t.basm", []byte(text)))
		if err != nil {
			return
		}
		if _, err := stage4.Compile(source.New("t.s4", []byte(p.Lower(false))), stage4.Linux); err != nil {
			t.Fatal(err)
		}
	})
}
