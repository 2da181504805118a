package asm_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
)

// doubling returns definitions in which each level uses the one below it twice.
func doubling(level string) string {
	var text strings.Builder
	for i := range 60 {
		fmt.Fprintf(&text, level+"\n", i+1, i)
	}
	return text.String()
}

func TestLimitsAreNamed(t *testing.T) {
	for _, c := range []struct{ name, text, limit string }{
		{"times", "times 1<<40 db 0", "256 MiB"},
		{"times with a label", "a: times 1<<40 dw a", "256 MiB"},
		{"times with a jump", "times 1<<40 jmp $", "limit of"},
		{"jumps in all", "%rep 1000\ntimes 400000 jmp $\n%endrep", "limit of 500000"},
		{"resb", "resq 1<<62", "256 MiB"},
		{"dup", "db 1<<20 dup (1<<20 dup (0))", "256 MiB"},
		{"align", "db 0\nalign 1<<40", "256 MiB"},
		{"section", "db 0\nsection far start=1<<40\ndb 0", "256 MiB"},
		{"include", `%include "self.asm"`, "limit of 100"},
		{"rep", "%rep 1<<40\n%endrep", "tokens"},
		{"rep with code", "%rep 1<<40\nnop\n%endrep", "tokens"},
		{"doubling define", doubling("%%define m%d m%d+m%[2]d") + "db m60", "tokens"},
		{"doubling xdefine", "%define m 1\n%rep 99\n%xdefine m m+m\n%endrep", "tokens"},
		{"doubling macro", doubling("%%macro m%d 0\nm%d\nm%[2]d\n%%endmacro") + "%macro m0 0\n%endmacro\nm60", "tokens"},
		{"doubling string", "%define s 'ab'\n%rep 99\n%strcat s s, s\n%endrep", "16 MiB"},
		{"recursion", "%rmacro m 0\nm\n%endmacro\nm", "limit of 1000"},
		{"parentheses", "db " + strings.Repeat("(", 1<<20), "limit of 10000"},
		{"sections", "%assign i 0\n%rep 2000\nsection s%[i]\n%assign i i+1\n%endrep", "limit of 1000"},
	} {
		t.Run(c.name, func(t *testing.T) {
			files := fstest.MapFS{"self.asm": {Data: []byte(c.text)}}
			_, err := asm.Assemble(source.New("self.asm", []byte(c.text)), asm.Options{FS: files})
			if err == nil || !strings.Contains(err.Error(), c.limit) {
				t.Errorf("got %.300v, want a message with %q", err, c.limit)
			}
		})
	}
}

func fuzzSources(f *testing.F, formats []string, archives ...string) {
	for _, c := range readCases(f, archives...) {
		text, _, _ := bytes.Cut(c.Data, []byte(";="))
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		files := fstest.MapFS{"a": {Data: text}}
		options := asm.Options{FS: files, Listing: len(text)%2 == 0, DebugLines: true, Format: formats[len(text)%len(formats)]}
		program, err := asm.Assemble(source.New("a", text), options)
		if (program == nil) == (err == nil) || err != nil && err.Error() == "" {
			t.Errorf("got program %v and error %q", program, err)
		}
	})
}

func FuzzAssemble(f *testing.F)   { fuzzSources(f, []string{"bin"}, "syntax", "errors", "options") }
func FuzzPreprocess(f *testing.F) { fuzzSources(f, []string{"bin"}, "preprocessor") }
func FuzzObjects(f *testing.F)    { fuzzSources(f, []string{"elf32", "elf64"}, "objects") }
