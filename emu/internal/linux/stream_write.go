package linux

import (
	"bytes"
	"fmt"
	"io/fs"
	"time"
)

// writeGrace is how long a stopped run waits for its last output to be taken.
const writeGrace = 50 * time.Millisecond

// pendingWrite is a write that was still blocked when the run was stopped.
type pendingWrite struct {
	to   *stream
	done chan transfer
}

func (s *stream) write(data []byte) (int, error) {
	p := s.process
	if p.output.hold(s, data) {
		return len(data), nil
	}
	if err := s.beginWrite(); err != nil {
		return 0, err
	}
	return s.endWrite(p.writeUnbuffered(s, data))
}

// tryWrite is write under O_NONBLOCK.
func (s *stream) tryWrite(data []byte) (int, error) {
	if !s.pollable {
		return s.write(data)
	}
	if err := s.beginWrite(); err != nil {
		return 0, err
	}
	done := 0
	for done < len(data) {
		if pollHost(s.host, pollOut, 0) == 0 {
			return partial(done, eAGAIN)
		}
		n, err := s.writeThrough(data[done:min(done+hostPipeAtomic, len(data))])
		done += n
		if err != nil {
			return s.endWrite(done, err)
		}
	}
	return done, nil
}

func (s *stream) beginWrite() error {
	if err := s.process.flushOutput(); err != nil {
		return err
	}
	if s != s.process.log {
		s.process.syncSharedMappings() // the reader may look at a mapped file next
	}
	err := s.writeErr
	s.writeErr = nil
	return err
}

func (s *stream) endWrite(done int, err error) (int, error) {
	switch {
	case err == nil, s == s.process.log:
	case errnoOf(err) == ePIPE:
		s.process.brokenPipe()
	case !s.owned:
		s.process.noteRefusedOutput(err)
	}
	return partial(done, err)
}

func (s *stream) writeThrough(data []byte) (int, error) {
	if s.instant || s.takesAtOnce(len(data)) {
		return s.writer.Write(data)
	}
	p := s.process
	writing := inBackground(s.writer.Write, bytes.Clone(data))
	done, finished := p.awaitWrite(writing)
	if !finished {
		p.pending = &pendingWrite{s, writing}
		return len(data), nil
	}
	return done.count, done.err
}

func (s *stream) takesAtOnce(size int) bool {
	return s.pollable && !s.terminal && size <= hostPipeAtomic && pollHost(s.host, pollOut, 0) != 0
}

func (s *stream) room() int {
	p := s.process
	switch {
	case s != p.log && p.hasSharedMappings():
		return 0
	case s.host == nil, s.mode.IsRegular():
		return bufferSize
	case s.terminal, s.mode&fs.ModeNamedPipe != 0, s.isNull():
		return hostPipeAtomic // a longer write could be split by another writer's
	}
	return 0 // sockets and devices may keep the bounds of each write
}

func (s *stream) isNull() bool {
	const null = memoryDevices | devNull
	status, err := s.stat()
	return err == nil && status.Mode&modeType == modeCharDevice && status.Rdev == null
}

func (s *stream) writeFailed(err error) {
	s.writeErr = err
	p := s.process
	switch {
	case s == p.log:
	case errnoOf(err) == ePIPE:
		p.brokenPipe()
	case p.lost == nil:
		p.lost = outputError(err)
	}
}

func outputError(err error) error {
	return fmt.Errorf("cannot write the guest's output: %w", errnoOf(err))
}

// noteRefusedOutput keeps a failure of which the guest has been told, in case it claims success all the same.
func (p *Process) noteRefusedOutput(err error) {
	if p.refusedOutput == nil {
		p.refusedOutput = outputError(err)
	}
}

func (p *Process) finishPendingWrite() error {
	if p.pending == nil {
		return nil
	}
	done, finished := p.awaitWrite(p.pending.done)
	if !finished {
		return errInterrupted
	}
	if done.err != nil {
		p.pending.to.writeFailed(done.err)
	}
	p.pending = nil
	return nil
}

func (p *Process) awaitWrite(writing chan transfer) (done transfer, finished bool) {
	select {
	case done = <-writing:
		return done, true
	case <-p.stopped:
	}
	if p.graceEnds.IsZero() {
		p.graceEnds = time.Now().Add(writeGrace)
	}
	select {
	case done = <-writing:
		return done, true
	case <-time.After(time.Until(p.graceEnds)):
		return done, false
	}
}
