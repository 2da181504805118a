package tools_test

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"example.com/bootlab/tools"
)

func folderWith(t *testing.T, files map[string]string) string {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "my tésts")
	if err := os.Mkdir(folder, 0o777); err != nil {
		t.Fatal(err)
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

// failuresIn runs a folder that must have count tests.
func failuresIn(t *testing.T, folder string, count int, options tools.TestOptions) string {
	t.Helper()
	results, err := tools.Test(t.Context(), []string{folder}, options)
	if err != nil || len(results) != count {
		t.Fatalf("%d results, want %d: %v", len(results), count, err)
	}
	var failures string
	for _, result := range results {
		failures += result.Failure
	}
	return failures
}

func exampleText(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("../images/examples/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTestFilesAsPeopleSaveThem(t *testing.T) {
	for name, save := range map[string]func(string) string{
		"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
		"byte-order mark":  func(s string) string { return "\ufeff" + s },
		"no final newline": func(s string) string { return strings.TrimSuffix(s, "\n") },
		"spaces and lines": func(s string) string { return "\n" + strings.ReplaceAll(s, "\n", " \t\n") + "\n\n" },
		"Windows-1252":     strings.NewReplacer("é", "\xe9").Replace,
		"UTF-16": func(s string) string {
			var data []byte
			for _, unit := range utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(s, "\n", "\r\n"))) {
				data = append(data, byte(unit), byte(unit>>8))
			}
			return string(data)
		},
	} {
		input := "tea\n"
		if name == "CRLF" || name == "UTF-16" || name == "byte-order mark" {
			input = save(input)
		}
		folder := folderWith(t, map[string]string{
			"NOTES.ASM": exampleText(t, "asm/notes.asm"), "NOTES.FLAGS": save("# é\n--cpu 8086\n--keys 'é '\n"), "NOTES.IN": input,
			"NOTES.OUT": save("Last note:\nNew note: é tea\nSaved.\n"), "NOTES.STATUS": save("0\n"),
			"talk.BOOTTEST": save("# é\nboot NOTES.ASM\ntype\t\"é<enter>\"\nscreen is\n| Last note:\n| New note: é\n| Saved.\n"),
			"add.s":         exampleText(t, "s/add.s"), "add.args": save("20\n22\n"), "add.out": save("42\n"),
		})
		failures := failuresIn(t, folder, 4, tools.TestOptions{})
		if failures != "" {
			t.Errorf("%s:\n%s", name, failures)
		}
	}
}

// debugconLoop says the bytes of list on port E9, once or for ever.
func debugconLoop(list, ending string) string {
	return fmt.Sprintf("org 0x7C00\nagain: mov si, text\nmov cx, end - text\nmov dx, 0xE9\nrep outsb\n%s\ntext: db %s\nend:\n"+
		"times 510 - ($ - $$) db 0\ndw 0xAA55\n", ending, list)
}

func TestOutputIsBounded(t *testing.T) {
	folder := folderWith(t, map[string]string{"flood.asm": debugconLoop(`"on and on and on and on"`, "jmp again"), "flood.out": ""})
	failures := failuresIn(t, folder, 1, tools.TestOptions{})
	if !strings.Contains(failures, "limit of 16 MiB") || len(failures) > 1000 {
		t.Errorf("got %.1000s", failures)
	}
}

func TestGuestTextStaysText(t *testing.T) {
	const shown = `</pre><script>]]>&amp;"\x1B[2J\x00\u009B\u202E`
	folder := folderWith(t, map[string]string{
		"say.asm":      debugconLoop("`</pre><script>]]>&amp;\"\\e[2J\\0\\u009B\\u202E\\n`", "cli\nhlt"),
		"say.debugcon": "plain\n",
		"say.boottest": "wait 'absent'\n",
		"a&b.asm":      printer("<script>"), "a&b.screen": "<script>",
	})
	var text, jsonText strings.Builder
	junitPath, htmlPath := filepath.Join(folder, "out", "r.xml"), filepath.Join(folder, "out", "r.html")
	failuresIn(t, folder, 3, tools.TestOptions{Stdout: &text})
	failuresIn(t, folder, 3, tools.TestOptions{Stdout: &jsonText, JSON: true, JUnit: junitPath, HTML: htmlPath, Cover: true})
	if strings.Count(text.String(), shown) != 2 {
		t.Errorf("the text report is %q", text.String())
	}

	var decoded struct {
		Passed, Failed int
		Tests          []struct {
			Outcome  string
			Failures []struct{ Expected, Actual string }
		}
		Coverage []struct{ Lines, Ran int }
	}
	if err := json.Unmarshal([]byte(jsonText.String()), &decoded); err != nil || decoded.Passed != 1 || decoded.Failed != 2 ||
		decoded.Tests[1].Outcome != "failed" || decoded.Tests[1].Failures[0].Actual != shown+"\n" || len(decoded.Coverage) != 2 {
		t.Errorf("%v in %s", err, jsonText.String())
	}

	var junit struct {
		Tests    int      `xml:"tests,attr"`
		Failed   int      `xml:"failures,attr"`
		Failures []string `xml:"testsuite>testcase>failure"`
	}
	data, _ := os.ReadFile(junitPath)
	if err := xml.Unmarshal(data, &junit); err != nil || junit.Tests != 3 || junit.Failed != 2 || !strings.Contains(junit.Failures[0], shown) {
		t.Errorf("%v in %s", err, data)
	}

	data, _ = os.ReadFile(htmlPath)
	page := string(data)
	if strings.Contains(page, "<script") || strings.Contains(page, "a&b") || strings.Count(page, html.EscapeString(shown)) != 2 {
		t.Errorf("the page is %s", page)
	}
}

func TestReportIsNotWrittenOverATest(t *testing.T) {
	folder := folderWith(t, map[string]string{"a.asm": printer("a"), "a.out": "a"})
	for _, name := range []string{"a.asm", "a.out", ""} {
		if _, err := tools.Test(t.Context(), []string{folder}, tools.TestOptions{HTML: filepath.Join(folder, name)}); !errors.Is(err, tools.ErrOption) {
			t.Errorf("--html %s: %v", name, err)
		}
	}
}

func TestCancelledRunUpdatesNothing(t *testing.T) {
	folder := folderWith(t, map[string]string{"a.asm": printer("new"), "a.out": "old"})
	ctx, cancel := context.WithCancel(t.Context())
	options := tools.TestOptions{Update: true, Wrap: func(_ string, run func() tools.TestResult) {
		run()
		cancel()
	}}
	_, err := tools.Test(ctx, []string{folder}, options)
	data, _ := os.ReadFile(filepath.Join(folder, "a.out"))
	if !errors.Is(err, context.Canceled) || string(data) != "old" {
		t.Errorf("%v, and the file holds %q", err, data)
	}
}

func TestClosedOutputEndsTheRun(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	_, err := tools.Test(t.Context(), []string{writeSmallTests(t, 3)}, tools.TestOptions{Stdout: writer, Verbose: true})
	if !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
