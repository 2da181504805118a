// Package linux runs an x86-64 Linux executable: it loads the ELF file and
// answers the system calls of a single-threaded program, within a sandbox.
package linux

import (
	"cmp"
	"fmt"
	"io"
	"path"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/mem"
)

// The cap on a guest's memory.
const (
	DefaultMemory = 4 << 30
	MaxMemory     = 256 << 30
)

// Config is described by emu.ProcessOptions.
type Config struct {
	Path                string
	Args, Env           []string
	WorkDir             string
	Dirs                []string
	Memory              uint64
	Stdin               io.Reader
	Stdout, Stderr, Log io.Writer
	InheritFiles        bool
	TraceSyscalls       bool
	TraceInstructions   bool
	Debug               *source.DebugInfo
}

// Process is a loaded program and the kernel's state for it.
type Process struct {
	CPU     *cpu.CPU
	Space   *mem.Space
	Journal Journal // nil unless a debugger records the run
	Auxv    []byte  // by which gdb finds a position-independent program

	debug                *source.DebugInfo // once it has been asked for
	config               Config
	program, interpreter module
	executablePath       string
	name                 [16]byte
	limits               [numLimits]resourceLimit
	niceness             int32
	signals              signals
	started              time.Time
	launched             time.Time // on the host's clock
	random               io.Reader

	heapStart, heapEnd uint64
	mappings           []*mapping
	sharedFiles        []*mapping // those of them that share a file
	aliases            []alias
	syncPaidUntil      time.Time // see syncSharedMappings

	sandbox  sandbox
	workDir  string
	umask    uint64
	files    []slot
	regulars []*regular

	log             *stream
	output          writeBuffer
	pending         *pendingWrite
	warned          map[string]bool
	lost            error // output that the guest believes to be written
	refusedOutput   error // output that it was told could not be
	finishing       bool
	contended       bool // a lock was in the guest's way, so its sleeps must give the holder real time
	interactive     bool // standard input and output are a terminal
	terminalMode    termios
	restoreTerminal func()

	stopped   <-chan struct{} // closed when the run is to stop
	graceEnds time.Time
	end       *Ending
	recording *Effect
	viaInt80  bool // the call being served has the numbers and registers of i386

	// Reused, so that a call allocates nothing.
	arguments arguments
	scratch   []byte
	vectors   []vector
	pages     [2][pageSize]byte
}

// New loads an executable.
func New(executable []byte, config Config) (*Process, error) {
	program, err := parseELF(executable)
	if err != nil {
		return nil, err
	}
	config.Memory = cmp.Or(config.Memory, DefaultMemory)
	if config.Memory > MaxMemory {
		return nil, fmt.Errorf("a Linux guest's memory is limited to %d GiB", MaxMemory>>30)
	}
	if len(config.Args) == 0 {
		config.Args = []string{cmp.Or(config.Path, "program")}
	}
	space, err := mem.NewSpace(config.Memory)
	if err != nil {
		return nil, err
	}
	p := &Process{
		CPU: cpu.NewUser(space), Space: space, config: config,
		umask: hostMask(), terminalMode: cookedMode, warned: map[string]bool{},
	}
	if err := p.start(program); err != nil {
		_ = p.Close() // nothing has been written
		return nil, err
	}
	return p, nil
}

func (p *Process) start(program *image) (err error) {
	p.sandbox.pathBehind = p.pathBehind
	p.setDefaultLimits()
	p.openStandardFiles()
	p.startClock()
	if p.workDir, err = p.sandbox.grant(cmp.Or(p.config.WorkDir, ".")); err != nil {
		return err
	}
	for _, dir := range p.config.Dirs {
		if _, err := p.sandbox.grant(dir); err != nil {
			return err
		}
	}
	p.executablePath = path.Join(p.workDir, path.Base(p.config.Args[0]))
	actual, err := canonical(p.config.Path)
	if err == nil && p.config.Path != "" {
		p.executablePath = guestPath(actual)
	}
	p.setName(path.Base(p.config.Args[0]))
	if p.config.TraceInstructions {
		p.traceInstructions()
	}
	return p.load(program)
}

// Finish closes the guest's files, as its exit does, and gives the terminal
// back. It reports any output that could not be written.
func (p *Process) Finish() error {
	p.finishing = true
	_ = p.endRuns() // once the run is interrupted, output that nobody takes is dropped
	p.dropMappings(0, userLimit)
	for fd := range p.files {
		_ = p.closeDescriptor(uint64(fd)) // a loss is kept in p.lost
	}
	if p.config.TraceSyscalls {
		p.traceEnding()
	}
	_ = p.flushOutput() // likewise
	if p.restoreTerminal != nil {
		p.restoreTerminal()
		p.restoreTerminal = nil
	}
	if p.end != nil && p.end.Reason == Exited && p.end.Status == 0 {
		return cmp.Or(p.lost, p.refusedOutput)
	}
	return p.lost
}

// Close frees the process. The files of one that is still running are closed first.
func (p *Process) Close() error {
	p.lost, p.end = nil, nil // Finish has reported them
	err := p.Finish()
	p.sandbox.close()
	p.CPU.Close()
	p.Space.Close()
	return err
}

// maxWarnings keeps a guest from flooding the log.
const maxWarnings = 100

// Warn tells the user something, in order with the guest's output.
func (p *Process) Warn(message string) { p.warnOnce(message, "%s", message) }

// warnOnce tells the user something, unless the topic has come up before.
func (p *Process) warnOnce(topic, format string, args ...any) {
	if !p.warned[topic] && len(p.warned) < maxWarnings {
		p.warned[topic] = true
		p.logLine("bootlab: " + fmt.Sprintf(format, args...))
	}
}

func (p *Process) logLine(line string) {
	_, _ = p.log.write([]byte(line + "\n")) // a broken log does not stop the guest
}
