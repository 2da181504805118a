package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/diff"
)

// shownCommand is a `$ command` line of a console block, with the output under it.
type shownCommand struct {
	line            int
	command, output string
}

func manualPages(t *testing.T) []string {
	t.Helper()
	pages, err := filepath.Glob("../../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	return append(pages, "../../README.md")
}

func readPage(t *testing.T, page string) string {
	t.Helper()
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// TestManual runs the console blocks of each page in order, in one copy of
// images/examples. Standard output and standard error both count.
func TestManual(t *testing.T) {
	for _, page := range manualPages(t) {
		commands, err := shownCommands(readPage(t, page))
		if err != nil {
			t.Errorf("%s:%v", page, err)
		}
		if len(commands) == 0 {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			if err := os.CopyFS(folder, os.DirFS("../../images/examples")); err != nil {
				t.Fatal(err)
			}
			skipUnlessInstalled(t, commands)
			status := 0
			for _, shown := range commands {
				var got string
				got, status = runShown(t, folder, shown.command, status)
				if !sameOutput(page, got, shown.output) {
					t.Errorf("%s:%d: $ %s\n%s", page, shown.line, shown.command, diff.Diff("shown", []byte(shown.output), "printed", []byte(got)))
				}
			}
		})
	}
}

// sameOutput lets the addresses in a compiled kernel differ, since they depend on the compiler.
func sameOutput(page, got, shown string) bool {
	if filepath.Base(page) != "c-kernel.md" {
		return got == shown
	}
	address := regexp.MustCompile(`\b(0x)?(00)?10[[:xdigit:]]{4}\b`)
	return address.ReplaceAllString(got, "ADDRESS") == address.ReplaceAllString(shown, "ADDRESS")
}

// shownCommands parses console blocks. A command goes on in lines that start
// with "> ", if it ends in a backslash or has a here-document.
func shownCommands(page string) ([]shownCommand, error) {
	var commands []shownCommand
	inBlock, first := false, 0
	for i, line := range strings.Split(page, "\n") {
		switch {
		case !inBlock:
			inBlock, first = line == "```console", len(commands)
		case line == "```":
			inBlock = false
		case strings.HasPrefix(line, "$ "):
			commands = append(commands, shownCommand{line: i + 1, command: line[2:]})
		case len(commands) == first:
			return nil, fmt.Errorf("%d: a console block must start with `$ `", i+1)
		default:
			commands[len(commands)-1].addLine(line)
		}
	}
	return commands, nil
}

func (s *shownCommand) addLine(line string) {
	open := strings.HasSuffix(s.command, `\`)
	marker := regexp.MustCompile(`<<\s*['"]?(\w+)`).FindStringSubmatch(s.command)
	if marker != nil {
		open = open || !strings.HasSuffix(s.command, "\n"+marker[1])
	}
	if open && s.output == "" {
		s.command += "\n" + strings.TrimPrefix(strings.TrimPrefix(line, ">"), " ")
	} else {
		s.output += strings.TrimRight(line, " ") + "\n"
	}
}

func skipUnlessInstalled(t *testing.T, commands []shownCommand) {
	t.Helper()
	needs := map[string]string{
		"sh":               `^`,
		"qemu-system-i386": `qemu-system|bootlab compare|--against qemu`,
		"gdb":              `(^|\| )gdb |bootlab debug`,
		"gcc":              `^make `,
		"make":             `^make `,
		"nasm":             `(^|&& )nasm `,
		"mtools":           `^m(dir|type|copy) `,
		"fsck.fat":         `^fsck\.fat `,
	}
	makes := slices.ContainsFunc(commands, func(shown shownCommand) bool { return strings.HasPrefix(shown.command, "make ") })
	if makes && (runtime.GOOS != "linux" || runtime.GOARCH != "amd64") {
		t.Skip("the host's compiler makes no x86 ELF files")
	}
	for program, pattern := range needs {
		if _, err := exec.LookPath(program); err == nil {
			continue
		}
		for _, shown := range commands {
			if regexp.MustCompile(pattern).MatchString(shown.command) {
				t.Skip(program + " is not installed")
			}
		}
	}
}

// runShown runs a command with $? set to the last one's status. The output
// ends in a newline and has no trailing spaces, as a page would show it.
func runShown(t *testing.T, folder, command string, lastStatus int) (output string, status int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-c", fmt.Sprintf("(exit %d); %s", lastStatus, command))
	cmd.Dir, cmd.WaitDelay = folder, time.Second
	printed, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("$ %s: %v", command, err)
	}
	for line := range strings.Lines(string(printed)) {
		output += strings.TrimRight(line, " \n") + "\n"
	}
	return output, cmd.ProcessState.ExitCode()
}

func TestManualLinks(t *testing.T) {
	code := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`")
	link := regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
	for _, page := range manualPages(t) {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(readPage(t, page), ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s links to %s: %v", page, match[1], err)
			}
		}
	}
}
