package linux

// Guests read and write a byte at a time, and a call of the host's for each would
// cost more than all else. But nobody may be able to tell that there is a buffer. So
// only a run of small writes to one file is held back, only as far as the file is
// sure to take it in one piece, and only until the guest does anything else.
const (
	// smallTransfer is the size from which a read or write is never buffered.
	smallTransfer = 4 << 10
	// unbufferedCalls is how many small reads or writes in a row go straight to the host.
	unbufferedCalls = 16
	// bufferSize bounds what is read ahead or held back.
	bufferSize = 64 << 10
)

// sink is a file whose writes can be held back.
type sink interface {
	// writeThrough hands data to the host. With an error, it tells how much was taken.
	writeThrough(data []byte) (int, error)
	// room tells how many bytes can follow the last write as one piece.
	room() int
	// writeFailed deals with a failed write that the guest believes to be done.
	writeFailed(err error)
}

// writeBuffer holds the output of one file at a time, which keeps all output in order.
type writeBuffer struct {
	sink   sink
	writes int // to the sink, in a row
	room   int
	data   []byte
}

// hold takes a write into the buffer if it may wait.
func (b *writeBuffer) hold(to sink, data []byte) bool {
	if len(data) > b.room || b.sink != to {
		return false
	}
	b.data = append(b.data, data...)
	b.room -= len(data)
	return true
}

// writeUnbuffered makes a write that the buffer has not taken. The buffer must be empty.
func (p *Process) writeUnbuffered(to sink, data []byte) (int, error) {
	b := &p.output
	if b.sink != to || len(data) >= smallTransfer {
		b.sink, b.writes = to, 0
	}
	n, err := to.writeThrough(data)
	b.writes++
	if err == nil && b.writes >= unbufferedCalls {
		b.room = to.room()
	}
	return n, err
}

// flushOutput empties the buffer. It fails only by interruption.
func (p *Process) flushOutput() error {
	b := &p.output
	b.room = 0
	err := p.finishPendingWrite()
	if err != nil || len(b.data) == 0 {
		return err
	}
	if _, err := b.sink.writeThrough(b.data); err != nil {
		b.sink.writeFailed(err)
	}
	b.data = b.data[:0]
	return p.finishPendingWrite()
}

// flushAll shows the outside everything that the guest has written or stored.
func (p *Process) flushAll() error {
	err := p.flushOutput()
	p.refreshFiles()
	return err
}

// refreshFiles drops every copy of a file's contents. It is due whenever
// another process may have told the guest of a change, or may learn of one.
func (p *Process) refreshFiles() {
	for _, r := range p.regulars {
		r.dropReadAhead()
	}
	p.syncSharedMappings()
}

// endRuns ends all runs of small reads and writes, before a call of another kind.
func (p *Process) endRuns() error {
	for _, r := range p.regulars {
		r.dropReadAhead()
		r.smallReads = 0
	}
	p.output.writes = 0
	return p.flushOutput()
}

// partial drops the error of a transfer that moved something, as Linux does.
func partial(done int, err error) (int, error) {
	if done > 0 {
		return done, nil
	}
	return 0, err
}
