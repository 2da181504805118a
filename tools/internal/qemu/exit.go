package qemu

import (
	"fmt"
	"os"

	"example.com/bootlab/emu"
)

// QEMU's own exit device ends the process, and the screen and registers with it. So the exit port is a UART,
// whose first byte is the status and ends the guest's output. Through the I/O APIC it also raises a system management
// interrupt, which meets a breakpoint before the guest's next instruction. A guest that uses
// the I/O APIC gets it to itself, and then runs on to the end of its slice.
const (
	exitIRQ = 5
	// smmEntry is where SeaBIOS has the processor go at a system management interrupt.
	smmEntry = 0xA8000

	ioAPICSelect, ioAPICWindow = 0xFEC00000, 0xFEC00010
	entrySMI, entryMasked      = 0x200, 0x10000

	// defaultExitPort is that of isa-debug-exit. A status that goes there is not to be lost.
	defaultExitPort = 0x501
	defaultExitFile = "port501"
)

func selectEntry(irq int) string { return pokeNumber(ioAPICSelect, 4, uint64(0x10+2*irq)) }

func (p *PC) exitArguments() string {
	const uartPorts = 8
	args := fmt.Sprintf("-device isa-serial,index=3,chardev=exit,iobase=%#x,irq=%d -chardev file,id=default,path=%s", p.exitPort, exitIRQ, defaultExitFile)
	if defaultExitPort-p.exitPort >= uartPorts {
		args += fmt.Sprintf(" -device isa-debugcon,chardev=default,iobase=%#x,readback=0xff", defaultExitPort)
	}
	return args
}

// routeExit switches the UART's interrupt on. It comes once at that, and is taken off the PIC by a poll.
func (p *PC) routeExit() {
	const poll, specificEOI = 0x0C, 0x60
	mask := uint8(portValue(p.stub.must(in8(picMask))[0]))
	p.stub.must(
		out8(p.exitPort+uartInterrupts, uartTransmitted), in8(p.exitPort+uartIdentify),
		out8(picMask, ^uint8(1<<exitIRQ)), out8(picCommand, poll), in8(picCommand), out8(picCommand, specificEOI|exitIRQ), out8(picMask, mask),
		selectEntry(exitIRQ), pokeNumber(ioAPICWindow, 4, entrySMI), pokeNumber(ioAPICSelect, 4, 0),
	)
	p.guestHasIOAPIC = false
}

// watchIOAPIC has QEMU stop when the guest first selects a register of the I/O APIC, unless it has mapped that elsewhere.
func (p *PC) watchIOAPIC(on bool) {
	if on == p.watchesIOAPIC {
		return
	}
	p.watchesIOAPIC = on
	request := "z2"
	if on {
		request = "Z2"
	}
	p.stub.must(fmt.Sprintf("%s,%x,4", request, uint64(ioAPICSelect)))
}

// readIOAPIC returns the input lines that it passes on, given the register that the guest has selected.
func (p *PC) readIOAPIC(selected uint64) (routed uint16) {
	if selected == 0 && !p.guestHasIOAPIC {
		return 0
	}
	if !p.guestHasIOAPIC && numberOf(p.stub.must(selectEntry(exitIRQ), peek(ioAPICWindow, 4))[1]) == entrySMI {
		p.stub.must(pokeNumber(ioAPICWindow, 4, entryMasked))
	}
	p.guestHasIOAPIC = true
	var b batch
	for _, irq := range [...]int{irqKeyboard, irqSerial} {
		b.add(selectEntry(irq), nil)
		b.memory(ioAPICWindow, 4, func(entry uint64) {
			if entry&entryMasked == 0 {
				routed |= 1 << irq
			}
		})
	}
	b.add(pokeNumber(ioAPICSelect, 4, selected), nil)
	b.run(p.stub)
	return routed
}

// exit ends the run, and leaves system management mode.
func (p *PC) exit(status uint8) {
	if p.seen.smm && p.seen.registers.PC == smmEntry {
		rsm := []byte{0x0F, 0xAA}
		p.keepBreakpoints()
		p.stub.must(linearAddresses, poke(smmEntry, rsm), physicalAddresses)
		p.step()
		p.observe()
	}
	p.end = &emu.Stop{Reason: emu.Exited, Result: emu.Result{Status: int(status)}}
}

// restOrFailure is a rest, unless the guest has stopped for good after it gave a status other than 0 to QEMU's default exit port.
func (p *PC) restOrFailure(reason emu.Reason) emu.Stop {
	written, err := os.ReadFile(p.path(defaultExitFile))
	p.fail(err)
	if reason != emu.Resting || len(written) == 0 || written[0] == 0 {
		return emu.Stop{Reason: reason}
	}
	report := fmt.Sprintf("the guest wrote it to port %Xh, where -device isa-debug-exit takes it; --exit-port %#[1]x moves bootlab's there\n", defaultExitPort)
	return emu.Stop{Reason: emu.Exited, Result: emu.Result{Status: int(written[0]), Report: report}}
}
