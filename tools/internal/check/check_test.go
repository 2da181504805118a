package check

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
)

func assemble(t testing.TB, name, text string, defines ...string) *machine.Config {
	t.Helper()
	built, err := asm.Assemble(source.New(name, []byte(text)), asm.Options{Defines: defines, IncludeDirs: []string{"testdata"}})
	if err != nil {
		t.Fatal(err)
	}
	return boot(t, &program.Program{Image: built.Code, Debug: built.Debug})
}

func boot(t testing.TB, p *program.Program) *machine.Config {
	t.Helper()
	p.Target = lang.TargetBoot
	config := new(machine.Config)
	if err := config.Load(p); err != nil {
		t.Fatal(err)
	}
	return config
}

func read(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// expect checks that the findings are these, each as RULE:LINE.
func expect(t *testing.T, b *machine.Config, want ...string) *Report {
	t.Helper()
	report, err := Check(t.Context(), b, nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, f := range report.Findings {
		got = append(got, fmt.Sprintf("%s:%d", f.Rule, f.Line))
	}
	if !slices.Equal(got, want) {
		t.Errorf("findings %v, want %v\n%v", got, want, report)
	}
	return report
}

func TestEachCaseHasItsFindingUntilMended(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.asm")
	if len(paths) == 0 {
		t.Fatal("no cases")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text := read(t, path)
			before, after, _ := strings.Cut(text, "; finding ")
			want := fmt.Sprintf("%s:%d", strings.Fields(after)[0], strings.Count(before, "\n")+1)
			faulty, mended := assemble(t, path, text), assemble(t, path, text, "MENDED")
			faulty.Keys, mended.Keys = "x", "x"
			expect(t, faulty, want)
			report := expect(t, mended)
			if !report.Clean() {
				t.Errorf("mended, it is not clean:\n%v", report)
			}
			report, err := Check(t.Context(), faulty, strings.Fields(after)[:1])
			if err != nil || len(report.Findings) > 0 {
				t.Errorf("with its rule skipped: %v, %v", report, err)
			}
		})
	}
}

func TestFaultsThatPassInQEMU(t *testing.T) {
	for name, want := range map[string]string{
		"assumes-ds": "ds:8", "assumes-df": "direction:13", "assumes-cs": "entry:6", "code-in-bpb": "bpb:8", "dma-boundary": "dma:17", "sound": "",
	} {
		path := "../../testdata/faults/" + name + ".asm"
		expect(t, assemble(t, path, read(t, path)), strings.Fields(want)...)
	}
}

func TestOnlyPathsThatRanAreChecked(t *testing.T) {
	report := expect(t, assemble(t, "after-key.asm", read(t, "testdata/after-key.asm")))
	text := report.String()
	if !strings.Contains(text, "Only the paths that ran were checked, until the guest waited for input; --keys") {
		t.Error(text)
	}
}

func sector(t *testing.T, body string) *machine.Config {
	t.Helper()
	return assemble(t, "case.asm", "%include \"case.inc\"\nbegin\nzero ds, es, ss\n"+strings.ReplaceAll(body, " / ", "\n")+"\nfinish\nsignature\n")
}

func TestOldestCPU(t *testing.T) {
	for body, want := range map[string]string{
		"shl ax, 1":                    "8086",
		"jmp print / bswap eax":        "8086",
		"push 0":                       "186",
		"smsw bx":                      "286",
		"push 0 / xor eax, eax / popa": "386",
		"bswap ebx":                    "486",
		"cmovz ax, ax":                 "686",
		// The second round runs pusha where the first ran nop.
		"mov cx, 2 / again: nop / mov byte [again], 0x60 / loop again": "186",
	} {
		report := expect(t, sector(t, body+" / mov al, 'k'"))
		if report.CPU != want || (report.Needs == nil) != (want == "8086") {
			t.Errorf("%s: CPU %s for %v, want %s", body, report.CPU, report.Needs, want)
		}
	}
}

func TestSoundCodeMayNoticeItsMachine(t *testing.T) {
	expect(t, sector(t, "again: mov ax, 0x0201 / mov bx, 0x8000 / mov cx, 1 / mov dh, 0 / int 0x13 / jc again / mov al, dl / or al, 'a'"))
	// It seeds with the time stamp, which a second read changes.
	expect(t, sector(t, "again: mov ax, 0x0201 / mov bx, 0x8000 / mov cx, 1 / mov dh, 0 / int 0x13 / jc again / rdtsc"))
}

func TestACrashIsNotClean(t *testing.T) {
	report := expect(t, sector(t, "jmp 0x1000:0"))
	if report.Clean() || !strings.Contains(report.String(), "never loaded") {
		t.Error(report)
	}
	// The cause of this one is a finding.
	expect(t, sector(t, "mov ax, 0x0202 / mov bx, 0xFE00 / mov cx, 2 / mov dh, 0 / int 0x13 / jmp bx"), "dma:8")
}

func TestAParameterBlockMayBeRead(t *testing.T) {
	const block = "org 0x7C00\njmp short start\nnop\ndb 'OEM NAME'\ndw 512\ndb 1\ndw 1\ndb 2\ndw 112, 720\ndb 0xFD\ndw 2, 9, 2, 0\n%s\n" +
		"start: xor ax, ax\nmov ds, ax\nmov al, [0x7C18]\nout 0xE9, al\ncli\nhlt\ntimes 510-($-$$) db 0\ndw 0xAA55\n"
	expect(t, assemble(t, "long.asm", fmt.Sprintf(block, "times 8 db 0\ndb 0x29\ntimes 23 db ' '")))
	expect(t, assemble(t, "short.asm", fmt.Sprintf(block, "")), "bpb:13")
}

// Whatever a sector holds, its check ends with a report.
func TestRandomSectors(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for range 10 {
		b := boot(t, &program.Program{Image: make([]byte, 512)})
		b.MaxSteps = 3000
		_, _ = random.Read(b.Program.Image)
		copy(b.Program.Image[510:], "\x55\xAA")
		if report, err := Check(t.Context(), b, nil); err != nil || report.CPU == "" {
			t.Errorf("%X: %v, %v", b.Program.Image, report, err)
		}
	}
}

func BenchmarkSector(b *testing.B) {
	for _, name := range []string{"sound", "assumes-ds"} {
		config := assemble(b, name, read(b, "../../testdata/faults/"+name+".asm"))
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Check(b.Context(), config, nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func tags(report *Report) (tags []string) {
	for _, note := range report.Notes {
		tags = append(tags, note.Tag)
	}
	return tags
}

func TestAFailingGuestGetsItsNoteAndNoFindings(t *testing.T) {
	// As a hard disk, or with another DS, it would print something else.
	report := expect(t, sector(t, "mov ax, 0x0201 / mov bx, 0x8000 / mov cx, 30 / mov dh, 0 / int 0x13 / mov al, 'k' / sbb al, 0"))
	if !report.Failing || !slices.Equal(tags(report), []string{"disk-error"}) {
		t.Error(report)
	}
}

func TestNotesOnRealMachines(t *testing.T) {
	const packet = "mov si, packet / mov ah, 0x42 / int 0x13 / mov al, 'k' / jmp print / packet: dw 24, 1, %s / dq 0, 0x9000"
	const partition = "times 0x1BE - ($ - $$) db 0 / db 0x80, 0, 2, 0, 1, 0, 2, 0 / dd 1, 1 / times 48 db 0"
	for body, want := range map[string][]string{
		fmt.Sprintf(packet, "0xFFFF, 0xFFFF"):                                    {"flat-buffer", "no-partition-table"},
		fmt.Sprintf(packet, "0x9000, 0"):                                         {"no-partition-table"},
		"mov al, 'k' / out 0xE9, al / cli / hlt / %define finish / " + partition: nil,
	} {
		config := sector(t, body)
		config.Drives[0].Drive = emu.DriveHardDisk
		report := expect(t, config)
		if !slices.Equal(tags(report), want) || !report.Clean() {
			t.Errorf("%s: %v", body, report)
		}
	}
}

func TestFindingsThatConcernMoreMachinesComeFirst(t *testing.T) {
	const text = "org 0x7C00\nmov si, text\nlodsb\nlodsb\ntimes 20 nop\nout 0xE9, al\ncli\nhlt\ntext: db 'ok'\ntimes 510-($-$$) db 0\ndw 0xAA55\n"
	report, err := Check(t.Context(), assemble(t, "three.asm", text), nil)
	if err != nil {
		t.Fatal(err)
	}
	var order []string
	for _, f := range report.Findings {
		order = append(order, f.Rule)
	}
	if !slices.Equal(order, []string{"ds", "direction", "bpb"}) || !strings.Contains(report.Findings[2].Message, "only for USB sticks") {
		t.Error(report)
	}
}
