package tools_test

import (
	"strings"
	"testing"

	"example.com/bootlab/tools"
)

// The scripts that pass are in testdata/cases/scripts. Here each command is shown to be able to fail.
func TestScriptFailures(t *testing.T) {
	const (
		notes = "boot ../images/examples/asm/notes.asm\n"
		files = "boot ../images/examples/asm/notes.asm --add ../images/examples/asm/hello.out=DOCS/A.TXT\n"
		shell = "boot testdata/cases/scripts/shell.asm\n"
		echo  = "boot testdata/cases/scripts/echo.asm\n"
		paint = "boot testdata/cases/scripts/paint.asm\n"
		crash = "boot testdata/faults/unloaded.asm\n"
		noEOI = "boot testdata/stuck-keyboard.asm\n"
		paged = "boot testdata/paged.asm\n"
	)
	for _, c := range []struct{ script, failure string }{
		{notes + `wait "Old"`, `script:2: "Old" did not appear: the guest waits for input` + "\n| Last note:\n| New note:\n"},
		{notes + "wait 'New'\nwait 'Last'", "it was there before the last input or match"},
		{notes + "wait rest\ntype x\nwait 'New'", "it was there before the last input or match"},
		{notes + "wait rest\ntype x\nwait screen 'New'", ""},
		{notes + "wait serial 'New'", "did not appear"},
		{notes + "type '\\n'\ntype \"\\n\"\nwait 'Lost'", "the guest has stopped for good"},
		{shell + "wait '$'\ntype x\nwait '$'", "did not appear"},
		{shell + "type '<enter>'\nwait '*' within 50ms", "50ms of guest time have passed"},
		{"boot testdata/half-scrolled.asm\nwait rest\ntype x\nwait '$'", "did not appear"},
		{notes + "type <nokey>\nwait rest", `script:2: unknown key "<nokey>"`},
		{notes + "screen contains Old\nscreen lacks New\nscreen matches ^note\ntype x\nrow 0 is x",
			"script:2: the screen does not contain \"Old\"\n| Last note:\n| New note:\nscript:3: the screen contains \"New\"\n| Last note:\n| New note:\n" +
				"script:4: the screen does not match \"^note\""},
		{notes + "screen is\n| Last note:\n| Old note:", " Last note:\n-Old note:\n+New note:\n"},
		{notes + "row 2 is 'Last note:'\nrow 24 is ''\ncursor 3 10", ""},
		{notes + "row 3 is 'Last note:'", "row 3 differs"},
		{notes + "row 25 is ''", "there is no row 25"},
		{notes + "cursor 10 3", "the cursor is at row 3, column 10"},
		{notes + "debugcon contains x", "it is empty"},
		{notes + "memory drive is 01", "|.|"},
		{notes + "memory nowhere is 01", `"nowhere" is no number and no label`},
		{notes + "sector 0+510 word 0x55AA", "-001FE  AA 55  |.U|\n+001FE  55 AA  |U.|"},
		{notes + "file A.TXT missing", "there is no FAT"},
		{files + "file docs/a.txt exists\nfile B.TXT missing\nfile 'DOCS\\A.TXT' contains Hello", ""},
		{files + "file DOCS/A.TXT missing", "is on the disk"},
		{files + "file B.TXT exists", "B.TXT"},
		{files + "file DOCS/A.TXT is Hello", "the file DOCS/A.TXT differs"},
		{paint + "registers ax=1 al=1 cf=0", "ax is 0x8001, not 0x0001; cf is 0x1, not 0x0"},
		{paint + "pixel 20 10 FFFFFF", "pixel 20,10 is A80000, not FFFFFF"},
		{paint + "pixel 640 0 000000", "there is no pixel 640,0"},
		{paint + "screen lacks x", "graphics mode"},
		{paint + "wait 1ms\npicture testdata/cases/scripts/paint.png", "4 pixels differ"},
		{echo + "send .\nwait rest", "the status is 9, not 0"},
		{echo + "send .\nwait 'x'", "the guest has exited with status 9"},
		{echo + "status 9", "the status is 0, not 9"},
		{crash + "screen lacks x", "never loaded"},
		{crash + "wait 'x'", "never loaded"},
		{crash + "status 126\nregisters cs=0x1000", ""},
		{crash + "wait rest\nreboot\nstatus 126", "the status is 126, not 0"},
		{noEOI + "type exit\nstatus 0", "script:2: the guest did not take the last 3 keys"},
		{noEOI + "type exit\nwait '*'", "script:2: the guest did not take the last 3 keys"},
		{noEOI + "type ex\nwait rest\nreboot\nstatus 0", "script:2: the guest did not take the last 1 key"},
		{strings.TrimSpace(noEOI) + " --keys exit\nstatus 0", "script:1: the guest did not take the last 3 keys"},
		{noEOI + "type E\nstatus 0", "did not take the last 1 key"},
		{noEOI + "type e\nstatus 0", ""},
		{notes + "type abc\nwait 'New note: a'", ""},
		{notes + "send abc\nstatus 0", "did not take the last 3 serial bytes"},
		{echo + "send .ab\nstatus 9", "did not take the last 2 serial bytes: the guest has exited with status 9"},
		{echo + "status 0\nsend .\nwait rest", "the status is 9, not 0"},
		{notes + "memory 0xC0105014 dword 0", "there is no memory at the physical address 0xc0105014"},
		{notes + "memory 0x7FFFFFE dword 0", "there is no memory at the physical address 0x8000000"},
		{notes + "memory 0x7FFFFFC dword 0\nlinear 0x7DFE word 0xAA55\nmemory 0xFFFFFFF0 is EA", ""},
		{notes + "linear 0xC0105014 dword 0", "there is no memory"},
		{notes + "sector 2880 is 00", "there is no sector 2880: the disk has sectors 0 to 2879"},
		{notes + "sector 2879+511 is 00", ""},
		{paged + "linear 0xC0007DFE word 0xAA55\nlinear 0xC03FFFFF is 00", ""},
		{paged + "linear 0xC0007DFE word 0", "linear memory differs"},
		{paged + "linear 0xC07FFFFF is 00", "is mapped to 0x403fffff, where there is no memory"},
		{paged + "linear 0x3FFFFF word 0", "the linear address 0x400000 is not mapped"},
		{paged + "memory 0xC0007DFE word 0", "`linear` takes an address through the page tables"},
		{"boot metaforward --cpu 8086\nwait rest", ""},
		{"boot ../images/examples/s/add.s 20 22\nwait '42'", ""},
		{"boot ../images/examples/s/add.s --target elf\nwait rest", "needs a PC"},
		{"boot absent.img\nwait rest", "script:1: cannot read absent.img"},
		{"wait rest", "start the script with `boot FILE`"},
	} {
		result, err := tools.TestScript(t.Context(), c.script, tools.TestOptions{})
		if err != nil || !strings.Contains(result.Failure, c.failure) || (c.failure == "") != (result.Failure == "") {
			t.Errorf("%s\ngave %v\n%swant %q", c.script, err, result.Failure, c.failure)
		}
	}
}
