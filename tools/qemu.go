package tools

import (
	"cmp"
	"context"
	"errors"
	"io"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/qemuargs"
	"example.com/bootlab/tools/internal/session"
)

// QEMUOptions say what surrounds a command line of QEMU's.
type QEMUOptions struct {
	// Version is bootlab's own, which -version shows.
	Version string
	// X8664 stands for qemu-system-x86_64, which tells gdb of 64-bit registers from the start.
	X8664 bool
	// Nil streams are empty, or discard.
	Stdin          io.Reader
	Stdout, Stderr io.Writer // the character device stdio; warnings and logs
	// Daemonize carries out -daemonize, which is refused if it is nil. If another process has taken the run over, it
	// returns a nil ready, and the status to end with. Otherwise the run goes on here, and calls ready before the guest starts.
	Daemonize func() (ready func() error, status int, err error)
}

// RunAsQEMU takes the arguments of qemu-system-i386 or qemu-system-x86_64, and runs bootlab's PC as QEMU
// would run its own. The result has QEMU's exit status. A guest that halts keeps it running until ctx ends.
func RunAsQEMU(ctx context.Context, args []string, options QEMUOptions) (emu.Result, error) {
	command, err := qemuargs.Parse(args, options.Version)
	if err != nil {
		return emu.Result{}, err
	}
	stdout := cmp.Or(options.Stdout, io.Discard)
	if command.Answer != "" {
		_, err := io.WriteString(stdout, command.Answer)
		return emu.Result{}, err
	}
	c := command.Config
	if command.Daemonize {
		if options.Daemonize == nil {
			return emu.Result{}, errors.New("-daemonize: this program stays in the foreground; start it in the background, with -pidfile")
		}
		ready, status, err := options.Daemonize()
		if ready == nil {
			return emu.Result{Status: status}, err
		}
		c.Session.Ready = ready
	}
	c.Session.GDB64 = options.X8664
	c.Stdin = options.Stdin
	c.Stdout = stdout
	c.Stderr = options.Stderr
	return session.Run(ctx, c)
}
