package linux

import (
	"time"
)

// Events of poll.
const (
	pollIn      = 0x1 | 0x40  // with POLLRDNORM
	pollOut     = 0x4 | 0x100 // with POLLWRNORM
	pollError   = 0x8
	pollHangUp  = 0x10
	pollInvalid = 0x20
)

// pollInterval is how often a guest that waits for the host's input looks again.
const pollInterval = 2 * time.Millisecond

type pollEntry struct {
	FD             int32
	Wanted, Events uint16
}

// poll fills in the events, waiting up to timeout for some, and counts the entries that have any.
func (p *Process) poll(entries []pollEntry, timeout time.Duration) (uint64, error) {
	began := time.Now()
	for {
		var ready uint64
		outside := false
		for i := range entries {
			outside = p.pollOne(&entries[i]) || outside
			if entries[i].Events != 0 {
				ready++
			}
		}
		switch {
		case ready > 0 || timeout == 0:
			p.syncSharedMappings() // an event may announce a change
			return ready, nil
		case !outside:
			return 0, p.sleep(timeout)
		case timeout != forever && time.Since(began) >= timeout:
			p.CPU.Idle += uint64(timeout)
			return 0, nil
		}
		if err := p.waitOnHost(pollInterval); err != nil {
			return 0, err
		}
	}
}

// pollOne reports whether the entry waits for something outside the guest.
func (p *Process) pollOne(entry *pollEntry) (outside bool) {
	entry.Events = 0
	d, err := p.openFile(uint64(entry.FD))
	if err != nil {
		if entry.FD >= 0 {
			entry.Events = pollInvalid
		}
		return false
	}
	if s, ok := d.file.(*stream); ok {
		wanted := entry.Wanted
		if !d.canRead() {
			wanted &^= pollIn
		}
		if !d.canWrite() {
			wanted &^= pollOut
		}
		entry.Events = s.events(wanted)
		return wanted&(pollIn|pollOut) != 0
	}
	_, waits := d.file.(waiter)
	if entry.Wanted&pollIn != 0 && (!waits || d.canRead() && isReadable(d)) {
		entry.Events |= entry.Wanted & pollIn
	}
	if !waits || d.canWrite() {
		entry.Events |= entry.Wanted & pollOut
	}
	if f, ok := d.file.(*pipeEnd); ok {
		if len(f.data) == 0 {
			entry.Events &^= pollIn
		} else if len(f.data) > pipeCapacity-pipeAtomic {
			entry.Events &^= pollOut
		}
		if f.writerClosed {
			entry.Events |= pollHangUp
		} else if f.readerClosed {
			entry.Events |= pollError
		}
	}
	return false
}

func sysPoll(p *Process, a *arguments) (uint64, error) {
	return p.pollGuest(a[0], a[1], max(time.Duration(int32(a[2]))*time.Millisecond, forever))
}

func sysPpoll(p *Process, a *arguments) (uint64, error) {
	timeout, err := p.readDuration(a[2])
	if err != nil {
		return 0, err
	}
	return p.pollGuest(a[0], a[1], timeout)
}

func (p *Process) pollGuest(addr, count uint64, timeout time.Duration) (uint64, error) {
	if uint64(uint32(count)) > p.limits[limitOpenFiles].Current {
		return 0, eINVAL
	}
	entries := make([]pollEntry, uint32(count))
	if err := get(p, addr, &entries); err != nil {
		return 0, err
	}
	ready, err := p.poll(entries, timeout)
	if err != nil {
		return 0, err
	}
	return ready, put(p, addr, entries)
}

func sysSelect(p *Process, a *arguments) (uint64, error) {
	if a[4] == 0 {
		return p.selectGuest(a, forever)
	}
	var limit timeval
	if err := get(p, a[4], &limit); err != nil {
		return 0, err
	}
	const million = 1e6
	timeout, err := timeval{limit.Seconds + limit.Microseconds/million, limit.Microseconds % million}.timespec().duration()
	if err != nil {
		return 0, err
	}
	return p.selectGuest(a, timeout)
}

func sysPselect(p *Process, a *arguments) (uint64, error) {
	timeout, err := p.readDuration(a[4])
	if err != nil {
		return 0, err
	}
	return p.selectGuest(a, timeout)
}

// selectGuest polls the three sets of select: to read, to write, and for exceptions, which never come.
func (p *Process) selectGuest(a *arguments, timeout time.Duration) (uint64, error) {
	if int32(a[0]) < 0 {
		return 0, eINVAL
	}
	count := min(int32(a[0]), MaxOpenFiles)
	events := [3]uint16{pollIn, pollOut, 0}
	var sets [3][]uint64
	var entries []pollEntry
	for kind := range sets {
		if a[1+kind] == 0 {
			continue
		}
		sets[kind] = make([]uint64, (count+63)/64)
		if err := get(p, a[1+kind], &sets[kind]); err != nil {
			return 0, err
		}
		for fd := range count {
			if sets[kind][fd/64]>>(fd%64)&1 == 0 {
				continue
			}
			if _, err := p.descriptor(uint64(fd)); err != nil {
				return 0, err
			}
			if events[kind] != 0 {
				entries = append(entries, pollEntry{FD: fd, Wanted: events[kind]})
			}
		}
	}
	ready, err := p.poll(entries, timeout)
	for kind := 0; kind < len(sets) && err == nil; kind++ {
		clear(sets[kind])
		for _, entry := range entries {
			if entry.Wanted == events[kind] && entry.Events != 0 {
				sets[kind][entry.FD/64] |= 1 << (entry.FD % 64)
			}
		}
		err = putOptional(p, a[1+kind], sets[kind])
	}
	if ready == 0 && err == nil {
		err = putOptional(p, a[4], timeval{}) // no time is left
	}
	return ready, err
}

// sysFutex serves a lone thread: nobody is there to wake, or to be woken by.
func sysFutex(p *Process, a *arguments) (uint64, error) {
	const wait, wake, requeue, compareRequeue, waitBitset, wakeBitset, private, realtime = 0, 1, 3, 4, 9, 10, 128, 256
	operation := uint32(a[1]) &^ (private | realtime)
	if a[0]%4 != 0 || (operation == waitBitset || operation == wakeBitset) && uint32(a[5]) == 0 {
		return 0, eINVAL
	}
	switch operation {
	case wake, requeue, wakeBitset:
		return 0, nil
	case compareRequeue:
		return 0, p.expectFutex(a[0], a[5])
	case wait, waitBitset:
	default:
		return 0, eNOSYS
	}
	if err := p.expectFutex(a[0], a[2]); err != nil {
		return 0, err
	}
	timeout, err := p.readDuration(a[3])
	switch {
	case err != nil:
	case operation == wait:
		err = p.sleep(timeout)
	case a[1]&realtime != 0:
		err = p.sleepUntil(clockRealtime, timeout)
	default:
		err = p.sleepUntil(clockBoottime, timeout)
	}
	if err == nil {
		err = eTIMEDOUT
	}
	return 0, err
}

func (p *Process) expectFutex(addr, expected uint64) error {
	var value uint32
	err := get(p, addr, &value)
	if err == nil && value != uint32(expected) {
		return eAGAIN
	}
	return err
}

// sysSetRobustList forgets the list, which only another thread could need.
func sysSetRobustList(_ *Process, a *arguments) (uint64, error) {
	const headSize = 24
	if a[1] != headSize {
		return 0, eINVAL
	}
	return 0, nil
}

func sysWait(*Process, *arguments) (uint64, error) { return 0, eCHILD }

func sysWait4(_ *Process, a *arguments) (uint64, error) {
	const knownOptions = 0xE000000B
	if hasOther(a[2], knownOptions) {
		return 0, eINVAL
	}
	return 0, eCHILD
}

func sysPause(*Process, *arguments) (uint64, error) { return 0, errWouldWait }
