package boot

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/bootlab/asm"
	"example.com/bootlab/asm/source"
	"example.com/bootlab/images"
)

// assemble returns the code of a file in testdata.
func assemble(t *testing.T, name string, defines ...string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	program, err := asm.Assemble(source.New(name, text), asm.Options{Defines: defines})
	if err != nil {
		t.Fatal(err)
	}
	return program.Code
}

// summingKernel returns a kernel of size bytes that reports its drive and a
// checksum of itself on port E9, and the checksum that it should find.
func summingKernel(t *testing.T, size int) (kernel, sum []byte) {
	t.Helper()
	kernel = make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(kernel)
	copy(kernel, assemble(t, "sum.asm", fmt.Sprint("PARAGRAPHS=", size/16)))
	var total uint16
	for i := 0; i < size; i += 2 {
		total = bits.RotateLeft16(total, 1) + binary.LittleEndian.Uint16(kernel[i:])
	}
	return kernel, binary.LittleEndian.AppendUint16(nil, total)
}

// debugconInQEMU boots a disk from the device that the options describe, and returns what came on port E9.
func debugconInQEMU(t *testing.T, disk []byte, drive string, more ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath("qemu-system-i386"); err != nil {
		t.Skip("qemu-system-i386 is not installed")
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "disk.img"), disk, 0o666); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	args := strings.Fields("-nic none -display none -vga none -no-reboot -debugcon stdio -device isa-debug-exit,iobase=0xf4,iosize=1")
	args = append(args, "-drive", "file=disk.img,format=raw,"+drive)
	cmd := exec.CommandContext(ctx, "qemu-system-i386", append(args, more...)...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != 1 || stderr.Len() > 0 { // what a 0 on port F4 gives
		t.Fatalf("QEMU: %v\n%s", err, stderr.String())
	}
	return out
}

// fragmentedDisk has bad clusters in the kernel's way, and its entry beyond the root folder's first sector.
func fragmentedDisk(t *testing.T, format images.Format, kernel []byte) []byte {
	t.Helper()
	layout := images.Layout{Format: format, Extents: []images.Extent{{Sector: 101, Data: []byte{1}}, {Sector: 150, Data: make([]byte, 1500)}}}
	for i := range 20 {
		layout.Files = append(layout.Files, images.File{Name: fmt.Sprintf("KERNEL.B%d", i), Data: []byte{0xF4}})
	}
	layout.Files = append(layout.Files, images.File{Name: KernelName, Data: kernel})
	disk, err := LoaderDisk(layout)
	if err != nil {
		t.Fatal(err)
	}
	return disk
}

// kernelSizes reach past a 64 KiB boundary on every format, and the limit on some.
var kernelSizes = map[images.Format]int{
	images.Floppy160K: 140_000, images.Floppy180K: 160_000, images.Floppy320K: 70_016, images.Floppy360K: 330_000,
	images.Floppy720K: MaxKernelSize, images.Floppy1200K: 66_064, images.Floppy1440K: MaxKernelSize,
	images.Floppy2880K: 131_088, images.HardDisk: MaxKernelSize,
}

func TestLoaderInQEMU(t *testing.T) {
	for format, size := range kernelSizes {
		t.Run(string(format), func(t *testing.T) {
			t.Parallel()
			kernel, sum := summingKernel(t, size)
			drive, order, number := "if=floppy", "a", byte(0)
			if format == images.HardDisk {
				drive, order, number = "if=ide", "c", 0x80
			}
			got := debugconInQEMU(t, fragmentedDisk(t, format, kernel), drive, "-boot", order)
			if want := append([]byte{number}, sum...); !bytes.Equal(got, want) {
				t.Errorf("drive and checksum are %X, want %X", got, want)
			}
		})
	}
}

// A USB stick is a hard disk with a geometry of the BIOS's choosing.
func TestLoaderUnderAnotherGeometry(t *testing.T) {
	for _, format := range []images.Format{images.Floppy1440K, images.HardDisk} {
		kernel, sum := summingKernel(t, 400_000)
		got := debugconInQEMU(t, fragmentedDisk(t, format, kernel), "if=none,id=d", "-device", "ide-hd,drive=d,cyls=700,heads=1,secs=3")
		if want := append([]byte{0x80}, sum...); !bytes.Equal(got, want) {
			t.Errorf("%s: drive and checksum are %X, want %X", format, got, want)
		}
	}
}

func TestLoaderAssumesNothing(t *testing.T) {
	mbr := assemble(t, "odd-entry.asm")
	kernel, sum := summingKernel(t, 100_000)
	disk, err := LoaderDisk(images.Layout{Format: images.HardDisk, MBR: mbr, Files: []images.File{{Name: KernelName, Data: kernel}}})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := debugconInQEMU(t, disk, "if=ide"), append([]byte{0x80}, sum...); !bytes.Equal(got, want) {
		t.Errorf("drive and checksum are %X, want %X", got, want)
	}
}

func TestLoaderRefusesALargeKernel(t *testing.T) {
	_, err := LoaderDisk(images.Layout{Files: []images.File{{Name: KernelName, Data: make([]byte, MaxKernelSize+3)}}})
	if err == nil || !strings.Contains(err.Error(), "3 bytes over the loader's limit of 500 KiB") {
		t.Errorf("error %v", err)
	}
}

func TestLoaderAndMBRAreNASMsBytes(t *testing.T) {
	if _, err := exec.LookPath("nasm"); err != nil {
		t.Skip("nasm is not installed")
	}
	for name, code := range map[string]func() ([]byte, error){
		"loader.asm": loaderCode, "mbr.asm": mbrCode, "hybrid.asm": hybridCode, "multiboot/loader.asm": multibootCode,
	} {
		path := filepath.Join(t.TempDir(), "out.bin")
		if out, err := exec.CommandContext(t.Context(), "nasm", "-I", "multiboot/", name, "-o", path).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		want, readErr := os.ReadFile(path)
		if got, err := code(); err != nil || readErr != nil || !bytes.Equal(got, want) {
			t.Errorf("%s is %X, but NASM gives %X (%v, %v)", name, got, want, err, readErr)
		}
	}
}
