package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// cancelOnSignal ends the run in good order at the first signal, with the status
// that a shell gives it. A second signal ends the process at once.
func cancelOnSignal(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	listening := make(chan struct{})
	go func() {
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
		close(listening)
		select {
		case received := <-signals:
			number, _ := received.(syscall.Signal)
			cancel(exitStatus(128 + int(number)))
		case <-ctx.Done():
		}
		signal.Stop(signals)
	}()
	return signalContext{ctx, listening}, func() { cancel(nil) }
}

// signalContext lets a machine be made while the threads for signals start. Whoever
// first asks it about the end waits for them, so nothing that can be cancelled starts earlier.
type signalContext struct {
	context.Context
	listening <-chan struct{}
}

func (c signalContext) Done() <-chan struct{} {
	<-c.listening
	return c.Context.Done()
}

func (c signalContext) Err() error {
	<-c.listening
	return c.Context.Err()
}
