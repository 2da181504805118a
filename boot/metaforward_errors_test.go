package boot

import (
	"regexp"
	"strings"
	"testing"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
)

func TestMistakesInPrograms(t *testing.T) {
	const notNumber, misplaced = "not a number of one to four hex digits: ", " works only outside a function; is a ; missing?"
	const noAddress = "a keyword needs an address and then its code, as in `k0000 90c3"
	for program, want := range map[string]string{
		";":                      "line 1: no scope or function is open",
		":f|?|;|;|;":             "line 5: no scope or function is open",
		":":                      "line 1: no scope or function is open",
		"#||:f|.nope":            "line 4: unknown name nope",
		"!nope":                  "line 1: unknown name nope",
		":f|*v|.v":               "line 3: unknown name v",
		":f|.":                   "line 2: a name is missing",
		":f|n|j05|n|;":           "line 3: missing mark 0005",
		":f|m5|;|:g|J5|;":        "line 5: missing mark 0005",
		":f|jz0|m1|:":            "line 2: missing mark 0000",
		":f|m1|m01":              "line 3: mark 0001 is already set in this function",
		"|:f|>1":                 "line 2: this function is never ended",
		"q":                      "line 1: unknown keyword q",
		"_":                      "line 1: unknown keyword _",
		":f|tq":                  "line 2: unknown keyword tq",
		":f|swap":                "line 2: unknown keyword swap",
		":f|print":               "line 2: unexpected text: rint",
		">1 2":                   "line 1: unexpected text: 2",
		">":                      "line 1: a number is missing",
		">12345":                 "line 1: " + notNumber + "12345",
		":f|0x":                  "line 2: " + notNumber + "0x",
		"`kxyz c3":               "line 1: " + notNumber + "xyz",
		":f|'abc":                "line 2: machine code needs an even number of hex digits",
		"'9g":                    "line 1: not a hex digit: g",
		"`":                      "line 1: a keyword character is missing",
		"`. 0x909090|:t|.|;":     "line 1: " + noAddress,
		"#|`. 0x90":              "line 2: " + noAddress,
		"`k 0x0 c3|k|q":          "line 3: unknown keyword q",
		"`k0000":                 "line 1: the keyword has no code",
		"`kd7ff 90c3":            "line 1: code at D7FF would overwrite the compiler; use 0000",
		"`k1400 c3":              "line 1: code at 1400 would overwrite the compiler; use 0000",
		"`kffff 90c3":            "line 1: keyword code space is full",
		"`kd7ff c3|`l0 c3":       "line 2: keyword code space is full",
		"~700":                   "line 1: slot 0700 is past the last, 06FF",
		"?":                      "line 1: outside a function, ? needs segment:offset",
		"p":                      "line 1: p works only inside a function",
		"$1":                     "line 1: $1 works only inside a function",
		":f|:g":                  "line 2: :g" + misplaced,
		":f|!f":                  "line 2: !f" + misplaced,
		"~1|~2":                  "line 2: ~2" + misplaced,
		"~1|x":                   "line 2: x" + misplaced,
		"x":                      "line 1: slot 0001 is empty",
		":f|$6ff|;|!f":           "line 2: slot 06FF is empty (run from line 4)",
		"!hex":                   "line 1: stack underflow",
		"'5858":                  "line 1: stack underflow",
		":f|>1|>0|.div|;|!f":     "line 4: division by zero (run from line 6)",
		":f|>1|>0|.mod|;|!f":     "line 4: division by zero (run from line 6)",
		":f|m0|>1|j0|;|!f":       "line 3: stack overflow: more than 8192 values (run from line 6)",
		":f|~1|m0|>1|j0|;|!f":    "line 4: stack overflow: more than 8192 values (run from line 7)",
		":f|'90|.f|;|!f":         "line 3: calls nest more than 8192 deep (run from line 5)",
		"~1|$1|;|x":              "line 2: calls nest more than 8192 deep (run from line 4)",
		":f|>1|~1|n|;|!f":        "line 4: stack underflow (run from line 6)",
		"`k0 81c700f8 c3|:f|k":   "line 3: code space is full",
		":g|>71|*0|;|!g|?5000:0": "q\nerror: line 6: unknown keyword q",
	} {
		t.Run(program, func(t *testing.T) {
			if strings.HasPrefix(want, "line") {
				want = "error: " + want
			}
			runProgram(t, asLines(program+"|# never read")).expect(t, want+"\n", 1)
		})
	}
}

func TestEveryPopChecksTheStack(t *testing.T) {
	takeOne := strings.Fields("n p *0 [0 ]0 /0 jz0|m0 ?|; L|; w|; .load .print .hex")
	takeTwo := strings.Fields("/1 te tl tg sub .plus .sub .mul .div .mod .and .or .xor .shl .shr .swap .store")
	for first, lines := range map[string][]string{"'90": takeOne, ">1": takeTwo} {
		for _, line := range lines {
			t.Run(line, func(t *testing.T) {
				run := runProgram(t, inFunction(first+"|"+line))
				if !strings.HasPrefix(run.output, "error: line 3: stack underflow") || run.Status != 1 {
					t.Errorf("status %d, output %q", run.Status, run.output)
				}
			})
		}
	}
}

func TestLimitsNameThemselves(t *testing.T) {
	kilobyte := strings.Repeat("90", 1000)
	for want, program := range map[string]string{
		"line 63: code space is full":                               ":f|" + strings.Repeat("'"+kilobyte+"|", 70),
		"line 10230: code space is full":                            ":f|" + strings.Repeat(">1|", 11000),
		"line 48: keyword code space is full":                       strings.Repeat("`k0 "+kilobyte+"|", 50),
		"line 32: the space for strings and variables is full":      ":f|" + strings.Repeat(`"`+kilobyte+"|", 40),
		"line 515: name space is full":                              numberedLines(":%0250d|;|", 300),
		"line 258: scopes nest more than 256 deep":                  ":f|" + strings.Repeat("?|", 300),
		"line 4098: the function has more than 4096 marks":          ":f|" + numberedLines("m%x|", 5000),
		"line 8194: the function has more than 8192 jumps":          ":f|" + strings.Repeat("j0|", 9000),
		"line 1: the line is longer than 2048 characters":           "#" + strings.Repeat("x", 2048),
		"line 1: the name is longer than 255 characters":            ":" + strings.Repeat("x", 256),
		"line 11: texts run one another more than 16 deep":          ":f|>353f|*0|>3030|*2|>3a30|*4|'b030 a20600|;|!f|?5000:0",
		"line 2: the text has no zero byte before its segment ends": "'c606ffff41|?5000:ffff",
		"line 65535: unknown keyword q":                             strings.Repeat("|", 70000) + "q",
	} {
		t.Run(want, func(t *testing.T) {
			if run := runProgram(t, asLines(program)); !strings.HasSuffix(run.output, "error: "+want+"\n") || run.Status != 1 {
				t.Errorf("status %d, output %q", run.Status, run.output)
			}
		})
	}
}

// A text put on the disk by other means may end its lines in any way.
func TestLineNumbersWithAnyLineEnd(t *testing.T) {
	disk := append(sectorAndLanguage(t), "#\r\n\r\n#\r#\n\nq"...)
	runGuest(t, diskOf(t, disk, images.Floppy160K), "", emu.PCOptions{}).expect(t, "error: line 6: unknown keyword q\n", 1)
}

// answersTo types lines into the console and returns what it said, without prompts and echo.
func answersTo(t testing.TB, lines string) string {
	t.Helper()
	run := runGuest(t, consoleDisk(t), asLines(lines), emu.PCOptions{Model: emu.Model8086})
	if run.Reason != emu.Waiting {
		t.Fatalf("the console is gone: %+v", run)
	}
	return regexp.MustCompile(`(?m)^(>|\.\.\.) .*\n?`).ReplaceAllString(run.output, "")
}

func TestConsoleSurvivesMistakes(t *testing.T) {
	const unknown, underflow = "error: unknown keyword q\n", "error: stack underflow\n"
	for name, c := range map[string]struct{ lines, answers string }{
		"function dropped":    {":f|'a|q|!f", unknown + "error: unknown name f\n"},
		"older name is back":  {":f|'a|p|;|:f|'b|q|!f", unknown + "a\n"},
		"older slot is back":  {"~1|'a|p|;|~1|'b|q|x", unknown + "a\n"},
		"scopes and marks":    {":f|>1|?|w|m1|j2|q|:g|m1|'a|p|;|!g", unknown + "a\n"},
		"space is reused":     {":f|\"s|J0|m0|;|!f|!hex|!hex|:g|\"s|q|:g|\"s|J0|m0|;|!g|!hex|!hex", "100F\nFEFE\n" + unknown + "1021\nFEFC\n"},
		"values stay":         {">41|q|!hex", unknown + "0041\n"},
		"failed run empties":  {">1|:f|~1|>2|>0|.div|;|!f|!hex|>3|:g|~0|.hex|~1|n|;|!g", "error: division by zero\n" + underflow + "0003\n" + underflow},
		"deep recursion":      {":f|.f|;|!f|:g|>1|.hex|;|!g", "error: calls nest more than 8192 deep\n0001\n"},
		"runtime overwritten": {"`k0 1e07 b900f8 f3aa c3|:f|k|>1|!hex", "error: code space is full\n0001\n"},
		"keyword kept":        {"`k0 b82a0ecd10c3|`k0 zz|k", "error: not a hex digit: z\n*\n"},
		"backspace":           {"\b>12\b\b34|!hex", "0034\n"},
		"long line":           {strings.Repeat("q", 2100) + "|>1|!hex", "error: the line is longer than 2048 characters\n0001\n"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := answersTo(t, c.lines); got != c.answers {
				t.Errorf("answers %q\nwant    %q", got, c.answers)
			}
		})
	}
}

func TestConsolePrompts(t *testing.T) {
	run := runGuest(t, consoleDisk(t), asLines(":f|'a|p|;|!f"), emu.PCOptions{})
	run.expect(t, "> :f\n... 'a\n... p\n... ;\n> !f\na\n> ", 0)
}

// FuzzMetaForward checks that no text crashes the compiler or ends a run without
// a reason. Lines that bring machine code of their own could, so they are left out.
func FuzzMetaForward(f *testing.F) {
	for _, name := range programFiles(f) {
		f.Add(readText(f, name+".mf"))
	}
	f.Add(asLines(":f|?|w|L|m1|jz2|J1|:|~1|$1|\"a\" # b|;|x|@v"))
	f.Add(asLines(":f|~1|/ffff|>ffff|*ffff|.print|;|!f|?:|;"))
	machineCode := regexp.MustCompile("(?m)^[\x00- ]*(`|'[\x00- ]*[[:xdigit:]][\x00- ]*[[:xdigit:]]|\\?.*:).*$")
	message := regexp.MustCompile(`error: line \d+: .+\n$`)
	f.Fuzz(func(t *testing.T, program string) {
		text := strings.NewReplacer("\x00", "", "\r", "\n").Replace(string(appendCodePage437(nil, program)))
		text = machineCode.ReplaceAllString(text[:min(len(text), 4000)], "")
		disk := append(sectorAndLanguage(t), text+"\n"...)
		run := runGuest(t, disk, "", emu.PCOptions{Limits: emu.Limits{MaxSteps: 2_000_000}})
		switch {
		case run.Reason == emu.Exited && run.Status == 0:
		case run.Reason == emu.Exited && run.Status == 1 && message.MatchString(run.output):
		case run.Reason != emu.Exited && run.Reason != emu.Crashed && strings.ContainsAny(text, "!x"):
			// A function that runs may loop or wait for a key.
		default:
			t.Errorf("%+v", run)
		}
	})
}
