package qemu

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// timeLimit is the error of a run in QEMU that --timeout has ended. It says nothing of the guest.
type timeLimit time.Duration

func (t timeLimit) Error() string {
	return fmt.Sprintf("QEMU had not finished at the time limit of %v (--timeout)", time.Duration(t))
}

// withTimeLimit returns the context for a QEMU process. It is killed when that ends, and so ends every wait for it.
func withTimeLimit(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit <= 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, limit, timeLimit(limit))
}

// findWithin makes sure of QEMU before our own run, which may be long.
func findWithin(ctx context.Context, limit time.Duration, find func(context.Context) (string, error)) error {
	ctx, release := withTimeLimit(ctx, limit)
	defer release()
	_, err := find(ctx)
	return err
}

// TimedOut reports whether an error is that of QEMU's time limit.
func TimedOut(err error) bool {
	_, is := errors.AsType[timeLimit](err)
	return is
}
