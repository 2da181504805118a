package gdb

import (
	"context"
	"fmt"
	"io"
	"net"
)

// Outcome tells why Serve returned.
type Outcome uint8

// The outcomes.
const (
	// Ended means that the guest's run is over, or has reached its limit of steps.
	Ended Outcome = iota
	// Killed means that gdb put an end to it.
	Killed
	// Cancelled means that the context ended, or that the machine paused for a failure of its host's.
	Cancelled

	// These end only a connection.
	detached
	Disconnected
)

// Options are the settings of a stub.
type Options struct {
	// MaxSteps ends the run, unless it is 0.
	MaxSteps uint64
	// Executable is the file that a gdb with none is to load, if not empty.
	Executable string
	// Always64 has gdb told of 64-bit registers when it attaches, whatever code the guest runs then.
	Always64 bool
	// Attend is for ServeShared, which calls it between short runs of the guest and while it stands.
	Attend func(running bool)
}

// Serve holds the guest until gdb connects, and then runs it as it is told, for
// one connection at a time. After a detach the guest runs on until the next.
// The listener is closed on return.
func Serve(ctx context.Context, listener net.Listener, m Machine, options Options) (Outcome, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer listener.Close()
	d := newDebugger(m, options)
	defer d.close()
	for outcome := Disconnected; ; {
		running, arrived := context.WithCancel(ctx)
		next := acceptOne(ctx, listener, arrived)
		if outcome == detached {
			if d.proceed(running).kind != interrupted {
				return Ended, nil
			}
			if running.Err() == nil {
				return Cancelled, nil
			}
			d.leaveFirmware()
		}
		select {
		case <-ctx.Done():
			return Cancelled, nil
		case a := <-next:
			if a.err != nil {
				return Cancelled, fmt.Errorf("cannot accept gdb's connection: %w", a.err)
			}
			outcome = serveConnection(ctx, d, a.conn)
			if outcome < detached {
				return outcome, nil
			}
		}
	}
}

type arrival struct {
	conn net.Conn
	err  error
}

// acceptOne waits for a connection in the background.
func acceptOne(ctx context.Context, listener net.Listener, arrived func()) <-chan arrival {
	next := make(chan arrival)
	go func() {
		conn, err := listener.Accept()
		arrived()
		select {
		case next <- arrival{conn, err}:
		case <-ctx.Done():
			if err == nil {
				conn.Close()
			}
		}
	}()
	return next
}

// serveConnection answers one connection.
func serveConnection(ctx context.Context, d *debugger, conn io.ReadWriteCloser) Outcome {
	s := newSession(d, newLink(conn))
	defer s.close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	s.serve(ctx)
	if !s.over {
		return Disconnected
	}
	s.awaitLastAck()
	return s.outcome
}
