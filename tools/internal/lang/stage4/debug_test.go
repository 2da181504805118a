package stage4_test

import (
	"bytes"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/boot"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/lang/stage4"
)

const debugged = `global total
main()
function main
	local i
	i = 5
	total = factorial(i)
	:loop
		total += twice(i)
		i -= 1
		if i > 0 goto loop
	syscall(60, total)
function factorial
	argument n
	local m
	if n == 3 goto deep
	m = n - 1
	n *= factorial(m)
	return n
	:deep
	return 6
function twice
	argument x
	x += x
	return x
`

func TestGDBFollowsTheSource(t *testing.T) {
	needNativeHost(t)
	dir := t.TempDir()
	write(t, filepath.Join(dir, "test.s4"), []byte(debugged))
	write(t, filepath.Join(dir, "program"), compile(t, debugged, stage4.Linux).Code)
	args, pattern := []string{"-nx", "-batch", "program"}, "(?s)"
	for _, step := range [][2]string{
		{"break main", "line 5"},
		{"break test.s4:20", "line 20"},
		{"run", `main \(\) at test.s4:5`},
		{"next", `6\s+total = factorial`},
		{"print i", "= 5"},
		{"continue", `factorial \(n=3\) at test.s4:20`},
		{"backtrace", `#1 [^\n]*factorial \(n=4\) at test.s4:17\n#2 [^\n]*\(n=5\)[^\n]*\n#3 [^\n]*main \(\) at test.s4:6`},
		{"up", ""},
		{"print m", "= 3"},
		{"break loop", "line 8"},
		{"continue", `8\s+total \+= twice`},
		{"print total", "= 120"},
		{"next", `9\s+i -= 1`},
		{"delete", ""},
		{"break twice", "locations"},
		{"continue", `twice \(x=4\) at test.s4:23`},
		{"backtrace", `#1 [^\n]*main \(\) at test.s4:8`},
		{"next", `24\s+return x`},
		{"print x", "= 8"},
		{"delete", ""},
		{"continue", "exited with code 0226"},
	} {
		args, pattern = append(args, "-ex", step[0]), pattern+step[1]+".*"
	}
	got := execute(t, dir, "", need(t, "gdb"), args...).output
	if !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("gdb said:\n%s", got)
	}
}

func TestBootCodeKnowsItsLines(t *testing.T) {
	p := compile(t, debugged, stage4.Boot)
	var got []int
	for _, line := range p.Debug.Lines {
		if line.Addr < boot.KernelAddress || line.Addr+line.Size > boot.KernelAddress+uint64(len(p.Code)) || line.Pos.File != "test.s4" {
			t.Errorf("%+v is not in the program", line)
		}
		got = append(got, line.Pos.Line)
	}
	want := []int{2, 3, 5, 6, 8, 9, 10, 11, 12, 15, 16, 17, 18, 20, 21, 23, 24}
	if !slices.Equal(got, want) {
		t.Errorf("lines %v have code, want %v", got, want)
	}
}

// NASM also confirms that boot code has only 8086 instructions.
func TestAssemblyGivesTheSameBytes(t *testing.T) {
	nasm, dir := need(t, "nasm"), t.TempDir()
	generated, _ := generateProgram(1, true, false)
	severalSegments := withShow("local a\n:top\n" + numbered("if a == %d goto top\n", 2000))
	for _, text := range []string{debugged, generated, severalSegments} {
		for _, target := range []stage4.Target{stage4.Linux, stage4.Boot} {
			p := compile(t, text, target)
			write(t, filepath.Join(dir, "test.asm"), []byte(p.Assembly()))
			result := execute(t, dir, "", nasm, "test.asm", "-o", "test.bin")
			if result.status != 0 {
				t.Fatalf("%.1000s", result.output)
			}
			want, got := p.Code, read(t, filepath.Join(dir, "test.bin"))
			if target == stage4.Linux {
				want = want[images.ELFCodeOffset:][:len(got)]
			}
			if len(got) == 0 || !bytes.Equal(got, want) {
				t.Errorf("target %d: NASM makes other bytes of %.30q", target, strings.TrimSpace(text))
			}
		}
	}
}
