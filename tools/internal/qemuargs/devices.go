package qemuargs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/emu"
)

// The defaults of QEMU's devices.
const (
	exitPort, exitPorts = 0x501, 2
	com1Port, com2Port  = 0x3F8, 0x2F8
)

// deviceModel is a row of -device help.
type deviceModel struct {
	name, bus string
	add       func(*properties) error
}

func (p *parser) deviceModels() []deviceModel {
	builtIn := func(*properties) error { return nil }
	return []deviceModel{
		{"isa-debug-exit", "ISA", p.exitDevice},
		{"isa-debugcon", "ISA", p.debugconDevice},
		{"pc-testdev", "ISA", func(*properties) error { return turnOn(&p.Config.TestDevice)("") }},
		{"isa-serial", "ISA", p.serialDevice},
		{"isa-parallel", "ISA", func(ps *properties) error { return p.connectDevice(parallelPort, ps) }},
		{"sga", "ISA", func(*properties) error { return turnOn(&p.Config.SerialConsole)("") }},
		{"ide-hd", "IDE", p.driveDevice(emu.DriveHardDisk)},
		{"ide-cd", "IDE", p.driveDevice(emu.DriveCD)},
		{"floppy", "floppy-bus", p.driveDevice(emu.DriveFloppy)},
		{"isa-fdc", "ISA", builtIn},
		{"piix3-ide", "PCI", p.ideController},
		{"piix4-ide", "PCI", p.ideController},
		{"VGA", "PCI", builtIn},
		{"loader", "System", p.loader},
	}
}

func (p *parser) device(value string) error {
	ps := parseProperties(value, "driver")
	name := ps.text("driver")
	p.deviceID = ps.text("id")
	for _, model := range p.deviceModels() {
		switch {
		case asksForHelp(name):
			p.Answer += fmt.Sprintf("name %q, bus %s\n", model.name, model.bus)
		case model.name == name:
			return cmp.Or(model.add(ps), p.finish(ps))
		}
	}
	switch {
	case asksForHelp(name):
	case ps.has("drive"):
		p.warn("there is no %s, so its drive is attached to IDE", name)
		kind := emu.DriveHardDisk
		if strings.HasSuffix(name, "-cd") {
			kind = emu.DriveCD
		}
		ps.accept("bus unit")
		return cmp.Or(p.driveDevice(kind)(ps), ps.err)
	default:
		p.warn("%s", missingHardware(name, ps))
	}
	return nil
}

// missingHardware words the warning for a device, so that the parts of one kind of hardware share it.
func missingHardware(name string, ps *properties) string {
	isAny := func(parts string) bool {
		return slices.ContainsFunc(strings.Fields(parts), func(part string) bool { return strings.Contains(strings.ToLower(name), part) })
	}
	switch {
	case ps.has("netdev") || isAny("e1000 rtl8139 ne2k pcnet virtio-net i8255"):
		return noNetwork
	case ps.has("audiodev") || isAny("ac97 sb16 es1370 hda adlib"):
		return noSound
	case isAny("usb xhci ohci"):
		return noUSB
	case isAny("vga gpu display ramfb"):
		return onlyStandardVGA
	}
	return fmt.Sprintf("there is no device %s, and the PC does without", name)
}

// ideController names the one that the PC has. Projects add it to q35, which has none.
func (p *parser) ideController(ps *properties) error {
	ps.accept("bus addr")
	p.ideID = p.deviceID
	return nil
}

func (p *parser) exitDevice(ps *properties) error {
	base, count := ps.number("iobase", exitPort), ps.number("iosize", exitPorts)
	if base+count > 1<<16 {
		return errors.New("its ports pass 0xffff")
	}
	if p.Config.ExitDevice.Count != 0 {
		p.warn("there is room for one exit device, so the one at %#x is left out", p.Config.ExitDevice.Base)
	}
	p.Config.ExitDevice = &emu.PortRange{Base: uint16(base), Count: uint16(count)}
	return nil
}

func (p *parser) debugconDevice(ps *properties) error {
	p.Config.DebugconPort = uint16(ps.number("iobase", int(p.Config.DebugconPort)))
	return p.connectDevice(debugconPort, ps)
}

func (p *parser) serialDevice(ps *properties) error {
	index := ps.number("index", anyIndex)
	switch ps.number("iobase", 0) {
	case 0:
	case com1Port:
		index = 0
	case com2Port:
		index = 1
	default:
		p.warn(onlyTwoSerialPorts)
		return nil
	}
	p.ports = append(p.ports, portRequest{kind: serialPort, index: index, target: chardevOf(ps), spelled: p.spelled})
	return nil
}

func (p *parser) connectDevice(kind portKind, ps *properties) error {
	return p.port(kind)(chardevOf(ps))
}

func chardevOf(ps *properties) (target string) {
	if !ps.has("chardev") {
		return "null"
	}
	return "chardev:" + ps.text("chardev")
}

func (p *parser) global(value string) error {
	name, setting, _ := strings.Cut(value, "=")
	switch {
	case name == "isa-debugcon.iobase":
		ps := parseProperties(setting, "iobase")
		p.Config.DebugconPort = uint16(ps.number("iobase", 0))
		return ps.err
	case strings.HasPrefix(name, "kvm-"): // it is for KVM's own devices alone
	case strings.Contains(value, "pflash"):
		return errors.New(noUEFI)
	default:
		p.warn("bootlab does without %s", value)
	}
	return nil
}
