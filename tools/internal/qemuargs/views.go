package qemuargs

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"example.com/bootlab/tools/internal/machine"
)

func (p *parser) noGraphics(string) error {
	p.noGraphic = true
	p.Config.SerialConsole = true
	p.session.Display = machine.NoDisplay
	return nil
}

func (p *parser) display(value string) error {
	name, _, _ := strings.Cut(value, ",")
	name, _, _ = strings.Cut(name, "=")
	switch name {
	case "help", "?":
		p.Answer = "Available display backend types:\nnone\ngtk\nsdl\ncocoa\ncurses\n"
	case "none", "egl-headless":
		p.session.Display = machine.NoDisplay
	case "curses":
		p.session.Display = machine.TerminalDisplay
	case "gtk", "sdl", "cocoa":
		p.session.Display = machine.WebDisplay
	case "default":
		p.session.Display = machine.DefaultDisplay
	case "vnc", "spice-app", "dbus":
		return p.remoteDisplay(value)
	default:
		return fmt.Errorf("there is no display %q; bootlab has none, curses, and a page in a browser for gtk, sdl and cocoa", name)
	}
	return nil
}

func (p *parser) remoteDisplay(value string) error {
	p.session.Display = machine.NoDisplay
	if value != "none" && value != "vnc=none" {
		p.warn("there is no remote display, so the screen is not shown; -display gtk shows it in a browser")
	}
	return nil
}

func (p *parser) gdb(target string) error {
	if target == "none" {
		return nil
	}
	if _, err := strconv.ParseUint(target, 10, 16); err == nil { // as `bootlab run` takes it
		target = "tcp::" + target
	}
	if strings.HasPrefix(target, "tcp:") || strings.HasPrefix(target, "unix:") {
		target += ",server=on"
	}
	p.later(func() error {
		dev, err := p.parseTarget(target)
		if err == nil && !dev.Server {
			return errors.New("gdb is served on a socket: tcp::PORT or unix:PATH")
		}
		p.session.GDB = dev
		return err
	})
	return nil
}

func (p *parser) logItems(list string) error {
	log := &p.session.Log
	for item := range strings.SplitSeq(list, ",") {
		switch item {
		case "help", "?":
			p.Answer = "Log items (comma separated):\nint             show interrupts and exceptions, with their reasons\n" +
				"cpu_reset       show CPU state before CPU resets\nguest_errors    log when the guest does something invalid\n" +
				"unimp           log when it uses what is not emulated\n"
		case "int":
			log.Interrupts = true
		case "cpu_reset":
			log.Resets = true
		case "guest_errors", "unimp":
			log.GuestErrors = true
		case "nochain", "none", "": // there are no chains of blocks to see
		default:
			p.warn("the log has int, cpu_reset, guest_errors and unimp; gdb steps through instructions, and `bootlab run --trace insn` lists them")
		}
	}
	return nil
}
