package qemu

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
)

// The files in a machine's private folder, which is QEMU's current one.
const (
	shimFile    = "shim.rom"
	logFile     = "resets.log"
	pictureFile = "screen.ppm"
	memoryFile  = "memory"
	qmpSocket   = "qmp"
	gdbSocket   = "gdb"
)

const (
	bootAddress     = 0x7C00
	conventionalEnd = 0x9FC00
)

//go:embed shim.asm
var shimSource []byte

// shim is the option ROM, and the places that the driver shares with it.
type shim struct {
	rom     []byte
	symbols map[string]int64
}

var assembleShim = sync.OnceValues(func() (*shim, error) {
	program, err := asm.Assemble(source.New("shim.asm", shimSource), asm.Options{})
	if err != nil {
		return nil, err
	}
	program.Code[len(program.Code)-1] -= checksum(string(program.Code))
	return &shim{program.Code, program.Symbols}, nil
})

func (s *shim) port(name string) uint16 { return uint16(s.symbols[name]) }

// label returns the linear address of a label in the shim.
func (p *PC) label(name string) uint64 { return p.shimBase + uint64(p.shim.symbols[name]) }

func (p *PC) path(name string) string { return filepath.Join(p.dir, name) }

// driverArguments let us pause QEMU, and see and hear the guest.
func (p *PC) driverArguments(com2 bool) []string {
	args := []string{
		"-S -no-user-config -nic none -display none -monitor none -parallel null -no-shutdown -accel tcg,tb-size=64",
		// Guest time counts instructions, 16 ns each, and jumps over hlt. The host's load does not show in it.
		"-icount shift=4,sleep=off",
		// With 40 bits, the memory map gains an entry that qemu-system-i386 does not have.
		"-cpu qemu64,phys-bits=39",
		"-qmp unix:" + qmpSocket, "-gdb unix:" + gdbSocket, "-d cpu_reset -D " + logFile, "-option-rom " + shimFile,
		fmt.Sprintf("-device i6300esb,addr=%#x.%d -device i6300esb,addr=%#[1]x.%[3]d -watchdog-action pause", watchdogSlot, alarm, heartbeat),
		p.exitArguments(),
		"-serial chardev:serial -device isa-debugcon,chardev=debugcon,iobase=0xe9",
		fmt.Sprintf("-device isa-debugcon,chardev=teletype,iobase=%#x", p.shim.port("TELETYPE_PORT")),
	}
	for _, name := range channelFiles {
		args = append(args, outputChardev(name, name))
	}
	if com2 {
		args = append(args, outputChardev("com2", "serial"), "-serial chardev:com2")
	}
	return strings.Fields(strings.Join(args, " "))
}

// outputChardev appends to a channel's file, which two devices may share, and to the merged one.
func outputChardev(id, file string) string {
	return fmt.Sprintf("-chardev file,id=%s,path=%s,append=on,logfile=%s,logappend=on", id, file, mergedFile)
}

// launch starts QEMU, which connects to two sockets in a folder that only this user can enter.
func (p *PC) launch(ctx context.Context, program string, args []string) error {
	var listeners [2]net.Listener
	for i, name := range [...]string{qmpSocket, gdbSocket} {
		listener, err := new(net.ListenConfig).Listen(ctx, "unix", p.path(name))
		if err != nil {
			return fmt.Errorf("no socket for QEMU; a shorter TMPDIR may help: %w", err)
		}
		defer listener.Close()
		listeners[i] = listener
	}
	var err error
	p.child, err = startChild(ctx, program, func(cmd *exec.Cmd) {
		cmd.Args = append(cmd.Args, args...)
		cmd.Dir = p.dir
		cmd.Stderr = &p.stderr
		cmd.WaitDelay = pipeDelay
	})
	if err != nil {
		return err
	}
	go func() {
		<-p.child.ended
		_ = errors.Join(listeners[0].Close(), listeners[1].Close())
	}()
	var conns [2]net.Conn
	for i, listener := range listeners {
		if conns[i], err = accept(listener); err != nil {
			p.fail(errors.New("it did not start"))
			if conns[0] != nil {
				_ = conns[0].Close()
			}
			return p.Err()
		}
	}
	context.AfterFunc(ctx, func() { _ = errors.Join(conns[0].Close(), conns[1].Close()) })
	p.monitor = newMonitor(conns[0], &p.failure)
	p.stub = newStub(conns[1], &p.failure, false)
	p.takesTurns = p.processors > 1 && p.monitor.version.before(8, 1)
	p.stub.must(physicalAddresses)
	return p.Err()
}

func accept(listener net.Listener) (net.Conn, error) {
	timer := time.AfterFunc(replyTimeout, func() { _ = listener.Close() })
	defer timer.Stop()
	return listener.Accept()
}

// enter runs the BIOS up to the boot sector or the kernel, and sets up the devices that serve the driver.
func (p *PC) enter() {
	p.stub.must(setBreakpoint(p.entry))
	if !p.monitor.resume(replyTimeout) {
		p.fail(errors.New("its BIOS did not reach the guest"))
	}
	p.monitor.execute(rebootAction("shutdown"))
	const videoVectorSegment = 4*0x10 + 2
	replies := p.stub.must(peek(videoVectorSegment, 2), peek(0, len(p.vectors)), clearBreakpoint(p.entry))
	p.shimBase = numberOf(replies[0]) << 4
	copy(p.vectors[:], bytesOf(replies[1]))
	p.routeExit()
	p.startClock()
	p.observe()
	p.lastBoot = p.markBoot()
	p.startActivity()
}

func rebootAction(action string) command {
	return command{Execute: "set-action", Arguments: json.RawMessage(`{"reboot": "` + action + `"}`)}
}

// reset boots the machine again.
func (p *PC) reset() {
	p.keepBreakpoints()
	p.watchIOAPIC(false)
	resets := p.monitor.resets
	p.monitor.execute(rebootAction("reset"), command{Execute: "system_reset"})
	if !p.monitor.await(func() bool { return p.monitor.resets > resets }, replyTimeout) {
		p.fail(errors.New("it did not reset"))
	}
	p.monitor.shutdown = ""
	p.enter()
}
