package stage4_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools/internal/lang/stage4"
	"example.com/bootlab/tools/internal/lang/stage4/syntax"
)

func errorOf(text string, target stage4.Target) string {
	_, err := stage4.Compile(source.New("test.s4", []byte(text)), target)
	return fmt.Sprint(err)
}

// Each faulty line of the file carries its column and message after ";>".
func TestAllErrorsComeAtOnce(t *testing.T) {
	text := string(read(t, "testdata/errors.s4"))
	var want []string
	for n, line := range strings.Split(text, "\n") {
		for _, expected := range strings.Split(line, ";> ")[1:] {
			column, message, _ := strings.Cut(strings.TrimSpace(expected), " ")
			want = append(want, fmt.Sprintf("test.s4:%d:%s: error: %s", n+1, column, message))
		}
	}
	var got []string
	for line := range strings.SplitSeq(errorOf(text, stage4.Boot), "\n") {
		if strings.Contains(line, ": error: ") {
			got = append(got, line)
		}
	}
	for i := range max(len(got), len(want)) {
		if i >= min(len(got), len(want)) || !strings.HasPrefix(got[i], want[i]) {
			t.Fatalf("from error %d on, got\n%s\nwant\n%s", i+1, strings.Join(got[i:], "\n"), strings.Join(want[i:], "\n"))
		}
	}
}

func TestErrorShowsTheWrittenLineAtTheMarkedPosition(t *testing.T) {
	got := errorOf("#define LONG_NAME f\n#line 40 other.bl\n\n\tLONG_NAME(1, nope)\nfunction f\n#pin 7\n\nreturn x\n#line 0\nreturn y", stage4.Linux)
	const want = `other.bl:7:8: error: no variable named x; declare it with local or global
    return x
           ^
other.bl:41:15: error: no variable named nope; declare it with local or global
    	LONG_NAME(1, nope)
    	             ^
test.s4:10:8: error: no variable named y; declare it with local or global
    return y
           ^`
	if got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestIgnoredTextIsAWarning(t *testing.T) {
	warnings := compile(t, "global a\na = a + 1 + 2", stage4.Linux).Warnings
	if len(warnings) != 1 || !strings.HasPrefix(warnings[0].Error(), "test.s4:2:11: warning: a line has one operator at most") {
		t.Errorf("got %v", warnings)
	}
}

func numbered(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestLimits(t *testing.T) {
	dir := t.TempDir()
	include := func(name string) string { return "#include " + filepath.Join(dir, name) + "\n" }
	write(t, filepath.Join(dir, "self"), []byte(include("self")+include("self")))
	write(t, filepath.Join(dir, "0"), nil)
	for i := range 40 {
		write(t, filepath.Join(dir, fmt.Sprint(i+1)), []byte(strings.Repeat(include(fmt.Sprint(i)), 2)))
	}
	megabyte := strings.Repeat("x", 1<<20)
	for _, c := range []struct {
		text, want string
		target     stage4.Target
	}{
		{text: include("self"), want: "limit of 64; does"},
		{text: include("40"), want: "limit of 10000 includes"},
		{text: include("missing"), want: "cannot find"},
		{text: "#include " + os.TempDir(), want: "not a regular file"},
		{text: strings.Repeat("\n", syntax.MaxLines+1), want: "limit of 1000000 lines"},
		{text: "#define A " + megabyte + "\nstring" + strings.Repeat(" A", 1000), want: "limit of 64 MiB"},
		{text: "#define " + strings.Repeat("A", 65) + " 1", want: "limit of 64 characters"},
		{text: "syscall(" + strings.Repeat("1, ", 255) + "1)", want: "limit of 255 arguments"},
		{text: "global 0x40000000 a\nglobal b", want: "limit of 1024 MiB"},
		{text: strings.Repeat("?\n", 500), want: "limit of 100 errors"},
		{"global 600000 a", "of globals are 1", stage4.Boot},
		{"syscall(60, .a)\n:a\nstring " + megabyte[:520000], "bytes over the loader's limit of 500 KiB", stage4.Boot},
		{"function f\n" + numbered("local v%d\n", 9000), "do not fit the boot target's stack, by", stage4.Boot},
	} {
		got := errorOf(c.text, c.target)
		if !strings.Contains(got, c.want) {
			t.Errorf("%.40q: got %.200q, want %q", c.text, got, c.want)
		}
	}
}

func FuzzCompile(f *testing.F) {
	paths, _ := filepath.Glob("../../../testdata/cases/stage4/*.s4")
	for _, path := range append(paths, "testdata/errors.s4") {
		f.Add(string(read(f, path)))
	}
	f.Add("#define A a\n#line 3 x\nglobal 99999 a\n:l\nA*=f(~&a,.l)\nif *1a]~.f goto l\nfunction f\nlocal b\n:m\n*2b%=g(b)\ngoto m\nfunction g\nlocal c\nreturn c/3")
	f.Add("goto syscall\n:a\na()\n:b\nbyte 1\nfunction f\nsyscall()\nreturn .syscall")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "include") {
			return // it would read the host's files
		}
		for _, target := range []stage4.Target{stage4.Linux, stage4.Boot} {
			p, err := stage4.Compile(source.New("test.s4", []byte(text)), target)
			if err == nil && p.Assembly() == "" || err != nil && strings.Contains(err.Error(), "the compiler made") {
				t.Errorf("target %d: %v", target, err)
			}
		}
	})
}
