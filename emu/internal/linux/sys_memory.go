package linux

import (
	"bytes"
	"errors"
	"math"
	"slices"

	"example.com/bootlab/emu/internal/mem"
)

// Arguments of mmap.
const (
	protRead  = 1
	protWrite = 2
	protExec  = 4

	mapShared    = 0x1
	mapPrivate   = 0x2
	mapType      = 0xF
	mapFixed     = 0x10
	mapAnonymous = 0x20
	map32Bit     = 0x40
	mapNoReplace = 0x100000
)

func accessOf(prot uint64) (access mem.Access) {
	if prot&protRead != 0 {
		access |= mem.Read
	}
	if prot&protWrite != 0 {
		access |= mem.Write
	}
	if prot&protExec != 0 {
		access |= mem.Execute
	}
	return access
}

func validRange(addr, size uint64) bool {
	return addr%pageSize == 0 && addr <= userLimit && size <= userLimit-addr
}

func (p *Process) isFree(addr, size uint64) bool {
	if !validRange(addr, size) {
		return false
	}
	_, free := p.Space.FindFree(size, addr, addr+size)
	return free
}

// findRoom places a mapping below 4 GiB, where memory is fastest, if it fits there.
func (p *Process) findRoom(size uint64) (uint64, error) {
	addr, found := p.Space.FindFree(size, lowestAddress, mappingsTop)
	if found {
		return addr, nil
	}
	addr, found = p.Space.FindFree(size, mem.FastLimit, userLimit)
	if found {
		return addr, nil
	}
	return 0, eNOMEM
}

// sysBrk returns the old end of the heap when it cannot be moved.
func sysBrk(p *Process, a *arguments) (uint64, error) {
	oldTop, newTop := pageUp(p.heapEnd), pageUp(a[0])
	switch {
	case a[0] < p.heapStart || a[0] > userLimit:
		return p.heapEnd, nil
	case newTop < oldTop:
		p.release(newTop, oldTop-newTop)
	case newTop > oldTop:
		if !p.isFree(oldTop, newTop-oldTop) || p.memoryError(p.mapGuest(oldTop, newTop-oldTop, mem.Read|mem.Write)) != nil {
			return p.heapEnd, nil
		}
	}
	p.heapEnd = a[0]
	return p.heapEnd, nil
}

func sysMmap(p *Process, a *arguments) (uint64, error) {
	size, access, flags, offset := pageUp(a[1]), accessOf(a[2]), a[3], a[5]
	if a[1] == 0 || offset%pageSize != 0 || flags&mapType == 0 || flags&mapType > mapShared|mapPrivate {
		return 0, eINVAL
	}
	if a[1] > userLimit {
		return 0, eNOMEM
	}
	var source *regular
	if flags&mapAnonymous == 0 {
		d, err := p.openFile(a[4])
		if err != nil {
			return 0, err
		}
		if err := checkMappable(d, flags&mapShared != 0 && access&mem.Write != 0); err != nil {
			return 0, err
		}
		if offset > math.MaxInt64-size {
			return 0, eINVAL
		}
		source, _ = d.file.(*regular) // /dev/zero is as good as no file
	}
	addr, err := p.placeMapping(a[0], size, flags)
	if err != nil {
		return 0, err
	}
	p.dropMappings(addr, size)
	shared := flags&mapShared != 0
	if source == nil && !shared {
		return addr, p.memoryError(p.mapGuest(addr, size, access))
	}
	m := &mapping{addr: addr, size: size, offset: int64(offset), source: source, shared: shared}
	return addr, p.memoryError(p.addMapping(m, access))
}

func checkMappable(d *description, writesThrough bool) error {
	if !d.canRead() || writesThrough && !d.canWrite() {
		return eACCES
	}
	switch f := d.file.(type) {
	case *regular:
		return nil
	case *device:
		if f.minor == devZero {
			return nil
		}
	}
	return eNODEV
}

func (p *Process) placeMapping(addr, size, flags uint64) (uint64, error) {
	switch {
	case flags&(mapFixed|mapNoReplace) == 0:
	case addr%pageSize != 0:
		return 0, eINVAL
	case !validRange(addr, size):
		return 0, eNOMEM
	case addr < lowestAddress:
		return 0, ePERM
	case flags&mapNoReplace != 0 && !p.isFree(addr, size):
		return 0, eEXIST
	default:
		return addr, nil
	}
	hint := pageDown(addr)
	if hint >= lowestAddress && p.isFree(hint, size) {
		return hint, nil
	}
	if flags&map32Bit == 0 {
		return p.findRoom(size)
	}
	addr, found := p.Space.FindFree(size, 1<<30, 1<<31)
	if found {
		return addr, nil
	}
	return 0, eNOMEM
}

func (p *Process) release(addr, size uint64) {
	p.dropMappings(addr, size)
	p.unmapGuest(addr, size)
}

func sysMunmap(p *Process, a *arguments) (uint64, error) {
	if a[1] == 0 || !validRange(a[0], a[1]) {
		return 0, eINVAL
	}
	p.release(a[0], pageUp(a[1]))
	return 0, nil
}

// mappedRange checks the range of a call that works on existing pages, and returns its size.
func (p *Process) mappedRange(a *arguments) (uint64, error) {
	switch {
	case a[0]%pageSize != 0:
		return 0, eINVAL
	case !validRange(a[0], a[1]) || !p.Space.Mapped(a[0], pageUp(a[1])):
		return 0, eNOMEM
	}
	return pageUp(a[1]), nil
}

func sysMprotect(p *Process, a *arguments) (uint64, error) {
	const atomic, growsDown = 8, 0x1000000
	if a[2]&^(protRead|protWrite|protExec|atomic|growsDown) != 0 {
		return 0, eINVAL
	}
	size, err := p.mappedRange(a)
	if err != nil {
		return 0, err
	}
	if a[2]&growsDown != 0 && a[0] >= stackTop-stackSize && a[0] < stackTop {
		// So the dynamic loader makes the whole stack executable.
		return sysMprotect(p, &arguments{stackTop - stackSize, a[0] + size - (stackTop - stackSize), a[2] &^ growsDown})
	}
	for _, m := range p.mappingsIn(a[0], size) {
		if m.sharesFile() && a[2]&protWrite != 0 && !m.source.writable {
			return 0, eACCES
		}
	}
	if err := p.syncRange(a[0], size); err != nil { // the pages may become unreadable
		return 0, err
	}
	if err := p.protectGuest(a[0], size, accessOf(a[2])); err != nil {
		return 0, p.memoryError(err)
	}
	return 0, p.syncRange(a[0], size) // or they may have been
}

func sysMsync(p *Process, a *arguments) (uint64, error) {
	const later, invalidate, now = 1, 2, 4
	flags := uint32(a[2]) &^ invalidate
	if flags != 0 && flags != later && flags != now {
		return 0, eINVAL
	}
	size, err := p.mappedRange(a)
	if err != nil {
		return 0, err
	}
	err = p.syncRange(a[0], size)
	for _, m := range p.mappingsIn(a[0], size) {
		if err == nil && a[2]&now != 0 && m.synced != nil {
			err = m.source.host.Sync()
		}
	}
	return 0, err
}

// sysMadvise heeds only MADV_DONTNEED, after which private pages are as if newly mapped.
func sysMadvise(p *Process, a *arguments) (uint64, error) {
	const dontNeed, free, lastAdvice = 4, 8, 25
	advice := uint32(a[2])
	if advice > dontNeed && advice < free || advice > lastAdvice {
		return 0, eINVAL
	}
	size, err := p.mappedRange(a)
	if err != nil || advice != dontNeed {
		return 0, err
	}
	for _, r := range slices.Clone(p.Space.Regions()) {
		start, end := max(r.Start, a[0]), min(r.End, a[0]+size)
		if start < end && err == nil {
			err = p.discard(start, end, r.Access)
		}
	}
	return 0, p.memoryError(err)
}

// discard zeroes anonymous pages, and reads those of a private mapping again. Shared pages stay.
func (p *Process) discard(start, end uint64, access mem.Access) error {
	if start >= end {
		return nil
	}
	mappings := p.mappingsIn(start, end-start)
	for _, m := range mappings {
		if m.shared {
			return errors.Join(p.discard(start, m.addr, access), p.discard(m.addr+m.size, end, access))
		}
	}
	err := p.mapGuest(start, end-start, access|mem.Read)
	for _, m := range mappings {
		if err == nil {
			err = p.readPages(m, max(start, m.addr), min(end, m.addr+m.size))
		}
	}
	return errors.Join(err, p.protectGuest(start, end-start, access))
}

// sysMlock and its kin only check their arguments: a guest's pages are never swapped.
func sysMlock(p *Process, a *arguments) (uint64, error) {
	if a[0]+a[1] < a[0] {
		return 0, eINVAL
	}
	_, err := p.mappedRange(&arguments{pageDown(a[0]), a[0]%pageSize + a[1]})
	return 0, err
}

func sysMlock2(p *Process, a *arguments) (uint64, error) {
	const onFault = 1
	if hasOther(a[2], onFault) {
		return 0, eINVAL
	}
	return sysMlock(p, a)
}

func sysMlockall(_ *Process, a *arguments) (uint64, error) {
	const current, future, onFault = 1, 2, 4
	if a[0]&(current|future) == 0 || hasOther(a[0], current|future|onFault) {
		return 0, eINVAL
	}
	return 0, nil
}

func sysMremap(p *Process, a *arguments) (uint64, error) {
	const mayMove, fixed = 1, 2
	addr, oldSize, newSize, flags := a[0], pageUp(a[1]), pageUp(a[2]), uint32(a[3])
	switch {
	case addr%pageSize != 0 || oldSize == 0 || newSize == 0 || newSize > userLimit || flags&^(mayMove|fixed) != 0 || flags == fixed:
		return 0, eINVAL
	case !validRange(addr, oldSize) || !p.Space.Mapped(addr, oldSize):
		return 0, eFAULT
	case flags&fixed != 0 && (!validRange(a[4], newSize) || a[4] < lowestAddress || a[4] < addr+oldSize && addr < a[4]+newSize):
		return 0, eINVAL
	case flags&fixed != 0:
		return a[4], p.memoryError(p.moveMapping(addr, oldSize, a[4], newSize))
	case newSize <= oldSize:
		p.release(addr+newSize, oldSize-newSize)
		return addr, nil
	case p.isFree(addr+oldSize, newSize-oldSize):
		return addr, p.memoryError(p.mapLike(addr, oldSize, addr+oldSize, newSize-oldSize))
	case flags&mayMove == 0:
		return 0, eNOMEM
	}
	target, err := p.findRoom(newSize)
	if err != nil {
		return 0, err
	}
	return target, p.memoryError(p.moveMapping(addr, oldSize, target, newSize))
}

// mapLike maps at addr what the mapping at model would show from skip bytes further on.
func (p *Process) mapLike(model, skip, addr, size uint64) error {
	access := p.Space.AccessAt(model)
	mappings := p.mappingsIn(model, pageSize)
	if len(mappings) > 0 {
		m := *mappings[0]
		m.addr, m.size, m.offset = addr, size, m.offset+int64(model+skip-m.addr)
		return p.addMapping(&m, access)
	}
	return p.mapGuest(addr, size, access)
}

func (p *Process) moveMapping(from, oldSize, to, newSize uint64) error {
	if err := p.syncRange(from, oldSize); err != nil {
		return err
	}
	p.dropMappings(to, newSize)
	if err := p.mapLike(from, 0, to, newSize); err != nil {
		return err
	}
	var page, fresh [pageSize]byte
	for at := uint64(0); at < min(oldSize, newSize) && p.Space.Peek(from+at, page[:]) == nil; at += pageSize {
		// Pages that were never touched need take no memory.
		if p.Space.Peek(to+at, fresh[:]) == nil && !bytes.Equal(page[:], fresh[:]) {
			if err := p.pokeGuest(to+at, page[:]); err != nil {
				return err
			}
		}
	}
	p.release(from, oldSize)
	return nil
}
