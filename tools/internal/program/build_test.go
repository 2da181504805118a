package program

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func saveAs(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestLinesAreWhereTheCodeRuns(t *testing.T) {
	const text = "org %#x\nhlt\ntimes 510-($-$$) db 0\ndw 0xAA55\n"
	for _, c := range []struct {
		origin, address uint64
		kernel          bool
	}{{0x7C00, 0x7C00, false}, {0, 0x7C00, false}, {0x600, 0x600, false}, {0, 0x10000, true}} {
		path, options := saveAs(t, "a.asm", fmt.Sprintf(text, c.origin)), Options{}
		if c.kernel {
			path, options.Kernel = "", path
		}
		program, err := Build(path, options)
		if err != nil {
			t.Fatal(err)
		}
		pos, _ := program.Debug.PosAt(c.address)
		if pos.Line != 2 {
			t.Errorf("%+v: the address is on line %d", c, pos.Line)
		}
	}
}

func TestImagesAreKeptAsTheyAre(t *testing.T) {
	sector := "\xEB\xFE" + strings.Repeat("\x00", 508) + "\x55\xAA"
	for name, c := range map[string]struct {
		data     string
		warnings int
	}{"a.img": {sector, 0}, "odd.img": {sector + "abc", 1}, "misnamed.asm": {sector, 0}} {
		program, err := Build(saveAs(t, name, c.data), Options{})
		if err != nil || !program.Verbatim || string(program.Image) != c.data || len(program.Warnings) != c.warnings {
			t.Errorf("%s: error %v, program %+v", name, err, program)
		}
	}
}
