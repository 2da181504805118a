package machine

import "slices"

const (
	// QEMUVersion is that of the QEMU whose PC this one answers as.
	QEMUVersion = "7.2.0"
	// VersionMark is in what `bootlab qemu -version` prints, and tells it from the real QEMU.
	VersionMark = "(bootlab"
)

// Session is the host's side of a run of `bootlab qemu`: where its ports, screen, monitor and log go.
type Session struct {
	// A nil device leaves its port unconnected. Several ports may have the same one, if it is a Mux.
	Serial             [2]*Chardev
	Parallel, Debugcon *Chardev
	Monitors           []*Chardev
	Display            Display

	// GDB, if not nil, is a server. GDB64 tells gdb of 64-bit registers from the start, as qemu-system-x86_64 does.
	GDB   *Chardev
	GDB64 bool
	// StartPaused holds the guest at the reset vector, and StayAfterShutdown where it switched the machine off.
	StartPaused, StayAfterShutdown bool

	// Log goes to LogFile, or else to standard error.
	Log              LogItems
	LogFile, PIDFile string

	// Ready, if not nil, is called once the PC is made and its sockets listen, before the guest runs.
	Ready func() error

	// Warnings name what was asked for and is not there, each once.
	Warnings []string
}

// Display is where the screen is shown.
type Display uint8

const (
	// DefaultDisplay is the terminal, if there is one and nothing else uses it.
	DefaultDisplay Display = iota
	NoDisplay
	TerminalDisplay
	WebDisplay
)

// LogItems are those of QEMU's -d.
type LogItems struct{ Interrupts, Resets, GuestErrors bool }

// Backend is the kind of a character device.
type Backend uint8

const (
	Null Backend = iota
	Stdio
	File
	Socket
)

// Chardev is a character device, as QEMU calls the host's end of a port.
type Chardev struct {
	Backend Backend
	// Mux lets several ports share it, and makes Ctrl-A start a command.
	Mux bool
	// Signal lets Ctrl-C at the terminal end the run.
	Signal bool
	// Path is a File's, or a Unix socket's. A Socket with none has a Port on 127.0.0.1.
	Path   string
	Append bool
	Port   int
	// Wait has a Server hold the guest until its first client has come.
	Server, Wait, Telnet bool
	// LogFile gets a copy of the output.
	LogFile   string
	LogAppend bool
}

// Chardevs lists the devices that are connected to a port or a monitor, each once.
func (s *Session) Chardevs() []*Chardev {
	var devices []*Chardev
	for _, dev := range slices.Concat(s.Serial[:], s.Monitors, []*Chardev{s.Parallel, s.Debugcon}) {
		if dev != nil && !slices.Contains(devices, dev) {
			devices = append(devices, dev)
		}
	}
	return devices
}

// HasSerial reports whether a serial port is connected.
func (s *Session) HasSerial() bool { return s.Serial != [len(s.Serial)]*Chardev{} }

// Stdio returns the device that has standard input and output, or nil.
func (s *Session) Stdio() *Chardev {
	for _, dev := range s.Chardevs() {
		if dev.Backend == Stdio {
			return dev
		}
	}
	return nil
}
