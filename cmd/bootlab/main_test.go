package main

import (
	"fmt"
	"io"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"
)

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range newRootCommand(commands...).Commands() {
		if !strings.Contains(cmd.Example, "bootlab "+cmd.Name()) || cmd.Short == "" {
			t.Errorf("the help for %s lacks a summary or an example", cmd.Name())
		}
	}
}

func TestExitStatuses(t *testing.T) {
	for _, c := range []struct {
		err          error
		plain, guest int
		quiet        bool
	}{
		{nil, 0, 0, true},
		{exitStatus(7), 7, 7, true},
		{io.ErrUnexpectedEOF, 1, 125, false},
		{usageErrorf("wrong"), 2, 125, false},
		{fmt.Errorf("write: %w", syscall.EPIPE), 141, 141, true},
	} {
		var stderr strings.Builder
		cmd := &cobra.Command{}
		cmd.SetErr(&stderr)
		plain := reportError(cmd, c.err)
		cmd.Annotations = map[string]string{guestStatus: ""}
		guest := reportError(cmd, c.err)
		if plain != c.plain || guest != c.guest || (stderr.Len() == 0) != c.quiet {
			t.Errorf("%v: statuses %d and %d, with message %q", c.err, plain, guest, stderr.String())
		}
	}
}
