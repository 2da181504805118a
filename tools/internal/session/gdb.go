package session

import (
	"fmt"
	"net"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/debug"
)

func (s *session) listenForGDB() error {
	if s.options.GDB == nil {
		return nil
	}
	listener, err := s.listen(s.options.GDB)
	if err != nil {
		return fmt.Errorf("-gdb: %w", err)
	}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			if !s.post(s.events, func() { s.admitGDB(conn) }) {
				conn.Close()
			}
		}
	}()
	return nil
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
	s.state = paused
	departure, err := s.pc.Attach(s.ctx, conn, s.attendUnderGDB)
	s.debugged = false
	switch {
	case err != nil:
		s.end(err)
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
