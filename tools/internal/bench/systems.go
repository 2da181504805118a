package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

// system is an operating system that is booted once a run, and timed in phases by what it prints on COM1.
type system struct {
	phases []phase
	// prepare returns the arguments of bootlab and of QEMU, or errLeftOut.
	prepare func(s *settings) (ours, peer []string, err error)
}

// phase starts when the last has ended and its input is sent, and ends when its mark is printed. One without a name is not reported.
type phase struct{ name, input, mark string }

var errLeftOut = errors.New("is left out")

var systems = []system{
	{prepare: prepareLinux, phases: []phase{
		{name: "linux-boot", mark: "the shell is ready"},
		{name: "linux-true", mark: "true ran 1000 times"},
		{name: "linux-dd", mark: "200000+0 records out"},
	}},
	{prepare: prepareXV6, phases: []phase{
		{mark: "$ "},
		{name: "xv6-usertests", input: "usertests\n", mark: "ALL TESTS PASSED"},
	}},
}

var quietQEMU = []string{"-nic", "none", "-display", "none", "-no-reboot"}

func prepareLinux(s *settings) (ours, peer []string, err error) {
	const commandLine = "console=ttyS0 quiet panic=-1"
	kernels, _ := filepath.Glob(filepath.Join(s.linux, "boot", "vmlinuz-*"))
	busybox, _ := exec.LookPath("busybox")
	if s.linux == "" || busybox == "" {
		return nil, nil, fmt.Errorf("%w: it needs a static busybox, and -linux to name an unpacked linux-image package of Debian", errLeftOut)
	}
	if len(kernels) == 0 {
		return nil, nil, fmt.Errorf("-linux: %s has no boot/vmlinuz-*", s.linux)
	}
	initrd := filepath.Join(s.dir, "initrd")
	if err := writeInitrd(initrd, busybox); err != nil {
		return nil, nil, err
	}
	ours = []string{kernels[0], "--module", initrd, "--append", commandLine, "--memory", "256M"}
	peer = []string{"qemu-system-x86_64", "-kernel", kernels[0], "-initrd", initrd, "-append", commandLine, "-m", "256"}
	return ours, peer, nil
}

// writeInitrd packs BusyBox and the init script in cpio's "new ASCII" format.
func writeInitrd(path, busybox string) error {
	const folder, executable = 0o040755, 0o100755
	var archive []byte
	pad := func() { archive = append(archive, make([]byte, -len(archive)&3)...) }
	for inode, member := range []struct {
		name, source string
		mode         int
	}{
		{"bin", "", folder}, {"dev", "", folder}, {"proc", "", folder},
		{"bin/busybox", busybox, executable}, {"init", filepath.Join(sources, "init.sh"), executable}, {"TRAILER!!!", "", 0},
	} {
		data, err := os.ReadFile(member.source)
		if err != nil && member.source != "" {
			return err
		}
		archive = append(archive, "070701"...)
		for _, field := range [...]int{inode + 1, member.mode, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(member.name) + 1, 0} {
			archive = fmt.Appendf(archive, "%08X", field)
		}
		archive = append(append(archive, member.name...), 0)
		pad()
		archive = append(archive, data...)
		pad()
	}
	return os.WriteFile(path, archive, 0o644)
}

func prepareXV6(s *settings) (ours, peer []string, err error) {
	if s.xv6 == "" {
		return nil, nil, fmt.Errorf("%w: it needs -xv6 to name a folder in which xv6-public has been built", errLeftOut)
	}
	kernel, files := filepath.Join(s.xv6, "xv6.img"), filepath.Join(s.xv6, "fs.img")
	ours = []string{kernel, "--disk", files, "--memory", "512M", "--serial-in", "-"}
	peer = []string{"qemu-system-i386", "-snapshot", "-m", "512", "-drive", "format=raw,file=" + kernel, "-drive", "format=raw,file=" + files}
	return ours, peer, nil
}

func (sys system) names() (names []string) {
	for _, p := range sys.phases {
		if p.name != "" {
			names = append(names, p.name)
		}
	}
	return names
}

// races returns one for each phase that has a name.
func (sys system) races(s *settings) ([]*race, error) {
	ours, peer, err := sys.prepare(s)
	if err != nil {
		return nil, err
	}
	ours = slices.Concat([]string{s.bootlab, "run"}, ours, []string{"--print", "serial", "--timeout", "0"})
	peer = slices.Concat(peer, quietQEMU, []string{"-serial", "stdio"})
	races := make([]*race, len(sys.phases))
	for i, p := range sys.phases {
		races[i] = &race{workload: workload{name: p.name}, output: p.mark}
		races[i].enter(s, ours, peer)
	}
	for range s.runs {
		for side := range races[0].runners() {
			if err := sys.run(races, side); err != nil {
				return nil, err
			}
		}
	}
	return slices.DeleteFunc(races, func(r *race) bool { return r.name == "" }), nil
}

// run boots the system on one of each race's runners, and ends it after the last phase.
func (sys system) run(races []*race, side int) error {
	command := races[0].runners()[side].command
	ctx, cancel := context.WithTimeout(context.Background(), longestRun)
	defer cancel()
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	start := time.Now()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return err
	}
	var failure error
	if !slices.ContainsFunc(sys.phases, func(p phase) bool { return p.input != "" }) {
		failure = stdin.Close() // or bootlab would give the pipe a quarter of a second to send keys
	}
	output := &transcript{reader: stdout}
	for i, p := range sys.phases {
		if p.input != "" {
			_, failure = io.WriteString(stdin, p.input)
		}
		failure = errors.Join(failure, output.await(p.mark))
		if failure != nil {
			break
		}
		r := races[i].runners()[side]
		r.times = append(r.times, time.Since(start))
		start = time.Now()
	}
	cancel()
	_ = cmd.Wait() // it has been killed
	if failure != nil {
		return fmt.Errorf("%v: %w\n%s", command, failure, &stderr)
	}
	for _, each := range races {
		r := each.runners()[side]
		r.peak = max(r.peak, peakMemory(cmd.ProcessState))
	}
	return nil
}

// transcript is a guest's output, of which unread follows the last mark.
type transcript struct {
	reader io.Reader
	unread []byte
}

func (t *transcript) await(mark string) error {
	var chunk [4096]byte
	for !bytes.Contains(t.unread, []byte(mark)) {
		n, err := t.reader.Read(chunk[:])
		t.unread = append(t.unread, chunk[:n]...)
		if err != nil {
			return fmt.Errorf("the output ended before %q, with:\n%s", mark, t.unread[max(len(t.unread)-1000, 0):])
		}
	}
	_, t.unread, _ = bytes.Cut(t.unread, []byte(mark))
	return nil
}
