package emu_test

import (
	"testing"

	"example.com/bootlab/emu"
)

func TestKeysThatTypeNothing(t *testing.T) {
	const program = "hook 5, print | hook 0x15, system | " + echoKeys + " | print: push ax | mov al, 'P' | out 0xE9, al | pop ax | iret | " +
		"system: cmp ah, 0x85 | jne pass | add al, '0' | out 0xE9, al | pass: iret"
	g := bootGuest(t, program, emu.PCOptions{})
	g.press("<pause><numlock><kp1><+prtsc>a<-prtsc><sysrq><lwin><menu><shift-oem102>")
	g.expect(emu.Waiting, "1Pa01|")
}
