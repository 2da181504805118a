package s_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/tools"
	"example.com/bootlab/tools/internal/lang/lower/guest"
	"example.com/bootlab/tools/internal/lang/s"
)

// bytecode returns the magic and then the bytes that text spells.
func bytecode(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll("0005C0DE"+text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func decode(t *testing.T, data []byte) *s.Program {
	t.Helper()
	p, err := s.Decode("t.sbc", data)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func expectBytes(t *testing.T, p *s.Program, version s.Version, want []byte) {
	t.Helper()
	got, err := p.Encode(version)
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("version %d: got % X, %v\nwant % X", version, got, err, want)
	}
}

// The original toolchain wrote the .sbc files here.
const cases = "../../../testdata/cases/s/"

func TestBytecodeIsTheOriginals(t *testing.T) {
	original := read(t, cases+"compiled.sbc")
	for _, text := range []string{string(read(t, cases+"multiply.s")), decode(t, original).Disassemble()} {
		p, err := parse(text)
		if err != nil {
			t.Fatal(err)
		}
		expectBytes(t, p, s.Version3, original)
	}
}

func TestSnapshotIsTheOriginals(t *testing.T) {
	guest.Each(t, func(t *testing.T, m guest.Machine) {
		path := filepath.Join(t.TempDir(), "state.sbc")
		options := tools.Options{Args: []string{"30", "20"}, Steps: new(uint64(700)), Snapshot: path}
		m.Expect(t, guest.Program{Name: "t.s", Text: string(read(t, cases+"multiply.s")), Options: options}, guest.Result{})
		got, want := read(t, path), read(t, cases+"snapshot.sbc")
		if !bytes.Equal(got, want) {
			t.Errorf("got % X\nwant % X", got, want)
		}
	})
}

// The layout in the original document's figure: a header, VAR and JMP, instructions, and EXTRA.
func TestVersions(t *testing.T) {
	const (
		data  = "05 0000 0007  06 0000 0002"
		code  = "01 0000 0064  04 %s 0003  07 8001 0000  01 8001 0002  07 0000 8001"
		extra = "CAFE 3B20"
	)
	body := func(letter string) string { return data + strings.Replace(code, "%s", letter, 1) + extra }
	one, three := bytecode(t, "0001 0001 00000002 00000005"+body("0002")), bytecode(t, "0003 0000 0002 0005"+body("0001"))
	for _, file := range [][]byte{
		one, three, bytecode(t, "0001 0000 00000002 00000005"+body("0002")), bytecode(t, "0002 0000 0002 0005"+body("0001")),
		bytecode(t, "0003 0009 0003 0005 63 0000 0000"+body("0001")),
	} {
		p := decode(t, file)
		expectBytes(t, p, s.Version1, one)
		expectBytes(t, p, s.Version3, three)
		text := p.Disassemble()
		if !strings.Contains(text, "goto B3") {
			t.Errorf("no jump to B3 in\n%s", text)
		}
		path := filepath.Join(t.TempDir(), "state.sbc")
		guest.Linux.Expect(t, guest.Program{Name: "t.sbc", Text: string(file), Options: tools.Options{Snapshot: path}}, guest.Result{Output: "9\n"})
		snapshot := read(t, path)
		if !bytes.HasSuffix(snapshot, three[22:]) {
			t.Errorf("the snapshot % X has lost EXEC or EXTRA", snapshot)
		}
	}
}

// Each runs as it is, and again from its disassembly.
func TestBytecodeThatNoSourceGives(t *testing.T) {
	for name, test := range map[string]struct{ bytes, output string }{
		"no sections":             {"0003 0000 0000 0000", "0\n"},
		"a jump without a TAG":    {"0003 0000 0000 0004 05 8001 0003  01 0000 0002  02 8001 0001  03 8001 0002", "6\n"},
		"a jump past the end":     {"0003 0000 0000 0003 04 0004 0001  06 0000 0004  01 0000 0001", "0\n"},
		"a jump to a second TAG":  {"0003 0000 0000 0005 06 0000 0004  04 0000 0001  01 0000 0001  04 0000 0000  01 0000 0002", "2\n"},
		"a TAG beyond E":          {"0003 0000 0000 0004 06 0000 0003  01 0000 0001  04 0009 0001  01 0000 0002", "2\n"},
		"an unknown opcode":       {"0003 0001 0000 0004 06 0000 0003  01 0000 0001  2A 8000 FFFF  01 0000 0002", "2\n"},
		"a state that has halted": {"0003 0000 0002 0001 05 0000 0005  06 0000 0000  01 0000 0001", "5\n"},
		"a state without a JMP":   {"0003 0000 0001 0001 05 0000 0005  01 0000 0001", "6\n"},
	} {
		t.Run(name, func(t *testing.T) {
			data := bytecode(t, test.bytes)
			guest.Linux.Expect(t, guest.Program{Name: "t.sbc", Text: string(data)}, guest.Result{Output: test.output})
			guest.Linux.Expect(t, guest.Program{Name: "t.s", Text: decode(t, data).Disassemble()}, guest.Result{Output: test.output})
		})
	}
}

func TestBadBytecode(t *testing.T) {
	for text, want := range map[string]string{
		"0003":                             "cut short",
		"0001 0001 0000 0000":              "cut short",
		"0001 0001 FFFFFFFF FFFFFFFF":      "counts 8589934590 instructions, and 0 follow",
		"0004 0000 0000 0000":              "version 4.0",
		"0003 0000 0000 0001 08 0000 0000": "instruction 1 of EXEC has opcode 8",
		"0003 0000 0000 0001 07 0000 8000": "reserved",
		"0003 0000 0001 0000 01 0000 0001": "only VAR and JMP",
	} {
		_, err := s.Decode("t.sbc", bytecode(t, text))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestOnlyVersion1HoldsLongPrograms(t *testing.T) {
	p, err := parse(strings.Repeat("y <- 1|", 65536))
	if err != nil {
		t.Fatal(err)
	}
	_, err = p.Encode(s.Version3)
	if err == nil || !strings.Contains(err.Error(), "sbc1") {
		t.Errorf("got %v", err)
	}
	data, err := p.Encode(s.Version1)
	if err != nil || len(data) != 16+5*65536 {
		t.Errorf("got %d bytes, %v", len(data), err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(read(f, cases+"snapshot.sbc"))
	f.Add(bytecode(f, "0001 0007 00000001 00000002 06 0000 0002  04 0000 0000  63 0000 0000  FF"))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := s.Decode("t.sbc", data)
		if err != nil {
			return
		}
		rewritten, err := p.Encode(s.Version1)
		if err != nil {
			t.Fatal(err)
		}
		expectBytes(t, decode(t, rewritten), s.Version1, rewritten)
		again, err := s.Parse(source.New("t.s", []byte(p.Disassemble())))
		if err != nil || len(again.Warnings) > 0 {
			t.Fatalf("the disassembly is not clean: %v\n%s", err, p.Disassemble())
		}
		checkLowers(t, p)
	})
}
