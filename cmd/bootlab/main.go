// Command bootlab builds, boots, tests and debugs bare-metal x86 programs.
package main

import (
	"errors"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the linker in `make dist`.
var version string

// commands holds a constructor for each command; each adds itself from its own file.
var commands []func() *cobra.Command

func register(newCommand func() *cobra.Command) { commands = append(commands, newCommand) }

func main() {
	growStack(0)
	os.Exit(execute(commandLine()))
}

// growStack has the stack grow while it is shallow. Moving a deep one reads the
// tables of all its functions, which the host must first map, from all over the binary.
//
//go:noinline
func growStack(at int) byte {
	var room [10 << 10]byte
	room[at] = 1
	return room[0]
}

// execute runs a command line and returns the exit status.
func execute(args []string) int {
	root := newRootCommand(commandsFor(args)...)
	root.SetArgs(args)
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		// Cobra checks these only after this hook, but they are usage errors too.
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		}
		err := cmd.ValidateFlagGroups()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteC()
	_, usage := errors.AsType[usageError](err)
	if usage || err != nil && !started {
		err = usageError{explainUsage(cmd, args, err)}
	}
	return reportError(cmd, err)
}

// commandsFor spares the commonest short runs the flags of all other commands, which take a tenth of their time.
func commandsFor(args []string) []func() *cobra.Command {
	quick := map[string]func() *cobra.Command{"run": newRunCommand, "qemu": newQEMUCommand, "test": newTestCommand}
	if len(args) > 0 && quick[args[0]] != nil {
		return []func() *cobra.Command{quick[args[0]]}
	}
	return commands
}

func newRootCommand(commands ...func() *cobra.Command) *cobra.Command {
	root := &cobra.Command{
		Use:   "bootlab",
		Short: "Build, boot, test and debug bare-metal x86 programs",
		Long: `Build, boot, test and debug bare-metal x86 programs.

FILE is a disk image, a CD, a bare sector, a Multiboot or Linux kernel, an ELF
executable or S bytecode, told by content, or a source: .asm, .mf, .s4, .sc,
.basm or .s. The word metaforward names the built-in sector, and
metaforward-full the full language's console.`,
		Example: `  bootlab new hello                        start a project
  bootlab run hello/boot.asm               boot it and print what it says
  bootlab build hello/boot.asm -o a.img    write a floppy for QEMU
  bootlab test hello                       run its tests`,
		Version:       versionName() + " " + runtime.GOOS + "/" + runtime.GOARCH,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	root.CompletionOptions.DisableDefaultCmd = len(commands) == 1
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		refuseUnknownTopics(cmd)
		switch cmd.Name() {
		case "completion":
			cmd.Example = "  source <(bootlab completion bash)"
		case "help":
			cmd.Example = "  bootlab help build"
		}
	}
	return root
}

func versionName() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
