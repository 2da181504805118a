package linux

import (
	"errors"
	"io"
	"slices"
)

const (
	// maxTransfer is the most that one read or write moves in Linux.
	maxTransfer = 0x7FFFF000
	// chunkSize is how much passes between guest and host at a time.
	chunkSize = 128 << 10
	// largestWrite is the most that reaches the host as one write, into which no other writer's can come.
	largestWrite = 16 << 20
	// maxVectors is IOV_MAX.
	maxVectors = 1024
)

// errWouldWait is a wait that only another thread or process could end.
var errWouldWait = errors.New("it waits for something that only another thread or process could do")

// vector is struct iovec.
type vector struct{ addr, size uint64 }

// mover is a file's read or write.
type mover func([]byte) (int, error)

func (p *Process) chunk(size uint64) []byte {
	if uint64(len(p.scratch)) < size {
		p.scratch = make([]byte, max(size, 2*uint64(len(p.scratch))))
	}
	return p.scratch[:size]
}

func readInto(p *Process, d *description, addr, size uint64) (uint64, error) {
	return p.scatter(d, d.read, []vector{{addr, size}})
}

// scatter reads into the vectors.
func (p *Process) scatter(d *description, read mover, vectors []vector) (uint64, error) {
	if !d.canRead() {
		return 0, eBADF
	}
	var done uint64
	for _, v := range vectors {
		for v.size > 0 {
			if (done > 0 || d.flags&oNonBlock != 0) && !isReadable(d) {
				return moved(done, eAGAIN)
			}
			// What is taken from a pipe cannot be put back, so look before reading.
			buffer := p.chunk(p.writableLength(v.addr, min(v.size, chunkSize)))
			if len(buffer) == 0 {
				return moved(done, eFAULT)
			}
			n, err := read(buffer)
			if err == nil {
				err = p.writeGuest(v.addr, buffer[:n])
			}
			if err != nil {
				return moved(done, err)
			}
			done += uint64(n)
			v = vector{v.addr + uint64(n), v.size - uint64(n)}
			if n < len(buffer) || done >= maxTransfer || v.size > 0 && p.isStopped() {
				return done, nil
			}
		}
	}
	return done, nil
}

func isReadable(d *description) bool {
	w, waits := d.file.(waiter)
	return !waits || w.readable()
}

// gather writes the vectors as one piece, as Linux does. It uses them up.
func (p *Process) gather(d *description, write mover, vectors []vector) (uint64, error) {
	if !d.canWrite() {
		return 0, eBADF
	}
	var left, done uint64
	for _, v := range vectors {
		left = min(left+min(v.size, maxTransfer), maxTransfer)
	}
	for left > 0 {
		data := p.chunk(min(left, largestWrite))
		filled := p.readVectors(vectors, data)
		if filled == 0 {
			return moved(done, eFAULT)
		}
		n, err := write(data[:filled])
		if err != nil {
			if d.flags&oNonBlock != 0 && errors.Is(err, errWouldWait) {
				err = eAGAIN
			}
			return moved(done, err)
		}
		done, left = done+uint64(n), left-uint64(n)
		if n < len(data) || left > 0 && p.isStopped() {
			break
		}
	}
	return done, nil
}

// readVectors moves bytes from the vectors to data, up to the first page that cannot be read, and counts them.
func (p *Process) readVectors(vectors []vector, data []byte) (filled int) {
	for i := range vectors {
		v := &vectors[i]
		for v.size > 0 && filled < len(data) {
			size := min(v.size, uint64(len(data)-filled), pageSize-v.addr%pageSize)
			if p.readGuest(v.addr, data[filled:][:size]) != nil {
				return filled
			}
			*v = vector{v.addr + size, v.size - size}
			filled += int(size)
		}
	}
	return filled
}

// writeOut is a file's write, under the description's flags.
func (d *description) writeOut(data []byte) (int, error) {
	if d.flags&oNonBlock != 0 {
		if s, ok := d.file.(*stream); ok {
			return s.tryWrite(data)
		}
	}
	return d.write(data)
}

// moved is partial for the result of a call.
func moved(done uint64, err error) (uint64, error) {
	n, err := partial(int(done), err)
	return uint64(n), err
}

func sysRead(p *Process, a *arguments) (uint64, error) {
	d, err := p.descriptor(a[0])
	if err != nil {
		return 0, err
	}
	return readInto(p, d, a[1], a[2])
}

func sysWrite(p *Process, a *arguments) (uint64, error) {
	d, err := p.descriptor(a[0])
	if err != nil {
		return 0, err
	}
	return p.gather(d, d.writeOut, []vector{{a[1], a[2]}})
}

func sysReadv(p *Process, a *arguments) (uint64, error) {
	d, vectors, err := p.vectorArguments(a)
	if err != nil {
		return 0, err
	}
	return p.scatter(d, d.read, vectors)
}

func sysWritev(p *Process, a *arguments) (uint64, error) {
	d, vectors, err := p.vectorArguments(a)
	if err != nil {
		return 0, err
	}
	return p.gather(d, d.writeOut, vectors)
}

// vectorArguments checks the descriptor and all the vectors of a call, before any is moved.
func (p *Process) vectorArguments(a *arguments) (*description, []vector, error) {
	d, err := p.descriptor(a[0])
	if err != nil {
		return nil, nil, err
	}
	if uint32(a[2]) > maxVectors {
		return nil, nil, eINVAL
	}
	const vectorSize = 16
	table := p.chunk(vectorSize * uint64(uint32(a[2])))
	if err := p.readGuest(a[1], table); err != nil {
		return nil, nil, err
	}
	p.vectors = p.vectors[:0]
	for entry := range slices.Chunk(table, vectorSize) {
		v := vector{le.Uint64(entry), le.Uint64(entry[8:])}
		if int64(v.size) < 0 {
			return nil, nil, eINVAL
		}
		p.vectors = append(p.vectors, v)
	}
	return d, p.vectors, nil
}

func sysPread(p *Process, a *arguments) (uint64, error) {
	return p.moveAt(a, []vector{{a[1], a[2]}}, false)
}

func sysPwrite(p *Process, a *arguments) (uint64, error) {
	return p.moveAt(a, []vector{{a[1], a[2]}}, true)
}

func sysPreadv(p *Process, a *arguments) (uint64, error)  { return p.moveVectorsAt(a, false) }
func sysPwritev(p *Process, a *arguments) (uint64, error) { return p.moveVectorsAt(a, true) }

func (p *Process) moveVectorsAt(a *arguments, writes bool) (uint64, error) {
	_, vectors, err := p.vectorArguments(a)
	if err != nil {
		return 0, err
	}
	return p.moveAt(a, vectors, writes)
}

// moveAt reads or writes at the offset in a call's fourth argument, and leaves the file's own alone.
func (p *Process) moveAt(a *arguments, vectors []vector, writes bool) (uint64, error) {
	offset := int64(a[3])
	if offset < 0 {
		return 0, eINVAL
	}
	d, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	r, isRegular := d.file.(*regular)
	if !isRegular {
		if _, err := d.seek(0, io.SeekCurrent); err != nil {
			return 0, err
		}
	}
	move := func(data []byte) (n int, err error) {
		switch {
		case isRegular && writes:
			n, err = r.writeAt(data, offset)
		case isRegular:
			n, err = r.readAt(data, offset)
		default:
			n, err = d.moveOnDevice(data, offset, writes)
		}
		offset += int64(n)
		return n, err
	}
	if writes {
		return p.gather(d, move, vectors)
	}
	return p.scatter(d, move, vectors)
}

func (d *description) moveOnDevice(data []byte, offset int64, writes bool) (int, error) {
	s, isStream := d.file.(*stream)
	switch {
	case isStream && writes:
		return partial(writeHostAt(s.host, data, offset))
	case isStream:
		n, err := s.host.ReadAt(data, offset)
		return partial(n, ignoreEOF(err))
	case writes:
		return d.write(data)
	}
	return d.read(data)
}

func sysLseek(p *Process, a *arguments) (uint64, error) {
	d, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	offset, err := d.seek(int64(a[1]), int(uint32(a[2])))
	return uint64(offset), err
}

// sysSendfile copies one chunk; callers repeat it until it returns 0.
func sysSendfile(p *Process, a *arguments) (uint64, error) {
	to, toErr := p.descriptor(a[0])
	from, fromErr := p.descriptor(a[1])
	if toErr != nil || fromErr != nil || !to.canWrite() || !from.canRead() {
		return 0, eBADF
	}
	source, ok := from.file.(*regular)
	if !ok || to.flags&oAppend != 0 {
		return 0, eINVAL
	}
	offset, err := source.seek(0, io.SeekCurrent)
	if err != nil {
		return 0, err
	}
	if a[2] != 0 {
		if err := get(p, a[2], &offset); err != nil {
			return 0, err
		}
		if offset < 0 {
			return 0, eINVAL
		}
	}
	data := p.chunk(min(a[3], chunkSize))
	n, err := source.readAt(data, offset)
	if n > 0 {
		n, err = to.writeOut(data[:n])
	}
	offset += int64(n)
	switch {
	case err != nil:
	case a[2] != 0:
		err = put(p, a[2], offset)
	default:
		_, err = source.seek(offset, io.SeekStart)
	}
	return uint64(n), err
}
