package linux

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// errInterrupted abandons a blocked call, which is made again if the run goes on.
var errInterrupted = errors.New("interrupted")

// stopInterval is how often a wait in a call of the host's looks whether the run is to stop.
const stopInterval = 10 * time.Millisecond

type transfer struct {
	count int
	err   error
}

// stream is a pipe, terminal or other sequence of bytes on the host. What is
// taken from one cannot be put back, so it is never read ahead. A transfer
// that may block and cannot be polled for runs in a goroutine, so that the run can stop meanwhile.
type stream struct {
	process   *Process
	reader    io.Reader
	writer    io.Writer
	host      *os.File    // the reader or writer, if it is a file
	mode      fs.FileMode // of host
	owned     bool        // the guest opened it
	instant   bool        // it never blocks
	pollable  bool
	terminal  bool
	noTryRead bool // the host cannot read it without the risk of waiting

	unread  []byte // what a read in the background has brought
	readErr error
	reading chan transfer // not nil while such a read is under way
	inbox   []byte        // its buffer

	writeErr error // of a delayed write, until the guest has been told
}

func (p *Process) newStream(reader io.Reader, writer io.Writer) *stream {
	s := &stream{process: p, reader: reader, writer: writer, instant: writer == io.Discard}
	var end any = reader
	if reader == nil {
		end = writer
	}
	switch end := end.(type) {
	case *bytes.Buffer, *bytes.Reader, *strings.Builder, *strings.Reader:
		s.instant = true
	case *os.File:
		s.host = end
		info, err := end.Stat()
		if err != nil {
			break
		}
		s.mode = info.Mode()
		s.instant = s.mode.IsRegular()
		s.terminal = s.mode&fs.ModeCharDevice != 0 && term.IsTerminal(int(end.Fd()))
		s.pollable = pollHost(end, 0, 0)&pollInvalid == 0
	}
	return s
}

func (s *stream) read(buffer []byte) (int, error) {
	n, err := s.receive(buffer)
	s.process.refreshFiles()
	return partial(n, ignoreEOF(err))
}

func (s *stream) receive(buffer []byte) (int, error) {
	// A terminal with VMIN 0 ends a read by its own timer, of which poll knows nothing.
	timed := s.terminal && s.process.terminalMode.readsTimeOut()
	switch {
	case s.instant:
		return s.reader.Read(buffer)
	case s.pollable && !timed && s.reading == nil && !s.hasInput():
		return s.readWhenReady(buffer)
	}
	for !s.hasInput() {
		if err := s.awaitInput(len(buffer), nil); err != nil {
			return 0, err
		}
	}
	if len(s.unread) == 0 {
		err := s.readErr
		s.readErr = nil // a terminal can be read again after Ctrl-D
		return 0, err
	}
	n := copy(buffer, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *stream) hasInput() bool { return len(s.unread) > 0 || s.readErr != nil }

func (s *stream) readWhenReady(buffer []byte) (int, error) {
	for {
		n, err := s.tryRead(buffer)
		if !errors.Is(err, eAGAIN) {
			return n, err
		}
		if err := s.process.flushAll(); err != nil { // a prompt comes before its answer
			return 0, err
		}
		for pollHost(s.host, pollIn, stopInterval) == 0 {
			if s.process.isStopped() {
				return 0, errInterrupted
			}
		}
	}
}

// tryRead fails with EAGAIN where a read would wait.
func (s *stream) tryRead(buffer []byte) (int, error) {
	if !s.noTryRead {
		n, err := tryReadHost(s.host, buffer)
		switch {
		case err == nil:
			return n, nil
		case errnoOf(err) == eAGAIN:
			return 0, eAGAIN
		}
		s.noTryRead = true
	}
	if pollHost(s.host, pollIn, 0) == 0 {
		return 0, eAGAIN
	}
	return s.reader.Read(buffer)
}

// awaitInput waits until a read in the background ends or the deadline passes.
func (s *stream) awaitInput(wanted int, deadline <-chan time.Time) error {
	if s.reading == nil {
		s.inbox = make([]byte, min(wanted, bufferSize))
		s.reading = inBackground(s.reader.Read, s.inbox)
	}
	if err := s.process.flushAll(); err != nil { // a prompt comes before its answer
		return err
	}
	select {
	case done := <-s.reading:
		s.finishRead(done)
	case <-deadline:
	case <-s.process.stopped:
		return errInterrupted
	}
	return nil
}

func (s *stream) finishRead(done transfer) {
	s.unread, s.readErr, s.reading = s.inbox[:done.count], done.err, nil
}

func inBackground(move func([]byte) (int, error), data []byte) chan transfer {
	done := make(chan transfer, 1)
	go func() {
		n, err := move(data)
		done <- transfer{n, err}
	}()
	return done
}

func (s *stream) readable() bool { return s.events(pollIn) != 0 }

// events answers poll.
func (s *stream) events(wanted uint16) uint16 {
	if s.reader == nil {
		wanted &^= pollIn
	}
	if s.writer == nil {
		wanted &^= pollOut
	}
	if len(s.reading) > 0 {
		s.finishRead(<-s.reading)
	}
	events := wanted & pollOut
	switch {
	case s.instant:
		return wanted & (pollIn | pollOut)
	case s.pollable:
		events = pollHost(s.host, wanted, 0)
	case wanted&pollIn != 0 && s.reading == nil && !s.hasInput():
		// Only a read can tell. Input that is already there must have time to arrive through the goroutine.
		const patience = 5 * time.Millisecond
		_ = s.awaitInput(1, time.After(patience)) // an interruption leaves it unreadable
	}
	if s.hasInput() {
		events |= wanted & pollIn
	}
	return events
}

// unreadCount answers FIONREAD.
func (s *stream) unreadCount() (int, error) {
	if s.pollable {
		count, err := unreadOnHost(s.host)
		return count + len(s.unread), err
	}
	sized, ok := s.reader.(interface{ Len() int })
	if ok && s.instant {
		return sized.Len(), nil
	}
	s.events(pollIn)
	return len(s.unread), nil
}

func (s *stream) seek(offset int64, whence int) (int64, error) {
	if s.host == nil || s.terminal {
		return 0, eSPIPE
	}
	return s.host.Seek(offset, whence)
}

func (s *stream) stat() (status, error) {
	if s.host == nil {
		return virtualStatus(modeFIFO|0o600, 0), nil
	}
	return statusOfFile(s.host)
}

func (s *stream) close() error {
	if s.owned {
		return errors.Join(s.writeErr, s.host.Close())
	}
	s.process.releaseInherited(s)
	return s.writeErr
}
