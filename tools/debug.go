package tools

import (
	"context"

	"example.com/bootlab/tools/internal/debug"
	"example.com/bootlab/tools/internal/runner"
)

// DebugOptions say how Debug starts gdb.
type DebugOptions struct {
	// GDB names the program. The default is gdb-multiarch or gdb, whichever is installed.
	GDB string
	// Args are gdb's, and take effect once it is attached.
	Args []string
}

// Debug runs a program with gdb attached and its symbols loaded, until gdb ends,
// and returns gdb's exit status. gdb has the standard files of this process. If
// run.Stdin is a terminal, the guest gets the lines that are typed while it runs.
func Debug(ctx context.Context, program *Program, run RunOptions, options DebugOptions) (int, error) {
	config := run.config()
	if err := config.Load(program.internal()); err != nil {
		return 0, err
	}
	return debug.Launch(ctx, config, options.GDB, options.Args, runner.Run)
}
