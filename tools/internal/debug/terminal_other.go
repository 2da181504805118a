//go:build !linux && !darwin

package debug

import (
	"context"
	"io"
	"os"
)

// SharedTerminal gives the guest no input: here there is no telling which lines are meant for gdb.
func SharedTerminal(context.Context, *os.File) io.Reader { return nil }
