package session

import (
	"fmt"
	"net"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/debug"
	"example.com/bootlab/tools/internal/web"
)

func (s *session) listenForGDB() error {
	if s.options.GDB == nil {
		return nil
	}
	listener, err := s.listen(s.options.GDB)
	if err != nil {
		return fmt.Errorf("-gdb: %w", err)
	}
	go s.acceptDebuggers(listener)
	return nil
}

// awaitGDB carries out --gdb of `bootlab run`.
func (s *session) awaitGDB() error {
	if s.GDB == "" {
		return nil
	}
	listener, err := debug.Listen(s.Config)
	if err != nil {
		return err
	}
	s.onClose(listener.Close)
	s.state = paused
	s.awaitsGDB = true
	s.page.server.Tell(web.Info, "waiting for gdb\n  target remote "+listener.Addr().String())
	debug.Announce(s.Config, listener)
	go s.acceptDebuggers(listener)
	return nil
}

func (s *session) acceptDebuggers(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		if !s.post(s.events, func() { s.admitGDB(conn) }) {
			conn.Close()
		}
	}
}

// admitGDB lets one debugger wait for the one before it to be gone.
func (s *session) admitGDB(conn net.Conn) {
	if s.debugger != nil {
		s.debugger.Close()
	}
	s.debugger = conn
}

// serveGDB gives the guest to the debugger that has connected, until it leaves.
func (s *session) serveGDB() {
	conn := debug.FlushBeforeReplies(s.debugger, s.flush)
	s.debugger = nil
	s.debugged = true
	s.awaitsGDB = false
	if s.page != nil {
		s.page.wasDebugged = true
	}
	s.state = paused
	departure, err := s.pc.Attach(s.ctx, conn, s.attendUnderGDB)
	s.debugged = false
	switch {
	case err != nil:
		s.end(err)
	case departure == emu.Killed && !s.asQEMU:
		s.end(errKilled)
	case departure == emu.Killed:
		s.messages.tell("QEMU: Terminated via GDBstub")
		s.end(errQuit)
	case departure == emu.Detached:
		s.state = running
	}
}

func (s *session) attendUnderGDB(guestRuns bool) {
	s.state = paused
	if guestRuns {
		s.state = running
	}
	s.attend(s.pause(false))
}
