package qemuargs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"example.com/bootlab/emu"
)

// The limits of the PC.
const (
	maxMemory = 3 << 30
	maxCPUs   = 8
	maxROM    = 128 << 10
)

func (p *parser) memory(value string) error {
	ps := parseProperties(value, "size")
	size, err := parseSize(ps.text("size"))
	if err != nil {
		return err
	}
	if size > maxMemory {
		p.warn("the PC gets %d GiB, which is the most that it takes", maxMemory>>30)
	}
	p.Config.Memory = min(size, maxMemory)
	return p.finish(ps)
}

// parseSize takes a bare number as MiB, and rounds up to 8 KiB as QEMU does.
func parseSize(text string) (uint64, error) {
	const units, granule, largest = "BKMGT", 8 << 10, 1 << 60
	digits := strings.TrimRight(strings.ToUpper(text), units)
	unit := cmp.Or(strings.ToUpper(text)[len(digits):], "M")
	n, err := strconv.ParseFloat(digits, 64)
	if err != nil || !(n > 0) || len(unit) > 1 && unit[1:] != "B" {
		return 0, errors.New("write a size such as 512, 64M or 1.5G")
	}
	size := uint64(min(math.Ldexp(n, 10*strings.IndexByte(units, unit[0])), largest))
	return (max(size, 1) + granule - 1) &^ (granule - 1), nil
}

func (p *parser) processors(value string) error {
	ps := parseProperties(value, "cpus")
	product := 1
	for level := range strings.FieldsSeq("sockets dies clusters cores threads") {
		product = min(product*max(ps.number(level, 1), 1), math.MaxInt16)
	}
	count := cmp.Or(ps.number("cpus", 0), ps.number("maxcpus", 0), product)
	if count > maxCPUs {
		// Test runners take the limit from these words.
		return fmt.Errorf("too many SMP CPUs; the most that bootlab has is %d", maxCPUs)
	}
	return cmp.Or(p.finish(ps), p.set("cpus", strconv.Itoa(count)))
}

func (p *parser) machineType(value string) error {
	ps := parseProperties(value, "type")
	name := ps.text("type")
	switch {
	case asksForHelp(name):
		p.Answer = "Supported machines are:\npc                   Standard PC (i440FX + PIIX, 1996) (default)\nq35                  Runs as pc\n"
	case name == "", name == "pc", strings.HasPrefix(name, "pc-i440fx-"):
	case name == "q35", name == "isapc", strings.HasPrefix(name, "pc-q35-"):
		p.warn("%s runs as pc: an i440FX with IDE, and no AHCI or PCI Express", name)
	default:
		return fmt.Errorf("there is no machine %q; bootlab has pc", name)
	}
	if !ps.isOn("graphics", true) {
		p.Config.SerialConsole = true
	}
	if ps.text("pcspk-audiodev") != "" {
		p.warn(noSound)
	}
	for _, always := range strings.Fields("acpi hpet pit pic i8042") {
		if ps.values[always] == "on" {
			ps.accept(always)
		}
	}
	for _, never := range strings.Fields("usb vmport smm") {
		if ps.values[never] == "off" {
			ps.accept(never)
		}
	}
	ps.accept("accel kernel-irqchip kernel_irqchip dump-guest-core mem-merge")
	return p.finish(ps)
}

func (p *parser) accelerator(value string) error {
	if asksForHelp(value) {
		p.Answer = "Accelerators supported in QEMU binary:\ntcg\n"
	}
	return nil
}

func (p *parser) cpuModel(value string) error {
	switch value {
	case "help", "?":
		p.Answer = "Available CPUs:\nx86 qemu64                bootlab's processor, as which every model runs\n"
	case "qemu64", "qemu32":
	case "8086", "modern": // those of `bootlab run`
		return p.set("cpu", value)
	default:
		p.warn("the processor is always the same: an x86-64 like qemu64, whose cpuid tells what it has")
	}
	return nil
}

func (p *parser) clock(value string) error {
	ps := parseProperties(value, "")
	base := ps.text("base")
	ps.accept("clock driftfix")
	switch base {
	case "", "utc":
	case "localtime":
		p.Config.Date = time.Now()
	default:
		if err := p.set("date", base); err != nil {
			return err
		}
	}
	return p.finish(ps)
}

func (p *parser) videoCard(name string) error {
	switch name {
	case "help", "?":
		p.Answer = "std                  standard VGA (default)\n"
	case "std":
	default:
		p.warn(onlyStandardVGA)
	}
	return nil
}

const onlyStandardVGA = "the video card is always the standard VGA"

func (p *parser) action(value string) error {
	ps := parseProperties(value, "")
	switch ps.text("reboot") {
	case "":
	case "reset":
		p.Config.Resets = emu.ResetAlways
	case "shutdown":
		p.Config.Resets = emu.ResetNever
	default:
		return errors.New("reboot takes reset or shutdown")
	}
	switch ps.text("shutdown") {
	case "":
	case "poweroff":
		p.session.StayAfterShutdown = false
	case "pause":
		p.session.StayAfterShutdown = true
	default:
		return errors.New("shutdown takes poweroff or pause")
	}
	return p.finish(ps)
}

func (p *parser) bios(path string) error {
	name := strings.ToLower(filepath.Base(path))
	info, err := os.Stat(path)
	switch {
	case strings.Contains(name, "ovmf") || strings.Contains(name, "efi") || strings.Contains(name, "edk2"):
		return errors.New(noUEFI)
	case err == nil && info.Size() > maxROM:
		return fmt.Errorf("a ROM has up to %d KiB; leave -bios out to use the built-in BIOS. UEFI firmware does not run here", maxROM>>10)
	}
	return p.set("rom", path)
}

func (p *parser) network(value string) error {
	if value != "none" {
		p.warn(noNetwork)
	}
	return nil
}
