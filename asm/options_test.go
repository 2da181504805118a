package asm_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/internal/nasmtest"
	"example.com/bootlab/asm/source"
)

func flagsOf(text []byte) []string {
	first, _, _ := strings.Cut(string(text), "\n")
	return strings.Fields(first[1:])
}

func optionsFor(flags []string) (options asm.Options) {
	for _, flag := range flags {
		switch flag[:2] {
		case "-O":
			options.Unoptimized, options.MinimallyOptimized = flag == "-O0", flag == "-O1"
		case "-f":
			options.Format = flag[2:]
		default:
			options.Warnings = append(options.Warnings, flag[2:])
		}
	}
	return options
}

func announcedOutcome(t *testing.T, text []byte) string {
	t.Helper()
	_, classes, _ := strings.Cut(string(text), ";! ")
	return outcome(announcedBytes(t, text), classes != "fails\n", "[-w+"+strings.Join(strings.Fields(classes), "] [-w+")+"]")
}

// outcome describes an assembly by its bytes and the classes that its messages name.
func outcome(code []byte, ok bool, messages string) string {
	if !ok {
		return "fails"
	}
	var classes []string
	for _, match := range regexp.MustCompile(`\[-w\+(?:error=)?([a-z-]+)\]`).FindAllStringSubmatch(messages, -1) {
		classes = append(classes, match[1])
	}
	slices.Sort(classes)
	return fmt.Sprintf("% x, warnings %v", code, slices.Compact(classes))
}

func TestOptionsAndWarnings(t *testing.T) {
	for _, c := range readCases(t, "options") {
		options := optionsFor(flagsOf(c.Data))
		program, err := asm.Assemble(source.New(c.Name, c.Data), options)
		got := "fails"
		if err == nil {
			options.Warnings = append(options.Warnings, "+error") // so that messages name their class
			_, err := asm.Assemble(source.New(c.Name, c.Data), options)
			got = outcome(program.Code, true, fmt.Sprint(err))
		}
		if want := announcedOutcome(t, c.Data); got != want {
			t.Errorf("%s: got %s\nwant %s\n%v", c.Name, got, want, err)
		}
	}
}

func TestAnnouncedOutcomesAreNASMs(t *testing.T) {
	t.Parallel()
	for _, c := range readCases(t, "options") {
		code, messages, ok := nasmtest.Run(t, string(c.Data), flagsOf(c.Data)...)
		if got, want := outcome(code, ok, messages), announcedOutcome(t, c.Data); got != want {
			t.Errorf("%s: NASM gives %s\nwant %s\n%s", c.Name, got, want, messages)
		}
	}
}

func TestOtherBytesThanNASMsGetAWarning(t *testing.T) {
	for _, text := range []string{"dd 1.1e10", "db __?utf16be?__(`\\U0001abcd`)", "db 1 <=> 2", "pextrw eax, xmm0, byte 1"} {
		program := assemble(t, text, asm.Options{})
		if len(program.Warnings) != 1 || !strings.Contains(program.Warnings[0].Message, "NASM") {
			t.Errorf("%s: got the warnings %v", text, program.Warnings)
		}
	}
}

func TestUncheckedWarningClassIsRefused(t *testing.T) {
	_, err := asm.Assemble(source.New("a", nil), asm.Options{Warnings: []string{"+error=phase"}})
	if err == nil || !strings.Contains(err.Error(), "phase is not supported") {
		t.Errorf("got %v", err)
	}
}

func TestPreprocessedTextGivesTheSameBytes(t *testing.T) {
	for _, c := range readCases(t, "syntax", "preprocessor") {
		result, err := asm.Preprocess(source.New("test.asm", c.Data), asm.Options{})
		if err != nil {
			t.Fatal(err)
		}
		program, err := asm.Assemble(source.New("test.asm", []byte(result.Text)), asm.Options{})
		if err != nil || !bytes.Equal(program.Code, announcedBytes(t, c.Data)) {
			t.Errorf("%s: other bytes, or the error %v, from:\n%s", c.Name, err, result.Text)
		}
	}
}

func TestPreprocessAssemblesNothing(t *testing.T) {
	files := fstest.MapFS{"a.inc": {Data: []byte("%define N 3\n")}}
	const text = "%include 'a.inc'\n%include 'made.inc'\n%depend 'tool'\n  frobnicate N, nowhere\n\ndb nowhere\nincbin 'made.bin'\n"
	result, err := asm.Preprocess(source.New("main.asm", []byte(text)), asm.Options{FS: files, AssumeGenerated: true})
	if err != nil {
		t.Fatal(err)
	}
	if want := "%line 4+1 main.asm\n frobnicate 3, nowhere\n\ndb nowhere\nincbin 'made.bin'\n"; result.Text != want {
		t.Errorf("got:\n%s", result.Text)
	}
	if !slices.Equal(result.Dependencies, []string{"a.inc", "made.inc", "tool", "made.bin"}) {
		t.Errorf("got the dependencies %v", result.Dependencies)
	}
}
