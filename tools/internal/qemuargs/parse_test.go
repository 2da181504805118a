package qemuargs

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"example.com/bootlab/tools/internal/machine"
)

func TestTheManualListsEveryOption(t *testing.T) {
	page, err := os.ReadFile("../../../docs/qemu.md")
	if err != nil {
		t.Fatal(err)
	}
	p := &parser{Command: Command{Config: &machine.Config{}}, session: &machine.Session{}}
	for _, o := range p.options() {
		for name := range strings.FieldsSeq(o.names) {
			if !regexp.MustCompile("`-" + name + "[` ]").Match(page) {
				t.Errorf("docs/qemu.md does not have -%s", name)
			}
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]uint64{
		"128": 128 << 20, "1g": 1 << 30, "1.5G": 3 << 29, "64MB": 64 << 20, "4097k": 4104 << 10, "2097152B": 2 << 20,
		"": 0, "0": 0, "-1": 0, "NaN": 0, "1MM": 0, "1Q": 0,
	} {
		if got, err := parseSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q is %d (%v), want %d", text, got, err, want)
		}
	}
}

// Any command line gives a description or an error. Files are named only within a folder of the test's own.
func FuzzParse(f *testing.F) {
	f.Add("-drive file=disk,if=none,id=a -device ide-hd,drive=a,bus=ide.1,unit=1,bootindex=0 -boot order=dc,once=a")
	f.Add("disk -chardev socket,id=a,port=1,server,nowait -mon a -serial mon:telnet::2,server -gdb tcp::3 -d int,x")
	f.Add("-fda disk -m size=1G -smp 2,cores=2 -M q35,acpi=off -rtc base=2001-1-1 --keys=a -device isa-serial,index=1")
	f.Chdir(f.TempDir())
	if err := os.WriteFile("disk", make([]byte, 512), 0o666); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, line string) {
		command, err := Parse(strings.Split(strings.ReplaceAll(line, "/", "_"), " "), "test")
		if err == nil && command.Answer == "" && command.Config.Program == nil {
			t.Error("there is no program")
		}
	})
}
