package linux

import (
	"bytes"
	"cmp"
	"os"
	"slices"
	"time"
)

// Keeping large mappings in step with other processes may take a burst of
// syncBurst, and then one part in syncShare of the time.
const (
	syncBurst = 200 * time.Millisecond
	syncShare = 5
)

func (p *Process) hasSharedMappings() bool { return len(p.sharedFiles) > 0 }

func (m *mapping) shows(r *regular) bool { return os.SameFile(r.identity, m.source.identity) }

func (r *regular) isMapped() bool {
	return slices.ContainsFunc(r.process.sharedFiles, func(m *mapping) bool { return m.shows(r) })
}

// syncMappings makes a range of the file and its shared mappings agree.
func (r *regular) syncMappings(offset, size int64) error {
	p := r.process
	// The first round saves every store, and the second shows it in the mappings that came before.
	var showing []*mapping
	for _, m := range p.sharedFiles {
		if m.shows(r) {
			showing = append(showing, m)
		}
	}
	for _, m := range slices.Concat(showing, showing[:max(len(showing)-1, 0)]) {
		if err := p.syncMapping(m, offset, size); err != nil {
			return err
		}
	}
	return nil
}

// syncRange is syncMappings for the files behind a range of addresses.
func (p *Process) syncRange(addr, size uint64) error {
	var failure error
	for _, m := range p.sharedFiles {
		start, end := max(addr, m.addr), min(addr+size, m.addr+m.size)
		if start < end {
			failure = cmp.Or(failure, m.source.syncMappings(m.offsetOf(start), int64(end-start)))
		}
	}
	return failure
}

// syncSharedMappings lets other processes see the guest's stores, and the guest see theirs.
func (p *Process) syncSharedMappings() {
	// Under a debugger, memory may be a picture of the past, and only a recorded call may change it.
	if !p.hasSharedMappings() || p.Journal != nil && p.recording == nil {
		return
	}
	began := time.Now()
	if p.syncPaidUntil.Sub(began) > syncBurst*syncShare {
		return
	}
	_ = p.syncRange(0, userLimit) // a loss is reported when the run ends
	if p.syncPaidUntil.Before(began) {
		p.syncPaidUntil = began
	}
	p.syncPaidUntil = p.syncPaidUntil.Add(syncShare * time.Since(began))
}

// syncMapping merges one mapping with the pages of its file that hold size bytes at offset.
func (p *Process) syncMapping(m *mapping, offset, size int64) error {
	skip := offset - m.offset
	if skip >= int64(m.size) || size <= -skip {
		return nil
	}
	m.inFile = max(m.inFile, min(m.source.size()-m.offset, int64(m.size)))
	for at := max(skip, 0) &^ (pageSize - 1); at < m.inFile && at-size < skip; at += pageSize {
		if err := p.syncPage(m, at); err != nil {
			return err
		}
	}
	return nil
}

// syncPage writes the bytes that the guest has changed, and only those, since
// the others may have changed in the file. Then it shows the file's page.
func (p *Process) syncPage(m *mapping, at int64) error {
	addr, inMemory, inFile := m.addr+uint64(at), p.pages[0][:], p.pages[1][:]
	if p.Space.Peek(addr, inMemory) != nil {
		return nil //nolint:nilerr // mprotect syncs a page before and after it is without access
	}
	length, err := m.source.host.ReadAt(inFile, m.offset+at)
	if ignoreEOF(err) != nil {
		return err
	}
	clear(inFile[length:]) // a mapping never makes its file longer
	if m.synced != nil {
		synced := m.synced[at:][:pageSize]
		if err := m.saveChanges(at, inMemory[:length], synced, inFile); err != nil {
			return m.source.noteLoss(err)
		}
		copy(synced, inFile)
	}
	if bytes.Equal(inMemory, inFile) {
		return nil
	}
	return p.pokeGuest(addr, inFile)
}

// saveChanges writes each run of bytes in which now differs from before, to the file and to its copy inFile.
func (m *mapping) saveChanges(at int64, now, before, inFile []byte) error {
	if bytes.Equal(now, before[:len(now)]) {
		return nil
	}
	// Short gaps go with their neighbours, or an array of small numbers would take a write for each.
	const longestGap = 64
	first, end := 0, 0
	for i := range now {
		if now[i] == before[i] {
			continue
		}
		if end == 0 || i-end > longestGap {
			if err := m.source.overwrite(inFile[first:end], m.offset+at+int64(first)); err != nil {
				return err
			}
			first = i
		}
		inFile[i], end = now[i], i+1
	}
	return m.source.overwrite(inFile[first:end], m.offset+at+int64(first))
}

// overwrite writes at an offset, even if the file is open for appending.
func (r *regular) overwrite(data []byte, offset int64) error {
	if len(data) == 0 {
		return nil
	}
	appending := r.appending
	if err := r.setAppending(false); err != nil {
		return err
	}
	_, err := writeHostAt(r.host, data, offset)
	return cmp.Or(err, r.setAppending(appending))
}
