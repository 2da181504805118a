// Package debug serves a guest to gdb, and starts gdb with a program's symbols.
package debug

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/usage"
)

// Guest is a PC or a process.
type Guest interface {
	Debug(ctx context.Context, listener net.Listener, path string) (emu.Result, error)
}

// gdbPort reads --gdb, which may be written as for `target remote`.
func gdbPort(c *machine.Config) (int, error) {
	host, digits, err := net.SplitHostPort(c.GDB)
	if err != nil {
		host, digits = "", c.GDB
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	switch {
	case err != nil:
		return 0, usage.Errorf("--gdb takes a port from 1 to 65535, or 0 for any free one, not %q", c.GDB)
	case host != "" && host != "127.0.0.1" && !strings.EqualFold(host, "localhost"):
		return 0, usage.Errorf("--gdb listens only on 127.0.0.1, not on %s; from another machine, forward the port with ssh -L", host)
	}
	return int(port), nil
}

// Prepare checks the options of a run under gdb, and sets the defaults that differ.
func Prepare(ctx context.Context, c *machine.Config) error {
	if _, err := gdbPort(c); err != nil {
		return err
	}
	if c.For != 0 || c.Record != "" {
		return usage.Errorf("--for and --record do not work under gdb, where time can run backwards; --max-steps and --screenshot do")
	}
	if c.Profile != "" {
		return usage.Errorf("--profile does not work under gdb, where time can run backwards")
	}
	if c.Timeout == nil {
		c.Timeout = new(time.Duration)
	}
	terminal := console.TerminalOf(c.Stdin)
	if terminal != nil && c.Program.OnPC() {
		c.Stdin = SharedTerminal(ctx, terminal)
	}
	return nil
}

// Listen opens the port of --gdb, which Prepare has checked.
func Listen(c *machine.Config) (net.Listener, error) {
	port, _ := gdbPort(c)
	return ListenOnLoopback(port)
}

// ListenOnLoopback takes 0 for any free port.
func ListenOnLoopback(port int) (net.Listener, error) {
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		return nil, explainListenError(port, err)
	}
	return listener, nil
}

// Announce tells where gdb is awaited.
func Announce(c *machine.Config, listener net.Listener) {
	switch {
	case c.OnListening != nil:
		c.OnListening(listener.Addr().String())
	case c.Stderr != nil:
		fmt.Fprintf(c.Stderr, "bootlab: waiting for gdb: target remote %s\n", listener.Addr())
	}
}

// Serve runs a guest under gdb. flush is called before each reply, so that
// what the guest has printed shows before gdb's account of the stop.
func Serve(ctx context.Context, c *machine.Config, guest Guest, flush func()) (emu.Result, error) {
	listener, err := Listen(c)
	if err != nil {
		return emu.Result{}, err
	}
	// gdb would take a file in place of the symbols that it has, so a PC, which may run any code, offers none.
	var path string
	if !c.Program.OnPC() && c.OnListening == nil {
		if folder, err := os.MkdirTemp("", "bootlab-gdb"); err == nil {
			defer os.RemoveAll(folder)
			path, _ = c.Program.SymbolFile(folder) // if it cannot be written, gdb does without
		}
	}
	Announce(c, listener)
	return guest.Debug(ctx, flushingListener{listener, flush}, fromAnyFolder(path))
}

// fromAnyFolder makes an absolute path relative, although the protocol asks for an
// absolute one. gdb would ask the stub for such a file, and warn; this it opens itself.
func fromAnyFolder(path string) string {
	const deepestFolder = 40
	if !strings.HasPrefix(path, "/") {
		return path
	}
	return strings.Repeat("../", deepestFolder) + path[1:]
}

func explainListenError(port int, err error) error {
	const way = "choose another, or 0 for any free one"
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("you may not listen on port %d; %s", port, way)
	}
	if failure, ok := errors.AsType[*os.SyscallError](err); ok && failure.Syscall == "bind" {
		return fmt.Errorf("port %d is busy (%w); %s", port, failure.Err, way)
	}
	return fmt.Errorf("cannot listen on 127.0.0.1: %w", err)
}

type flushingListener struct {
	net.Listener
	flush func()
}

func (l flushingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return FlushBeforeReplies(conn, l.flush), nil
}

// FlushBeforeReplies returns a connection that calls flush before each write.
func FlushBeforeReplies(conn net.Conn, flush func()) net.Conn { return flushingConn{conn, flush} }

type flushingConn struct {
	net.Conn
	flush func()
}

func (c flushingConn) Write(p []byte) (int, error) {
	c.flush()
	return c.Conn.Write(p)
}
