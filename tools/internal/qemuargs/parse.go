// Package qemuargs translates the command line of qemu-system-i386 and qemu-system-x86_64 to the description of a run.
package qemuargs

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/lang"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/program"
)

// Command is what a command line asks for.
type Command struct {
	// Answer, if not empty, is all there is to do: the text of -help, -version or the like.
	Answer string
	// Config is loaded, and has a Session.
	Config *machine.Config
	// Daemonize asks for the run to go on in the background.
	Daemonize bool
}

// parser gathers the options. Those that refer to each other are resolved at the end, since their order is free.
type parser struct {
	Command
	session *machine.Session
	version string
	// spelled is the option at hand with its value, as messages quote it.
	spelled string

	kernel, initrd string
	drives         []*drive
	bootOrder      string
	snapshot       bool
	// deviceID is that of the -device at hand, and ideID that of an IDE controller which an earlier one added.
	deviceID, ideID string

	chardevs   map[string]*machine.Chardev // by id
	ports      []portRequest
	noGraphic  bool
	noDefaults bool
	deferred   []func() error
}

// Parse reads a command line and the files that it names. version is bootlab's own, for -version.
func Parse(args []string, version string) (*Command, error) {
	p := &parser{version: version, session: &machine.Session{}, chardevs: map[string]*machine.Chardev{}}
	p.Config = &machine.Config{
		Session: p.session, Date: time.Now().UTC(), Resets: emu.ResetAlways, ExitDevice: &emu.PortRange{},
	}
	for len(args) > 0 && p.Answer == "" {
		var err error
		args, err = p.takeOption(args)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", p.spelled, err)
		}
	}
	if p.Answer != "" {
		return &Command{Answer: p.Answer}, nil
	}
	for _, step := range append(p.deferred, p.connectPorts, p.checkDaemon, p.attachDrives, p.load) {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return &p.Command, nil
}

// takeOption acts on the first option, and returns what follows it.
func (p *parser) takeOption(args []string) (rest []string, err error) {
	word := args[0]
	p.spelled = word
	if !strings.HasPrefix(word, "-") {
		return args[1:], p.hardDisk(0)(word)
	}
	name := strings.TrimPrefix(word[1:], "-") // QEMU takes two dashes for one
	o := p.findOption(name)
	switch {
	case o == nil:
		return p.takeRunFlag(args)
	case o.value == "":
		return args[1:], o.apply("")
	case len(args) == 1:
		return nil, errors.New("requires an argument")
	}
	p.spelled += " " + args[1]
	return args[2:], o.apply(args[1])
}

// takeRunFlag acts on a flag of `bootlab run` that QEMU lacks.
func (p *parser) takeRunFlag(args []string) (rest []string, err error) {
	name, value, joined := strings.Cut(strings.TrimLeft(args[0], "-"), "=")
	bare, known := machine.LookUpFlag(name)
	rest = args[1:]
	switch {
	case p.findOption(name) != nil:
		return nil, fmt.Errorf("invalid option; write -%s and its value as two words", name)
	case !known:
		return nil, errors.New("invalid option; -help lists those that bootlab takes")
	case !strings.HasPrefix(args[0], "--"):
		return nil, fmt.Errorf("invalid option; bootlab's own flag needs two dashes: --%s", name)
	case joined:
	case bare != "":
		value = bare
	case len(rest) == 0:
		return nil, errors.New("requires an argument")
	default:
		value = rest[0]
		rest = rest[1:]
	}
	switch {
	case name == "serial-in" && value == "-":
		return nil, errors.New("-serial stdio gives standard input to COM1")
	case name == "write":
		return nil, errors.New("disk writes are always kept here, unless -snapshot is given")
	}
	return rest, p.set(name, value)
}

// set gives a flag of `bootlab run` a value.
func (p *parser) set(flag, value string) error {
	return p.Config.Set(machine.Setting{Flag: flag, Value: value})
}

// later runs a step when all options are known. Its error names the option at hand.
func (p *parser) later(step func() error) {
	spelled := p.spelled
	p.deferred = append(p.deferred, func() error {
		p.spelled = spelled
		if err := step(); err != nil {
			return fmt.Errorf("%s: %w", spelled, err)
		}
		return nil
	})
}

// warn tells of something about the option at hand, unless it has been told of another.
func (p *parser) warn(format string, args ...any) {
	reason := ": " + fmt.Sprintf(format, args...)
	if !slices.ContainsFunc(p.session.Warnings, func(w string) bool { return strings.HasSuffix(w, reason) }) {
		p.session.Warnings = append(p.session.Warnings, p.spelled+reason)
	}
}

// checkDaemon refuses what needs the terminal, which a run in the background has left.
func (p *parser) checkDaemon() error {
	if p.Daemonize && (p.session.Stdio() != nil || p.session.Display == machine.TerminalDisplay) {
		return errors.New("-daemonize cannot be used with stdio, -nographic or curses; use file: or a socket")
	}
	return nil
}

// load reads the kernel, if there is one, and completes the description.
func (p *parser) load() error {
	c := p.Config
	switch {
	case p.kernel != "":
		return p.loadKernel()
	case c.Append != "":
		return errors.New("-append only allowed with -kernel option")
	case p.initrd != "":
		return errors.New("-initrd only allowed with -kernel option")
	case len(c.Drives) > 0:
		return c.Load(&program.Program{Name: c.Drives[0].Path, Target: lang.TargetBoot})
	case c.ROM != "":
		return c.Load(&program.Program{Name: c.ROM, Target: lang.TargetBoot})
	}
	return errors.New("there is nothing to boot; name a disk image, or use -fda, -cdrom, -drive or -kernel")
}

func (p *parser) loadKernel() error {
	if _, err := os.Stat(p.kernel); err != nil {
		// Test runners look for these words.
		return fmt.Errorf("could not open kernel file '%s': %w", p.kernel, errors.Unwrap(err))
	}
	built, err := program.ReadKernel(p.kernel)
	if err != nil {
		return err
	}
	switch {
	case p.initrd == "":
	case built.Kernel.Protocol() == emu.LinuxBoot:
		p.Config.Modules = append(p.Config.Modules, machine.Module{Path: p.initrd})
	default:
		for _, module := range splitAtCommas(p.initrd) {
			path, arguments, _ := strings.Cut(module, " ")
			p.Config.Modules = append(p.Config.Modules, machine.Module{Path: path, Arguments: arguments})
		}
	}
	return p.Config.Load(built)
}
