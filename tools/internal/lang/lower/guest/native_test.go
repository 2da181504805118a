package guest

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"example.com/bootlab/tools"
)

// The test runner covers the same files in the emulators and in QEMU.
func TestCasesAndExamplesNatively(t *testing.T) {
	if !hostRunsELF {
		t.Skip("the host is not x86-64 Linux")
	}
	for _, pattern := range []string{"stage4/*.s4", "sourcery/*.sc", "bl/*.basm", "s/*.s", "s/*.sbc"} {
		cases, _ := filepath.Glob("../../../../testdata/cases/" + pattern)
		examples, _ := filepath.Glob("../../../../../images/examples/" + pattern)
		if len(cases) == 0 {
			t.Errorf("there is no case %s", pattern)
		}
		for _, path := range append(cases, examples...) {
			beside := func(extension string) string {
				data, _ := os.ReadFile(strings.TrimSuffix(path, filepath.Ext(path)) + extension)
				return string(data)
			}
			t.Run(filepath.Base(path), func(t *testing.T) {
				status, _ := strconv.Atoi(strings.TrimSpace(beside(".status")))
				Native.Expect(t, Program{
					Name: filepath.Base(path), Text: beside(filepath.Ext(path)), Input: beside(".in"),
					Options: tools.Options{Args: strings.Fields(beside(".args"))},
				}, Result{beside(".out"), status})
			})
		}
	}
}
