package debug

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/console"
	"example.com/bootlab/tools/internal/machine"
)

// Launch runs a guest with gdb attached and its symbols loaded, until gdb ends, and returns gdb's
// exit status. debugger may be empty. run is the function that runs a guest, and calls Serve.
func Launch(ctx context.Context, c *machine.Config, debugger string, args []string,
	run func(context.Context, *machine.Config) (emu.Result, error),
) (int, error) {
	gdb, err := findGDB(debugger)
	if err != nil {
		return 0, err
	}
	folder, err := os.MkdirTemp("", "bootlab-debug")
	if err != nil {
		return 0, fmt.Errorf("cannot make a folder for the symbols: %w", err)
	}
	defer os.RemoveAll(folder)

	running, stop := context.WithCancel(ctx)
	defer stop()
	terminal := console.TerminalOf(c.Stdin)
	if terminal != nil {
		c.Stdin = SharedTerminal(running, terminal)
	}
	listening, ended := make(chan string, 1), make(chan error, 1)
	c.GDB = cmp.Or(c.GDB, "0")
	c.OnListening = func(address string) { listening <- address }
	go func() {
		result, err := run(running, c)
		if result.Status == emu.StatusLimit && result.Report != "" && c.Stderr != nil { // gdb has told of any other end
			fmt.Fprint(c.Stderr, "bootlab: ", result.Report)
		}
		ended <- err
	}()
	var status int
	select {
	case err := <-ended:
		return 0, err
	case address := <-listening:
		script := filepath.Join(folder, "start.gdb")
		err = writeStartScript(script, c.Program, address, hasXML(ctx, gdb))
		if err == nil {
			status, err = runGDB(ctx, gdb, append([]string{"-q", "-x", script}, args...))
		}
	}
	stop()
	failure := <-ended
	if !errors.Is(failure, context.Canceled) {
		err = cmp.Or(err, failure)
	}
	return status, err
}

func findGDB(name string) (string, error) {
	if name != "" {
		path, err := exec.LookPath(name)
		if err != nil {
			return "", fmt.Errorf("cannot find the debugger %s", name)
		}
		return path, nil
	}
	// On other processors, plain gdb does not know the x86.
	for _, name := range []string{"gdb-multiarch", "x86_64-elf-gdb", "gdb"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("gdb is not installed; install it (`apt install gdb-multiarch`, `brew install x86_64-elf-gdb`), or name it with --debugger")
}

// hasXML reports whether gdb can read a target's description. One that does not tell is taken to.
func hasXML(ctx context.Context, gdb string) bool {
	configuration, _ := exec.CommandContext(ctx, gdb, "--configuration").Output()
	return !bytes.Contains(configuration, []byte("--without-expat"))
}

func runGDB(ctx context.Context, gdb string, args []string) (int, error) {
	cmd := exec.CommandContext(ctx, gdb, args...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // so that it restores the terminal
	cmd.WaitDelay = time.Second
	err := cmd.Run()
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return 0, context.Cause(ctx)
	case exited && exit.ExitCode() > 0:
		return exit.ExitCode(), nil
	case err != nil:
		return 0, fmt.Errorf("%s: %w", gdb, err)
	}
	return 0, nil
}
