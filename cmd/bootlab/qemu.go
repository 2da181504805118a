package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"example.com/bootlab/tools"
)

func init() { register(newQEMUCommand) }

// The names of links through which bootlab is `bootlab qemu`.
const (
	qemu32 = "qemu-system-i386"
	qemu64 = "qemu-system-x86_64"
)

func newQEMUCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "qemu [QEMU's options] [IMAGE]",
		Short: "Run with QEMU's command line",
		Long: `Run with the command line of qemu-system-i386 and qemu-system-x86_64.

A link of either name to bootlab does the same. QEMU's conventions hold: disk writes
are kept unless -snapshot, the exit device gives 2N+1, ports carry raw bytes, the
clock is the host's, and there is no time limit. "bootlab qemu -help" lists the options.`,
		Example: `  bootlab qemu -fda boot.img
  bootlab qemu -kernel kernel.elf -nographic
  make qemu QEMU="bootlab qemu"`,
		DisableFlagParsing:    true,
		DisableFlagsInUseLine: true,
		RunE:                  runAsQEMU,
	}
}

// linkName is the name under which this program was started.
func linkName() string {
	return strings.TrimSuffix(strings.ToLower(filepath.Base(os.Args[0])), ".exe")
}

// commandLine is what follows the program's name, as if that were bootlab.
func commandLine() []string {
	name := linkName()
	if name == qemu32 || name == qemu64 {
		return append([]string{"qemu"}, os.Args[1:]...)
	}
	return os.Args[1:]
}

func runAsQEMU(cmd *cobra.Command, args []string) error {
	stderr := cmd.ErrOrStderr()
	ctx, stop := cancelOnSignal(cmd.Context())
	defer stop()
	result, err := tools.RunAsQEMU(ctx, args, tools.QEMUOptions{
		Version: versionName(), X8664: linkName() == qemu64, Stdin: cmd.InOrStdin(), Stdout: cmd.OutOrStdout(), Stderr: stderr,
		Daemonize: daemonizer(),
	})
	if result.Report != "" {
		fmt.Fprintln(stderr, "bootlab:", strings.TrimSuffix(result.Report, "\n"))
	}
	status, signalled := errors.AsType[exitStatus](err)
	if signalled {
		// QEMU ends with 0, and test runners take the signal from these words.
		fmt.Fprintln(stderr, "bootlab: terminating on signal", int(status)-128)
		return nil
	}
	switch {
	case isClosedPipe(err):
		return err
	case err != nil:
		fmt.Fprintln(stderr, "bootlab:", err)
		return exitStatus(statusFailure) // QEMU's status for a mistake in the options too
	}
	return exitStatus(result.Status)
}
