package qemuargs

import (
	"errors"
	"slices"
	"strings"
)

// option is a row of the table.
type option struct {
	// names are the spellings, with spaces between them and no dash.
	names string
	// value names the argument, and is empty if there is none.
	value string
	// help is empty for an option that -help does not list, so that a script which probes for it does without.
	help  string
	apply func(value string) error
}

func (p *parser) options() []option {
	return slices.Concat(p.honoured(), p.harmless(), p.lacking(), refused())
}

func (p *parser) findOption(name string) *option {
	for _, o := range p.options() {
		if slices.Contains(strings.Fields(o.names), name) {
			return &o
		}
	}
	return nil
}

func (p *parser) honoured() []option {
	c, s := p.Config, p.session
	return []option{
		{"help h", "", "show this list", p.help},
		{"version", "", "show the version", p.showVersion},

		{"fda", "file", "use the file as the first floppy", p.floppy(0)},
		{"fdb", "file", "use the file as the second floppy", p.floppy(1)},
		{"hda", "file", "use the file as the primary master; a bare file name does too", p.hardDisk(0)},
		{"hdb", "file", "use the file as the primary slave", p.hardDisk(1)},
		{"hdc", "file", "use the file as the secondary master", p.hardDisk(2)},
		{"hdd", "file", "use the file as the secondary slave", p.hardDisk(3)},
		{"cdrom", "file", "use the file as a CD, the secondary master", p.cdrom},
		{"drive", "file=file[,if=ide|floppy|none][,index=n][,media=disk|cdrom][,readonly=on][,snapshot=on]", "add a drive", p.drive},
		{"boot", "[order=]drives", "boot from floppy (a), hard disk (c) or CD (d), in this order", p.boot},
		{"snapshot", "", "keep disk writes out of the image files", turnOn(&p.snapshot)},
		{"kernel", "file", "boot a Multiboot or Linux kernel", store(&p.kernel)},
		{"initrd", "file", "load Linux's initrd, or a list of Multiboot modules", store(&p.initrd)},
		{"append", "text", "give the kernel a command line", store(&c.Append)},
		{"bios", "file", "start a ROM of up to 128 KiB in place of the BIOS", p.bios},

		{"m", "[size=]megs", "set the size of RAM", p.memory},
		{"smp", "[cpus=]n", "set the number of processors", p.processors},
		{"machine M", "[type=]name[,prop=value]", "pick the machine; all run as pc", p.machineType},
		{"cpu", "model", "pick the processor; all run as qemu64", p.cpuModel},
		{"rtc", "base=utc|localtime|date", "set the clock", p.clock},
		{"vga", "type", "pick the video card; all run as std", p.videoCard},
		{"device", "driver[,prop=value]", "add a device; -device help lists them", p.device},
		{"global", "driver.prop=value", "set isa-debugcon.iobase", p.global},
		{"seed", "n", "pick another order of processors and interrupts", func(n string) error { return p.set("seed", n) }},
		{"no-reboot", "", "exit in place of a reset", func(string) error { return p.action("reboot=shutdown") }},
		{"no-shutdown", "", "stop in place of exiting", turnOn(&s.StayAfterShutdown)},
		{"action", "reboot=reset|shutdown,shutdown=poweroff|pause", "the same two choices", p.action},

		{"serial", "dev", "connect a serial port to stdio, mon:stdio, file:path, tcp:, telnet:, unix:, chardev:id, null or none", p.port(serialPort)},
		{"parallel", "dev", "connect the printer port", p.port(parallelPort)},
		{"debugcon", "dev", "connect the debug console, port 0xe9", p.port(debugconPort)},
		{"monitor", "dev", "connect the monitor", p.port(monitorPort)},
		{"mon", "[chardev=]id", "connect the monitor to a -chardev", p.mon},
		{"chardev", "stdio|file|socket|null,id=id[,path=path][,mux=on]", "define a character device", p.chardev},
		{"nographic", "", "show no screen, and put COM1 and the monitor on stdio", p.noGraphics},
		{"display", "none|curses|gtk", "show no screen, or show it in the terminal or a browser", p.display},
		{"curses", "", "the same as -display curses", func(string) error { return p.display("curses") }},
		{"nodefaults", "", "connect nothing that is not asked for", turnOn(&p.noDefaults)},

		{"gdb", "dev", "accept gdb on tcp::port, always on loopback, or on unix:path", p.gdb},
		{"s", "", "the same as -gdb tcp::1234", func(string) error { return p.gdb("tcp::1234") }},
		{"S", "", "do not start until gdb or the monitor says so", turnOn(&s.StartPaused)},
		{"d", "item,...", "log int, cpu_reset, guest_errors or unimp", p.logItems},
		{"D", "logfile", "write that log to a file", store(&s.LogFile)},
		{"daemonize", "", "go on in the background, once the PC and its sockets are ready", turnOn(&p.Daemonize)},
		{"pidfile", "file", "write the process's id to a file", store(&s.PIDFile)},
	}
}

// harmless options change nothing here.
func (p *parser) harmless() []option {
	const help = "accepted; it changes nothing"
	accept := func(string) error { return nil }
	return []option{
		{"accel", "name", help, p.accelerator},
		{"enable-kvm no-kvm no-user-config singlestep full-screen no-quit no-frame show-cursor alt-grab ctrl-grab mem-prealloc", "", help, accept},
		{"name uuid L k icount overcommit sandbox msg mem-path", "value", help, accept},
		{"nic net netdev", "none", "there is no network", p.network},
	}
}

// lacking options ask for hardware that this PC does not have. The run goes on without it.
func (p *parser) lacking() []option {
	warn := func(text string) func(string) error {
		return func(string) error {
			p.warn("%s", text)
			return nil
		}
	}
	return []option{
		{"usb", "", "", warn(noUSB)},
		{"usbdevice", "name", "", warn(noUSB)},
		{"audio audiodev soundhw", "driver", "", warn(noSound)},
		{"no-acpi no-hpet", "", "", warn("the ACPI tables and the HPET are always there")},
		{"no-fd-bootchk", "", "", warn("a floppy boots only if its first sector ends in 55 AA")},
		{"vnc spice", "display", "", p.remoteDisplay},
		{"virtfs fsdev", "options", "", warn("there are no shared folders; `bootlab edit` puts files on a disk")},
		{"watchdog watchdog-action", "name", "", warn("there is no watchdog")},
		{"numa object smbios acpitable fw_cfg option-rom tpmdev sd dtb", "options", "", func(string) error {
			p.warn("bootlab has no %s, and does without", strings.Fields(p.spelled)[0])
			return nil
		}},
		{"trace dfilter", "pattern", "", warn("QEMU's own tracing is not here; -d int logs interrupts")},
	}
}

const (
	noUSB     = "there is no USB; the keyboard and the mouse are PS/2"
	noSound   = "there is no sound card"
	noNetwork = "there is no network card"
	noUEFI    = "UEFI firmware does not run here; boot a BIOS image, or give the kernel to -kernel"
	noQMP     = "there is no QMP; -monitor takes the same commands in words"
)

// refused options cannot be honoured, and a run without them would be another run.
func refused() []option {
	refuse := func(text string) func(string) error {
		return func(string) error { return errors.New(text) }
	}
	return []option{
		{"pflash", "file", "", refuse(noUEFI)},
		{"qmp qmp-pretty", "dev", "", refuse(noQMP)},
		{"blockdev", "options", "", refuse("describe the disk with -drive file=FILE,if=none,id=NAME")},
		{"loadvm incoming", "state", "", refuse("bootlab cannot load QEMU's saved states; boot the guest again")},
		{"readconfig", "file", "", refuse("bootlab reads no configuration file; give its options on the command line")},
		{"chroot runas run-with", "value", "", refuse("bootlab does not change its user or root; start it as that user")},
		{"plugin", "file", "", refuse("QEMU's plugins do not run here; --profile counts instructions")},
		{"echr", "char", "", refuse("the escape character is always Ctrl-A")},
	}
}

func store(field *string) func(string) error {
	return func(value string) error {
		*field = value
		return nil
	}
}

func turnOn(field *bool) func(string) error {
	return func(string) error {
		*field = true
		return nil
	}
}
