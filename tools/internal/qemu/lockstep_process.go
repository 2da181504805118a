package qemu

import (
	"bytes"
	"cmp"
	"context"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

const (
	pageSize = 4096
	// hostAddress is where the empty program lies, away from anything that ours maps.
	hostAddress = 0x20_0000_0000
)

// processFollower steps qemu-x86_64. Its addresses would not be ours, so it runs an empty
// program, and gets a copy of each page when an instruction needs it. Ours alone makes the system calls.
type processFollower struct {
	stepper
	failure
	ours   *emu.Process
	child  *child
	stderr stderrTail
	pages  map[uint64]*[pageSize]byte // as QEMU has them
}

// Lockstep steps both machines, and stops after the first instruction that leaves them different.
func (p *Process) Lockstep(ctx context.Context) (*Comparison, error) {
	ctx, release := withTimeLimit(ctx, p.Options.Limits.Timeout)
	defer release()
	program, err := findUser(ctx)
	if err != nil {
		return nil, err
	}
	f := &processFollower{pages: map[uint64]*[pageSize]byte{}}
	input := &lazyInput{fetch: p.Stdin}
	if f.ours, err = emu.NewProcess(p.Executable, p.options(input, io.Discard, io.Discard)); err != nil {
		return nil, err
	}
	defer f.ours.Close()
	dir, path, err := writeExecutable(emptyProgram())
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	f.child, err = startChild(ctx, program, func(cmd *exec.Cmd) {
		cmd.Args = append(cmd.Args, "-g", gdbSocket, path)
		cmd.Dir = dir
		cmd.Env = []string{}
		cmd.Stderr, cmd.WaitDelay = &f.stderr, pipeDelay
	})
	if err != nil {
		return nil, err
	}
	defer f.child.kill()
	conn, err := f.dial(filepath.Join(dir, gdbSocket))
	if err != nil {
		f.fail(err)
		return nil, cmp.Or(context.Cause(ctx), f.Err())
	}
	defer conn.Close()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	f.stub = newStub(conn, &f.failure, true)
	f.inspect(nil)
	var ours leader = f.ours
	if p.tamper != nil {
		ours = p.tamper(ours)
	}
	progress := startProgress(p.Options.Log)
	defer progress.stop()
	c, err := stepBoth(ctx, ours, f, progress, func() string { return "" })
	_, inputErr := input.fetched()
	if err := cmp.Or(inputErr, err); err != nil {
		return nil, err
	}
	return c, nil
}

// emptyProgram is an ELF executable of one syscall instruction, through which pages are mapped.
func emptyProgram() []byte {
	const headerSize, segmentSize, size = 64, 56, 64 + 56 + 4
	file, _ := binary.Append(nil, binary.LittleEndian, struct { // numbers always encode
		elf.Header64
		elf.Prog64
	}{
		elf.Header64{
			Ident: [16]byte{0x7F, 'E', 'L', 'F', byte(elf.ELFCLASS64), byte(elf.ELFDATA2LSB), byte(elf.EV_CURRENT)},
			Type:  uint16(elf.ET_EXEC), Machine: uint16(elf.EM_X86_64), Version: uint32(elf.EV_CURRENT),
			Entry: hostAddress + headerSize + segmentSize, Phoff: headerSize, Ehsize: headerSize, Phentsize: segmentSize, Phnum: 1,
		},
		elf.Prog64{Type: uint32(elf.PT_LOAD), Flags: uint32(elf.PF_R | elf.PF_X), Vaddr: hostAddress, Filesz: size, Memsz: size, Align: pageSize},
	})
	return append(file, 0x0F, 0x05, 0xEB, 0xFE)
}

// dial connects as soon as QEMU listens, of which it gives no sign.
func (f *processFollower) dial(socket string) (net.Conn, error) {
	for pause, waited := time.Millisecond, time.Duration(0); ; pause = min(2*pause, 50*time.Millisecond) {
		conn, err := net.Dial("unix", socket) //nolint:noctx // it never blocks
		waited += pause
		if err == nil || waited > replyTimeout {
			return conn, err
		}
		select {
		case <-f.child.ended:
			return nil, errors.New("it did not start")
		case <-time.After(pause):
		}
	}
}

func (f *processFollower) Err() error {
	if f.err == nil {
		return nil
	}
	f.child.kill()
	return failed(f.err, &f.stderr)
}

func (f *processFollower) follow(m *move) []Difference {
	if m.in.Op == x86.SYSCALL || fromOutside(m.in.Op) {
		return nil
	}
	f.prepare(m)
	var stop string
	next := m.Addr + uint64(len(m.Code))
	if m.repeats() {
		f.limitRounds(m)
		stop = f.must(setBreakpoint(next), "c")[1]
		f.must(clearBreakpoint(next))
	} else {
		stop = f.must("s")[0]
	}
	if !trapped(stop) {
		return []Difference{{What: "status", Ours: "goes on", QEMU: "gets a signal; its gdb stub says " + stop}}
	}
	written := m.written()
	for _, s := range written {
		f.eachPage(s, func(page uint64, offset int, part []byte) { copy(f.pages[page][offset:], part) })
	}
	memory := f.inspect(written)
	if m.unfinished() {
		return memory
	}
	return append(f.judge(m, m.after), memory...)
}

// survives leaves out faults of memory, whose permissions QEMU was not given, and int3, which looks like a step.
func (f *processFollower) survives(m *move) bool {
	const illegalInstruction, arithmetic = emu.StatusSignal + 4, emu.StatusSignal + 8
	if m.stop.Status != illegalInstruction && m.stop.Status != arithmetic {
		return false
	}
	f.prepare(m)
	return trapped(f.must("s")[0])
}

// prepare gives QEMU the state in which ours began a move.
func (f *processFollower) prepare(m *move) {
	q := &f.registers
	for _, r := range [...]*emu.Registers{&m.before, &m.after} { // these mean nothing to a program
		r.CS = q.CS
		r.SS = q.SS
		r.DS = q.DS
		r.ES = q.ES
		r.FS = q.FS
		r.GS = q.GS
		r.CR0 = q.CR0
		r.CR2 = q.CR2
		r.CR3 = q.CR3
		r.CR4 = q.CR4
	}
	f.supply(m)
	q.PC = m.before.PC
	if *q != m.before {
		f.adopt(&m.before, x86.Mode64)
	}
}

func (f *processFollower) eachPage(s span, visit func(page uint64, offset int, part []byte)) {
	for len(s.data) > 0 {
		offset := int(s.addr % pageSize)
		n := min(len(s.data), pageSize-offset)
		visit(s.addr-uint64(offset), offset, s.data[:n])
		s.addr, s.data = s.addr+uint64(n), s.data[n:]
	}
}

// supply makes QEMU's memory what ours was before a move, wherever the move has used it.
func (f *processFollower) supply(m *move) {
	fresh, used := map[uint64]*[pageSize]byte{}, []span{{m.Addr, m.Code}}
	for _, a := range m.Accesses {
		used = append(used, span{a.Addr, a.Before})
	}
	for _, s := range used {
		f.eachPage(s, func(page uint64, offset int, part []byte) {
			theirs := f.pages[page]
			if fresh[page] == nil && (theirs == nil || !bytes.HasPrefix(theirs[offset:], part)) {
				fresh[page] = new([pageSize]byte)
				f.ours.ReadMemory(page, fresh[page][:])
			}
		})
	}
	for _, s := range slices.Backward(used) { // which undoes the move's own writes
		f.eachPage(s, func(page uint64, offset int, part []byte) {
			if fresh[page] != nil {
				copy(fresh[page][offset:], part)
			}
		})
	}
	for page, data := range fresh {
		f.mapPage(page)
		f.must(pokeAll(page, data[:])...)
		f.pages[page] = data
	}
}

// mapPage has QEMU's program map a page anew, since the stub cannot write one that holds translated code.
func (f *processFollower) mapPage(page uint64) {
	const mmap, anyAccess, fixedAndAnonymous = 9, 7, 0x32
	call := f.registers
	call.IP = hostAddress + 64 + 56
	call.AX = mmap
	call.DI = page
	call.SI = pageSize
	call.DX = anyAccess
	call.R[0] = ^uint64(0)
	call.R[1] = 0
	call.R[2] = fixedAndAnonymous
	f.adopt(&call, x86.Mode64)
	f.must("s")
	f.inspect(nil)
	if f.registers.AX != page {
		f.fail(fmt.Errorf("it could not map the page at %#x", page))
	}
}
