package emu_test

import (
	"testing"

	"example.com/bootlab/emu"
)

func TestSecondSerialPort(t *testing.T) {
	const showPorts = "int 0x11 | mov al, ah | and al, 0x0E | shr al, 1 | add al, '0' | out 0xE9, al | "
	const echoByInterrupt = "hook 11, irq | mov dx, 0x2F9 | mov al, 1 | out dx, al | mov al, 0xF7 | out 0x21, al | l: hlt | jmp l | " +
		"irq: mov dx, 0x2F8 | in al, dx | out dx, al | eoi"
	bootGuest(t, showPorts+echoByInterrupt, emu.PCOptions{}).expect(emu.Resting, "1")

	g := bootGuest(t, showPorts+echoByInterrupt, emu.PCOptions{COM2: true})
	g.Send([]byte("one"))
	g.SendCOM2([]byte("two"))
	g.expect(emu.Waiting, "2two")
}

func TestBIOSReceivesRightAfterSetUp(t *testing.T) {
	const program = "mov ax, 0xE3 | mov dx, 1 | int 0x14 | mov ah, 2 | int 0x14 | mov ah, 1 | int 0x14 | cli | hlt"
	g := bootGuest(t, program, emu.PCOptions{COM2: true})
	g.SendCOM2([]byte("x"))
	g.expect(emu.Resting, "x")
}

func TestSerialInputForAGuestThatPollsTheCause(t *testing.T) {
	const program = "cli | mov dx, 0x3F9 | mov al, 1 | out dx, al | l: mov dx, 0x3FA | in al, dx | test al, 1 | jnz l | " +
		"mov dx, 0x3F8 | in al, dx | out dx, al | jmp l"
	g := bootGuest(t, program, emu.PCOptions{})
	g.Send([]byte("abc"))
	g.expect(emu.Waiting, "abc")
}
