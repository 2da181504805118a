package sourcery_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/lang/lower/guest"
	"example.com/bootlab/tools/internal/lang/sourcery"
	"example.com/bootlab/tools/internal/lang/stage4"
)

func assemble(text string) (*sourcery.Program, error) {
	return sourcery.Assemble(source.New("t.sc", []byte(text)))
}

func TestPrograms(t *testing.T) {
	tests := []struct {
		name, text, input, output string
		status                    int
	}{
		{name: "the original document's first example", text: "02 ff << $01", output: "FF\n"},
		{name: "its shortest hello", text: "01 << ff", output: "FF\n"},
		{name: "its plain hello", text: "01 <- 48 <- 65 <- 6c <- 6c <- 6f <- 20 <- 57 <- 6f <- 72 <- 6c <- 64 <- 0a", output: "Hello World\n"},
		{
			name: "its looping hello", output: "Hello World\n",
			text: "03 {$START} 00 <- $$01 ++ 01 01 == 02 {$END} -- 02 $01 0? 02 -4 ++ 02 03 == 00 $02 {LABEL START} {TEXT Hello World} 0a {LABEL END}",
		},
		{
			name: "its stack", output: "AA\nFF\n",
			text: "{ $prog } 01 00 00 00 00 00 { LABEL prog } ++ 01 01 == $01 ff ++ 01 01 == $01 aa << $$01 -- 01 01 << $$01 -- 01 01",
		},
		{name: "its start at A7", text: "A7 " + strings.Repeat("<< 1 ", 0xA6/2) + "<< $00", output: "A7\n"},
		{name: "a DEF with a dollar", text: "01 {DEF v 41} <- {$v}", output: "A"},
		{name: "a label without one", text: "{$go} {LABEL v} 41 {LABEL go} << {v}", output: "01\n"},
		{name: "no cells"},
		{name: "a counter of 0", text: "0 << $0", output: "01\n"},
		{name: "a jump to itself falls through", text: "1 == 0 1 << 2", output: "02\n"},
		{name: "arithmetic makes a reference", text: "2 2a ++ 6 2 << 3ff", output: "2A\n"},
		{name: "an opcode is followed too", text: "2 << $1 5", output: "05\n"},
		{name: "cells wrap", text: "2 7fffffff ++ 1 1 << $1", output: "80000000\n"},
		{name: "input", text: "2 0 -> 1 << $1 -> 1 << $1 -> 1 << $1", input: "A", output: "41\nFFFFFFFF\nFFFFFFFF\n"},
		{name: "text beyond ASCII", text: "3 {TEXT é░} <- $1 <- $2", output: "é░"},
		{
			name: "a store outside memory", text: "1 << 1\n{DEF bad == -4 0}\n{bad}", status: 1,
			output: "01\nt.sc:3: error: the instruction at 03 uses address -04, outside memory, which ends at 05\n",
		},
		{name: "a missing operand", text: "1\n++ 0", status: 1, output: "t.sc:2: error: the instruction at 01 uses address 03, outside memory, which ends at 02\n"},
		{name: "a reference past the end", text: "1 == 1 $4", status: 1, output: "t.sc:1: error: the instruction at 01 uses address 04, outside memory, which ends at 03\n"},
		{name: "two hops in a long program", text: "3 2 2a == 1 $$1 << $1" + strings.Repeat(" 0", 0x800), output: "2A\n"},
		{name: "a long program", text: "2 0 " + strings.Repeat("++ 1 1\n", 10000) + "<< $1 << $0", output: "2710\n7534\n"},
	}
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				m.Expect(t, guest.Program{Name: "t.sc", Text: test.text, Input: test.input}, guest.Result{Output: test.output, Status: test.status})
			})
		}
	})
}

func TestCharactersAreUTF8(t *testing.T) {
	var text, want strings.Builder
	for _, r := range []rune{0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdfff, 0xe000, 0xffff, 0x10000, 0x10ffff, 0x110000, -1} {
		fmt.Fprintf(&text, "== 0 {$print%d} {LABEL code%[1]d} #%[1]d {LABEL print%[1]d} <- ${$code%[1]d}\n", r)
		want.WriteRune(r)
	}
	guest.Linux.Expect(t, guest.Program{Name: "t.sc", Text: "1 " + text.String()}, guest.Result{Output: want.String()})
}

func TestCells(t *testing.T) {
	for text, want := range map[string][]int32{
		"ff FF -4 #10 #-10 $1 $$1 $#16 $-4 $<<":                                  {255, 255, -4, 10, -10, 0x401, 0x801, 0x410, 0x3fc, 0x4d0},
		"<< <- ++ == -- 0? ->":                                                   {0xd0, 0xd1, 0xd2, 0xd3, 0xd4, 0xd5, 0xd6},
		`{TEXT a\}b} {! \} 1} {TEXT {\}}`:                                        {'a', '}', 'b', '{', '}'},
		`{TEXT a\} {LABEL l} {$l}`:                                               {'a', '\\', 2},
		"{DEF n 7} {LABEL n} {n} {$n} {DEF m ${l} {$k}} {DEF k 9} {m} {LABEL l}": {7, 0, 0x404, 9},
		"{TEXT SUS}":                    {0x53, 0x55, 0x53},
		"{ TEXT  a  b }{TEXT {}}{TEXT}": {'a', ' ', ' ', 'b', '{', '}'},
		"0 {LABEL v} 05 {$v} ${$v} $${ $v } _${v} -{$v} {$end}{LABEL end}":   {0, 5, 1, 0x401, 0x801, 1, -1, 8},
		"{n} ${n} #{n} {DEF n 10 }":                                          {16, 0x410, 10},
		"{DEF a {b} {TEXT x} {! {nested} } {$l}} {DEF b 1\n2} {a} {LABEL l}": {1, 2, 'x', 4},
		"{DEF outer {DEF inner 7} {LABEL l}} 1 {outer} {inner} {$l}":         {1, 7, 1},
		"1{! comment}2 --{$l} {LABEL l} {DEF TEXTS 3}{TEXTS}":                {1, 2, 0xd4, 4, 3},
	} {
		p, err := assemble(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if !slices.Equal(p.Cells, want) {
			t.Errorf("%s is %x, want %x", text, p.Cells, want)
		}
	}
}

func TestCompileErrors(t *testing.T) {
	_, err := assemble("xyz\n{$none}\n{none}\n{DEF a {b}} {DEF b {$a}}\n80000000 $7fffffff\n{LABEL l} {LABEL l}\n{DEF a 1}\n}\n{label x}\n–4\n{! open\n#a")
	guest.ExpectErrors(t, err,
		"1:1 not a hexadecimal number", "2:1 unknown label 'none'", "3:1 unknown name 'none'", "4:20 'a' expands forever",
		"5:1 does not fit", "5:10 does not fit", "6:11 defined twice", "7:1 defined twice", "8:1 closes no macro",
		"9:1 unknown macro 'label'", "10:1 dash", "11:1 never closed", "12:1 not a hexadecimal number")
}

func TestLimits(t *testing.T) {
	chain := func(first string, levels int, next string) string {
		text := "{DEF m0 " + first + "}"
		for i := range levels {
			text += fmt.Sprintf("{DEF m%d "+next+"}", i+1, i)
		}
		return fmt.Sprintf("%s\n{m%d}", text, levels)
	}
	for text, want := range map[string]string{
		chain("1", 60, "{m%d} {m%[2]d}"):            "2:1 the limit is 1048576 cells",
		chain("", 60, "{m%d} {m%[2]d}"):             "2:1 macros expand too far",
		chain("1", 60, "{m%d}{m%[2]d}"):             "2:1 macros expand too far",
		chain("1", sourcery.MaxMacroDepth, "{m%d}"): "2:1 macros nest too deeply",
	} {
		_, err := assemble(text)
		guest.ExpectErrors(t, err, want)
	}
}

func TestDistantLabelIsWarnedOf(t *testing.T) {
	p, err := assemble("{$far} == 0 {$far} " + strings.Repeat("0 ", 0x400) + "{LABEL far}")
	if err != nil || len(p.Warnings) != 1 || p.Warnings[0].Pos.Column != 13 {
		t.Errorf("got %v, %v; want a warning for the operand only", p.Warnings, err)
	}
}

func TestDebuggerStopsAtLinesAndLabels(t *testing.T) {
	const text = "{$main}\n{LABEL count-down} << 1\n== 0 -1\n{LABEL main} << 2 << 3\n<< 4\n== 0 {$count-down}\n"
	guest.ExpectInGDB(t, guest.Program{Name: "t.sc", Text: text, Options: tools.Options{KeepLoops: true}},
		"break t.sc:4", "", "break count_down", "line 2",
		"run", `4\s+\{LABEL main`, "print pc", "= 6", "continue", `02\n.*4\s+\{LABEL main`, "print pc", "= 8",
		"next", `03\n5\s+<< 4`, "continue", `2\s+\{LABEL count`, "x/2xw &cells", `0x00000001\s+0x000000d0`,
		"set var stop_at = 3", "", "break stop", "", "continue", `01\n.*Breakpoint 3`, "print pc", "= 3")
}

func FuzzAssemble(f *testing.F) {
	f.Add("{$a} {DEF x ++ {$a} ${$a} {TEXT hi}} {! c} {LABEL a} {x} #-5 $$ff _${a}")
	f.Add("{DEF a {a}} { } {{ $ {LABEL")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := assemble(text)
		if err != nil {
			return
		}
		for _, debugger := range []bool{false, true} {
			if _, err := stage4.Compile(source.New("t.s4", []byte(p.Lower(debugger))), stage4.Linux); err != nil {
				t.Fatal(err)
			}
		}
	})
}
