package video

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"image"
	"image/color"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// operation is what testdata/driver.asm does in a step.
type operation uint16

const (
	opQuit operation = iota
	opVideo
	opOutput
	opInput
	opStore
	opLoad
	opNoise
	opDigest
	opScreenshot
)

type step struct {
	op   operation
	regs Regs
	// ignore has the bits of the answer that may differ.
	ignore Regs
	// about says what is being tried.
	about string
}

// answers is what a machine made of a script: registers for each step, a picture for each opScreenshot.
type answers struct {
	regs     []Regs
	pictures []image.Image
}

// perform is testdata/driver.asm on our card and BIOS.
func (r *rig) perform(steps []step) (a answers) {
	for _, s := range steps {
		regs := s.regs
		at := func() uint64 { return far{regs.ES, regs.DI}.physical() }
		switch s.op {
		case opVideo:
			r.Call(&regs)
		case opOutput:
			r.card.Out(regs.DX, low(regs.AX))
		case opInput:
			setLow(&regs.AX, r.card.In(regs.DX, 0))
		case opStore:
			r.mem.Write8(at(), low(regs.AX))
		case opLoad:
			setLow(&regs.AX, r.mem.Read8(at()))
		case opNoise:
			for ; regs.CX > 0; regs.CX, regs.DI = regs.CX-1, regs.DI+1 {
				regs.AX = regs.AX*25173 + 13849
				r.mem.Write8(at(), high(regs.AX))
			}
		case opDigest:
			for ; regs.CX > 0; regs.CX, regs.DI = regs.CX-1, regs.DI+1 {
				regs.AX *= 31
				setLow(&regs.AX, low(regs.AX)+r.mem.Read8(at()))
			}
		case opScreenshot:
			a.pictures = append(a.pictures, r.card.Frame())
		case opQuit:
		}
		a.regs = append(a.regs, regs)
	}
	return a
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func driverDisk(t *testing.T, dir string, steps []step) string {
	t.Helper()
	path := filepath.Join(dir, "disk.img")
	if out, err := exec.CommandContext(t.Context(), "nasm", "-o", path, "testdata/driver.asm").CombinedOutput(); err != nil {
		t.Fatalf("nasm: %v\n%s", err, out)
	}
	disk := must(os.ReadFile(path))
	for _, s := range steps {
		disk = binary.LittleEndian.AppendUint16(disk, uint16(s.op))
		disk = append(must(binary.Append(disk, binary.LittleEndian, s.regs)), make([]byte, 14)...)
	}
	// Zeros are opQuit, and make the disk large enough to have a geometry.
	if err := os.WriteFile(path, append(disk, make([]byte, 1<<20)...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// askQEMU has QEMU carry out the steps.
func askQEMU(t *testing.T, steps []step) (a answers) {
	t.Helper()
	for _, tool := range []string{"qemu-system-i386", "nasm"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed", tool)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dir := t.TempDir()
	socket, results, picture := filepath.Join(dir, "s"), filepath.Join(dir, "results"), filepath.Join(dir, "screen.ppm")
	listener := must(new(net.ListenConfig).Listen(ctx, "unix", socket))
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	qemu := exec.CommandContext(ctx, "qemu-system-i386", "-nic", "none", "-display", "none", "-no-reboot",
		"-drive", "format=raw,file="+driverDisk(t, dir, steps), "-debugcon", "file:"+results, "-serial", "unix:"+socket,
		"-qmp", "stdio", "-device", "isa-debug-exit,iobase=0xf4,iosize=1")
	qemu.Stderr = os.Stderr
	commands, replies := must(qemu.StdinPipe()), json.NewDecoder(must(qemu.StdoutPipe()))
	if err := qemu.Start(); err != nil {
		t.Fatal(err)
	}
	serial := must(listener.Accept())
	defer serial.Close()
	execute := func(command string) {
		must(io.WriteString(commands, command))
		var reply struct{ Return, Error json.RawMessage }
		for reply.Return == nil {
			if err := replies.Decode(&reply); err != nil || reply.Error != nil {
				t.Fatalf("%s: %v %s", command, err, reply.Error)
			}
		}
	}
	execute(`{"execute": "qmp_capabilities"}`)
	for signal := make([]byte, 1); ; must(serial.Write(signal)) {
		if _, err := serial.Read(signal); err != nil {
			break
		}
		execute(fmt.Sprintf(`{"execute": "screendump", "arguments": {"filename": %q}}`, picture))
		a.pictures = append(a.pictures, readPPM(must(os.ReadFile(picture))))
	}
	_ = qemu.Wait() // the exit device never gives status 0
	a.regs = make([]Regs, len(steps))
	if _, err := binary.Decode(must(os.ReadFile(results)), binary.LittleEndian, a.regs); err != nil {
		t.Fatalf("QEMU did not finish: %v", err)
	}
	return a
}

// ppm is a picture of three bytes a pixel.
type ppm struct {
	image.Rectangle
	rgb []byte
}

func (ppm) ColorModel() color.Model { return color.RGBAModel }

func (p ppm) At(x, y int) color.Color {
	rgb := p.rgb[3*(y*p.Dx()+x):]
	return color.RGBA{rgb[0], rgb[1], rgb[2], 0xFF}
}

func readPPM(data []byte) (p ppm) {
	must(fmt.Fscanf(bufio.NewReader(bytes.NewReader(data)), "P6\n%d %d\n255\n", &p.Max.X, &p.Max.Y))
	p.rgb = data[len(data)-3*p.Dx()*p.Dy():]
	return p
}
