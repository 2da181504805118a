package qemuargs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.com/bootlab/tools/internal/machine"
)

// portKind is what a character device can be connected to.
type portKind uint8

const (
	serialPort portKind = iota
	parallelPort
	debugconPort
	monitorPort
)

const onlyTwoSerialPorts = "there are two serial ports, COM1 and COM2"

// portRequest connects a port. Its target may name a -chardev that comes later.
type portRequest struct {
	kind            portKind
	index           int // of a serial port
	target, spelled string
}

func (p *parser) port(kind portKind) func(string) error {
	return func(target string) error {
		p.ports = append(p.ports, portRequest{kind: kind, index: anyIndex, target: target, spelled: p.spelled})
		return nil
	}
}

func (p *parser) mon(value string) error {
	ps := parseProperties(value, "chardev")
	if ps.text("mode") == "control" {
		return errors.New(noQMP)
	}
	ps.accept("id pretty")
	return cmp.Or(p.connectDevice(monitorPort, ps), p.finish(ps))
}

func (p *parser) chardev(value string) error {
	ps := parseProperties(value, "backend")
	backend := ps.text("backend")
	id := ps.text("id")
	switch {
	case asksForHelp(backend):
		p.Answer = "Available chardev backend types:\n  null\n  stdio\n  file\n  socket\n  vc\n"
		return nil
	case id == "":
		return errors.New("it needs an id")
	case p.chardevs[id] != nil:
		return fmt.Errorf("another has the id %s", id)
	}
	var err error
	p.chardevs[id], err = p.newChardev(backend, ps)
	return err
}

func (p *parser) newChardev(backend string, ps *properties) (*machine.Chardev, error) {
	dev := &machine.Chardev{Mux: ps.isOn("mux", false), LogFile: ps.text("logfile"), LogAppend: ps.isOn("logappend", false)}
	switch backend {
	case "null":
	case "vc":
		p.warn("there are no virtual consoles, so its output is lost; stdio or file:PATH keeps it")
	case "stdio":
		dev.Backend = machine.Stdio
		dev.Signal = ps.isOn("signal", true)
	case "file":
		dev.Backend = machine.File
		dev.Path = ps.text("path")
		dev.Append = ps.isOn("append", false)
		if dev.Path == "" {
			return nil, errors.New("it needs the path of a file")
		}
	case "socket":
		if err := p.describeSocket(dev, ps); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("there is no character device %q; bootlab has stdio, file, tcp, telnet, unix and null", backend)
	}
	return dev, p.finish(ps)
}

func (p *parser) describeSocket(dev *machine.Chardev, ps *properties) error {
	dev.Backend = machine.Socket
	dev.Server = ps.isOn("server", false)
	dev.Wait = ps.isOn("wait", true)
	dev.Telnet = ps.isOn("telnet", false)
	dev.Path = ps.text("path")
	ps.accept("nodelay delay ipv4")
	if dev.Path != "" {
		return nil
	}
	if ps.values["port"] == "" {
		return errors.New("it needs a port, as in tcp::4444, or a path")
	}
	dev.Port = ps.number("port", 0)
	host := ps.text("host")
	switch {
	case host == "", host == "127.0.0.1", strings.EqualFold(host, "localhost"):
	case dev.Server:
		p.warn("bootlab listens only on 127.0.0.1; from another machine, forward the port with ssh -L")
	default:
		return fmt.Errorf("bootlab connects only to 127.0.0.1, not to %s; forward the port with ssh -L", host)
	}
	return nil
}

// parseTarget reads the short form of a character device, as -serial takes it.
func (p *parser) parseTarget(target string) (*machine.Chardev, error) {
	scheme, rest, _ := strings.Cut(target, ":")
	ps := parseProperties("", "")
	switch scheme {
	case "chardev":
		if p.chardevs[rest] == nil {
			return nil, fmt.Errorf("there is no -chardev with the id %s", rest)
		}
		return p.chardevs[rest], nil
	case "file":
		ps.values["path"] = rest
	case "unix":
		return p.newChardev("socket", parseProperties(rest, "path"))
	case "tcp", "telnet":
		address, options, _ := strings.Cut(rest, ",")
		colon := strings.LastIndex(address, ":")
		ps = parseProperties(options, "")
		ps.values["host"] = address[:max(colon, 0)]
		ps.values["port"] = address[colon+1:]
		if scheme == "telnet" {
			ps.values["telnet"] = "on"
		}
		return p.newChardev("socket", ps)
	case "/dev/stdout", "/dev/stderr", "/dev/tty", "/dev/null":
		ps.values["path"] = target
		return p.newChardev("file", ps)
	}
	return p.newChardev(scheme, ps)
}

// connectPorts connects what the options name, and then what -nographic adds.
func (p *parser) connectPorts() error {
	for _, request := range p.ports {
		p.spelled = request.spelled
		if err := p.connect(request); err != nil {
			return fmt.Errorf("%s: %w", request.spelled, err)
		}
	}
	s := p.session
	wantsDefaults := p.noGraphic && !p.noDefaults
	switch {
	case wantsDefaults && s.Stdio() == nil:
		p.connectDefaults()
	case wantsDefaults && !s.HasSerial():
		return errors.New("-nographic cannot give stdio to COM1, since another option has it; use -display none")
	}
	if s.Display == machine.TerminalDisplay && s.Stdio() != nil {
		return errors.New("-display curses and stdio cannot share the terminal; send the port to file:PATH")
	}
	return nil
}

func (p *parser) connect(request portRequest) error {
	s := p.session
	target, withMonitor := strings.CutPrefix(request.target, "mon:")
	if target == "none" {
		target = "null"
	}
	dev, err := p.parseTarget(target)
	if err != nil {
		return err
	}
	stdio := s.Stdio()
	switch {
	case dev.Backend == machine.Stdio && stdio != nil && stdio != dev:
		return errors.New("cannot use stdio by multiple character devices; -chardev stdio,mux=on,id=ID can be shared")
	case !dev.Mux && slices.Contains(s.Chardevs(), dev):
		return errors.New("that character device is in use; with mux=on it can be shared")
	}
	if withMonitor {
		dev.Mux = true
		dev.Signal = false
		s.Monitors = append(s.Monitors, dev)
	}
	switch request.kind {
	case serialPort:
		return p.connectSerial(request.index, dev)
	case parallelPort:
		if s.Parallel != nil {
			p.warn("there is one printer port")
		}
		s.Parallel = cmp.Or(s.Parallel, dev)
	case debugconPort:
		if s.Debugcon != nil {
			p.warn("there is one debug console")
		}
		s.Debugcon = dev
	case monitorPort:
		if !withMonitor {
			s.Monitors = append(s.Monitors, dev)
		}
	}
	return nil
}

func (p *parser) connectSerial(index int, dev *machine.Chardev) error {
	ports := p.session.Serial[:]
	if index == anyIndex {
		index = slices.Index(ports, nil)
	}
	switch {
	case index < 0 || index >= len(ports):
		p.warn(onlyTwoSerialPorts)
	case ports[index] != nil:
		return fmt.Errorf("COM%d is connected already", index+1)
	default:
		ports[index] = dev
		p.Config.COM2 = ports[1] != nil
	}
	return nil
}

// connectDefaults gives stdio to COM1 and to the monitor, as far as no option has connected them.
func (p *parser) connectDefaults() {
	s := p.session
	serial := !s.HasSerial()
	monitor := len(s.Monitors) == 0
	stdio := &machine.Chardev{Backend: machine.Stdio, Mux: serial && monitor}
	stdio.Signal = !stdio.Mux
	if serial {
		s.Serial[0] = stdio
	}
	if monitor {
		s.Monitors = append(s.Monitors, stdio)
	}
}
