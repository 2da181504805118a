package linux

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"

	"example.com/bootlab/emu/internal/report"
)

// regular is an open regular file. Its offset is the host's own, which other
// processes share if the file was inherited.
type regular struct {
	process  *Process
	host     *os.File
	identity fs.FileInfo
	users    int // its description and its mappings

	readAhead  []byte // the host's offset is at its end
	storage    []byte // behind readAhead
	smallReads int    // in a row
	failure    error  // of a delayed write, until the guest has been told

	readable   bool
	writable   bool
	appending  bool
	unbuffered bool // it has O_SYNC, is mapped, or is open elsewhere in the other direction
	inherited  bool
}

func (p *Process) newRegular(host *os.File, info fs.FileInfo, flags uint64) *regular {
	r := &regular{
		process: p, host: host, identity: info, users: 1,
		readable: flags&oAccessMode != oWriteOnly, writable: flags&oAccessMode != oReadOnly,
		appending: flags&oAppend != 0, unbuffered: flags&oDataSync != 0,
	}
	for _, other := range p.regulars {
		if (r.readable && other.writable || r.writable && other.readable) && os.SameFile(info, other.identity) {
			r.unbuffered, other.unbuffered = true, true
		}
	}
	p.regulars = append(p.regulars, r)
	return r
}

func (r *regular) read(buffer []byte) (int, error) {
	done := copy(buffer, r.readAhead)
	r.readAhead = r.readAhead[done:]
	if done == len(buffer) {
		return done, nil
	}
	if err := r.process.flushOutput(); err != nil {
		return partial(done, err)
	}
	n, err := r.readMore(buffer[done:])
	return partial(done+n, ignoreEOF(err))
}

func (r *regular) readMore(buffer []byte) (int, error) {
	if r.isMapped() {
		offset, err := r.host.Seek(0, io.SeekCurrent)
		if err != nil {
			return 0, err
		}
		if err := r.syncMappings(offset, int64(len(buffer))); err != nil {
			return 0, err
		}
	}
	r.smallReads++
	if r.unbuffered || len(buffer) >= smallTransfer || r.smallReads <= unbufferedCalls {
		return r.host.Read(buffer)
	}
	// The longer the run, the further it reads ahead.
	size := min(smallTransfer*(r.smallReads-unbufferedCalls), bufferSize)
	r.storage = slices.Grow(r.storage[:0], size)[:size]
	n, err := r.host.Read(r.storage)
	done := copy(buffer, r.storage[:n])
	r.readAhead = r.storage[done:n]
	return done, err
}

// dropReadAhead moves the host's offset back to where the guest believes it to be.
func (r *regular) dropReadAhead() {
	if len(r.readAhead) > 0 {
		_, _ = r.host.Seek(-int64(len(r.readAhead)), io.SeekCurrent) // those bytes were just read
		r.readAhead, r.smallReads = nil, 0
	}
}

func (r *regular) readAt(buffer []byte, offset int64) (int, error) {
	if err := r.syncMappings(offset, int64(len(buffer))); err != nil {
		return 0, err
	}
	n, err := r.host.ReadAt(buffer, offset)
	return n, ignoreEOF(err)
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (r *regular) write(data []byte) (int, error) {
	p := r.process
	if p.output.hold(r, data) {
		return len(data), nil
	}
	if err := p.flushOutput(); err != nil {
		return 0, err
	}
	if err := r.takeFailure(); err != nil {
		return 0, err
	}
	r.dropReadAhead()
	n, err := p.writeUnbuffered(r, data)
	if err != nil && r.inherited {
		p.noteRefusedOutput(err)
	}
	return partial(n, err)
}

func (r *regular) writeThrough(data []byte) (int, error) {
	if r.appending && hostAppend == 0 {
		if _, err := r.host.Seek(0, io.SeekEnd); err != nil {
			return 0, err
		}
	}
	if !r.isMapped() {
		return r.host.Write(data)
	}
	offset, err := r.host.Seek(0, io.SeekCurrent)
	if err != nil {
		return 0, err
	}
	return r.writeMapped(offset, len(data), func() (int, error) { return r.host.Write(data) })
}

// writeAt is pwrite, which in Linux heeds O_APPEND and not the offset.
func (r *regular) writeAt(data []byte, offset int64) (int, error) {
	return partial(r.writeMapped(offset, len(data), func() (int, error) {
		if r.appending {
			return writeHostAt(r.host, data, r.size())
		}
		return writeHostAt(r.host, data, offset)
	}))
}

// writeMapped makes a write after the stores to the same bytes, and shows it in the file's mappings.
func (r *regular) writeMapped(offset int64, size int, write func() (int, error)) (int, error) {
	if r.appending {
		offset = r.size()
	}
	if err := r.syncMappings(offset, int64(size)); err != nil {
		return 0, err
	}
	n, err := write()
	return n, cmp.Or(err, r.syncMappings(offset, int64(n)))
}

// resize makes a change to the file's length or blocks, and shows it in the file's mappings.
func (r *regular) resize(change func() error) error {
	if err := cmp.Or(r.takeFailure(), r.syncMappings(0, math.MaxInt64)); err != nil {
		return err
	}
	return cmp.Or(change(), r.syncMappings(0, math.MaxInt64))
}

// room is the rest of the block in which the last write ended: the disk has found room for that.
func (r *regular) room() int {
	if r.unbuffered || hostLimitsFileSize() {
		return 0
	}
	offset, err := r.host.Seek(0, io.SeekCurrent)
	if err != nil {
		return 0
	}
	block := min(max(statusOf(r.identity, "").BlockSize, 1), pageSize)
	return int((block - offset%block) % block)
}

func (r *regular) writeFailed(err error) { r.failure = r.noteLoss(err) }

func (r *regular) takeFailure() error {
	err := r.failure
	r.failure = nil
	return err
}

func (r *regular) setAppending(on bool) error {
	if on == r.appending {
		return nil
	}
	err := setHostAppend(r.host, on)
	if err == nil {
		r.appending = on
	}
	return err
}

func (r *regular) seek(offset int64, whence int) (int64, error) {
	if whence > io.SeekEnd {
		target, err := seekTarget(0, r.size(), offset, whence)
		if err != nil {
			return 0, err
		}
		offset, whence = target, io.SeekStart
	}
	return r.host.Seek(offset, whence)
}

// size returns the file's length now, or at its opening if the host does not tell.
func (r *regular) size() int64 {
	info, err := r.host.Stat()
	if err != nil {
		return r.identity.Size()
	}
	return info.Size()
}

func (r *regular) stat() (status, error) { return statusOfFile(r.host) }

func (r *regular) close() error {
	r.users--
	if r.users > 0 {
		return r.takeFailure()
	}
	p := r.process
	p.regulars = slices.DeleteFunc(p.regulars, func(other *regular) bool { return other == r })
	if r.inherited {
		return r.takeFailure()
	}
	return cmp.Or(r.takeFailure(), r.noteLoss(r.host.Close()))
}

// noteLoss keeps a failed write for the user, as few programs look at what close returns.
func (r *regular) noteLoss(err error) error {
	if err != nil && r.process.lost == nil {
		r.process.lost = fmt.Errorf("cannot write %s: %w", report.Printable(r.host.Name()), errnoOf(err))
	}
	return err
}
