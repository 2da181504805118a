package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"example.com/bootlab/tools"
)

func init() { register(newNewCommand) }

func newNewCommand() *cobra.Command {
	var inC bool
	cmd := &cobra.Command{
		Use:     "new DIR",
		Short:   "Start a project with a boot sector or a kernel in C, a test and a CI workflow",
		Example: "  bootlab new hello && bootlab test hello\n  bootlab new --c my-os && make -C my-os test",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("name one folder for the project")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			write, next := tools.NewProject, "bootlab run "+shellWord(filepath.Join(args[0], "boot.asm"))
			if inC {
				write, next = tools.NewKernelProject, "make -C "+shellWord(args[0])+" run"
			}
			paths, err := write(args[0])
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n\nNext: %s\n", strings.Join(paths, "\n"), next)
			return err
		},
	}
	cmd.Flags().BoolVar(&inC, "c", false, "start a Multiboot kernel in C, in place of a boot sector")
	return cmd
}
