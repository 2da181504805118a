package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// explainUsage adds the way out to the mistakes that people make most on a command line.
func explainUsage(cmd *cobra.Command, args []string, err error) error {
	if !cmd.HasParent() && len(args) > 0 {
		if info, statErr := os.Stat(args[0]); statErr == nil && info.Mode().IsRegular() {
			return fmt.Errorf("name a command before the file, as in: bootlab run %s", shellWord(args[0]))
		}
	}
	// gdb and QEMU spell their long flags with one dash.
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		if long, ok := strings.CutPrefix(args[i], "--"); ok {
			flag := cmd.Flags().Lookup(long)
			if flag != nil && flag.NoOptDefVal == "" {
				i++ // its value
			}
			continue
		}
		name, _, _ := strings.Cut(args[i], "=")
		if len(name) > 2 && name[0] == '-' && cmd.Flags().Lookup(name[1:]) != nil {
			return fmt.Errorf("%s needs two dashes: -%[1]s", name)
		}
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		if _, ok := errors.AsType[*strconv.NumError](err); ok && invalid.GetFlag().Value.Type() != "bool" {
			return fmt.Errorf("--%s takes a whole number, such as 16 or 0x10, not %q", invalid.GetFlag().Name, invalid.GetValue())
		}
	}
	if _, ok := errors.AsType[*pflag.NotExistError](err); ok && cmd.Name() == "run" && cmd.Flags().NArg() > 0 {
		return fmt.Errorf("%w; if it is for the program, put -- before it", err)
	}
	return err
}

// refuseUnknownTopics mends the commands that Cobra adds, which print their help and succeed on any word.
func refuseUnknownTopics(cmd *cobra.Command) {
	switch cmd.Name() {
	case "completion":
		cmd.Args = cobra.ArbitraryArgs
		cmd.RunE = func(*cobra.Command, []string) error {
			return usageErrorf("name a shell: bash, fish, powershell or zsh")
		}
	case "help":
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			_, _, err := cmd.Root().Find(args)
			return err
		}
	}
}
