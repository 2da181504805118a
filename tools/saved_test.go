package tools_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"example.com/bootlab/tools"
)

func inUTF16(order binary.AppendByteOrder) func(string) string {
	return func(text string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"))) {
			data = order.AppendUint16(data, unit)
		}
		return string(data)
	}
}

// TestSourcesAsPeopleSaveThem runs an example of each language from files that
// differ only in how they were saved.
func TestSourcesAsPeopleSaveThem(t *testing.T) {
	for example, comment := range map[string]string{
		"asm/hello.asm": "; %", "metaforward/hello.mf": "# %", "stage4/factorial.s4": "; %",
		"sourcery/hello.sc": "{! % }", "bl/hanoi.basm": "// %", "s/add.s": "# %",
	} {
		data, err := os.ReadFile("../images/examples/" + example)
		if err != nil {
			t.Fatal(err)
		}
		run := func(name, text string) string {
			path := filepath.Join(t.TempDir(), name)
			if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
			program, err := tools.Build(path, tools.Options{})
			if err != nil {
				t.Fatalf("%s: %v", example, err)
			}
			var printed strings.Builder
			if _, err := tools.Run(t.Context(), program, tools.RunOptions{Stdout: &printed}); err != nil || printed.Len() == 0 {
				t.Fatalf("%s printed %q, with error %v", example, &printed, err)
			}
			return printed.String()
		}
		name, clean := filepath.Base(example), string(data)+strings.Replace(comment, "%", "a “café”", 1)+"\n"
		want := run(name, clean)
		for form, save := range map[string]func(string) string{
			"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
			"byte-order mark":  func(text string) string { return "\ufeff" + text },
			"UTF-16LE":         inUTF16(binary.LittleEndian),
			"UTF-16BE":         inUTF16(binary.BigEndian),
			"Windows-1252":     strings.NewReplacer("“", "\x93", "é", "\xe9", "”", "\x94").Replace,
			"no final newline": func(text string) string { return strings.TrimSuffix(text, "\n") },
			"blank lines":      func(text string) string { return text + "\n \t\n\n" },
			"trailing spaces":  strings.NewReplacer("\n", " \t\n").Replace,
			"other indents":    strings.NewReplacer("\n    ", "\n\t", "\n\t", "\n  ").Replace,
		} {
			got := run(name, save(clean))
			if got != want {
				t.Errorf("%s with %s prints %q, want %q", example, form, got, want)
			}
		}
		got := run("mon café "+strings.ToUpper(name), clean)
		if got != want {
			t.Errorf("%s under another name prints %q, want %q", example, got, want)
		}
	}
}
