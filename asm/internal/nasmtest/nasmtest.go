// Package nasmtest runs NASM for the tests that take it as their judge.
package nasmtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"example.com/bootlab/asm/source"
)

// Need skips the test unless NASM is installed.
func Need(t testing.TB) {
	t.Helper()
	if _, err := exec.LookPath("nasm"); err != nil {
		t.Skip("nasm is not installed")
	}
}

// Assemble returns the flat binary that NASM makes of text.
func Assemble(t testing.TB, text string, flags ...string) []byte {
	t.Helper()
	return AssembleFile(t, saved(t, text), flags...)
}

func saved(t testing.TB, text string) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "test.asm")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// Run returns NASM's output and messages, and tells whether it succeeded.
func Run(t testing.TB, text string, flags ...string) (code []byte, messages string, ok bool) {
	t.Helper()
	Need(t)
	path := saved(t, text)
	said, failure := exec.CommandContext(t.Context(), "nasm", append([]string{"-o", path + ".bin", path}, flags...)...).CombinedOutput()
	code, err := os.ReadFile(path + ".bin")
	return code, string(said), failure == nil && err == nil
}

// AssembleFile is like Assemble for a file.
func AssembleFile(t testing.TB, path string, flags ...string) []byte {
	t.Helper()
	Need(t)
	out := filepath.Join(t.TempDir(), "out.bin")
	cmd := exec.CommandContext(t.Context(), "nasm", append([]string{"-w-all", "-f", "bin", "-o", out, path}, flags...)...)
	if messages, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("nasm: %v\n%.8000s", err, withLines(messages))
	}
	code, err := os.ReadFile(out)
	if err != nil {
		t.Fatal(err)
	}
	return code
}

// withLines adds to each of NASM's messages the line that it is about.
func withLines(messages []byte) []byte {
	place := regexp.MustCompile(`(?m)^(.+):(\d+): .*$`)
	return place.ReplaceAllFunc(messages, func(message []byte) []byte {
		parts := place.FindSubmatch(message)
		number, _ := strconv.Atoi(string(parts[2]))
		file, err := source.Read(string(parts[1]))
		if err != nil {
			return message
		}
		return fmt.Appendf(nil, "%s: %s", message, file.Line(number))
	})
}

// Scale multiplies the number of cases in the seeded tests. BOOTLAB_TEST_SCALE sets it.
func Scale() int {
	n, _ := strconv.Atoi(os.Getenv("BOOTLAB_TEST_SCALE"))
	return max(n, 1)
}
