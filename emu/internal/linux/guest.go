package linux

import (
	"bytes"
	"encoding/binary"
	"errors"

	"example.com/bootlab/emu/internal/mem"
)

const (
	pageSize  = mem.PageSize
	userLimit = mem.UserEnd
)

func pageDown(addr uint64) uint64 { return addr &^ (pageSize - 1) }
func pageUp(addr uint64) uint64   { return pageDown(addr + pageSize - 1) }

func (p *Process) readGuest(addr uint64, buffer []byte) error {
	if p.Space.Read(addr, buffer) != nil {
		return eFAULT
	}
	return nil
}

func (p *Process) writeGuest(addr uint64, data []byte) error {
	if p.recording != nil {
		return p.change(change{kind: changeWrite, addr: addr, data: data})
	}
	if p.Space.Write(addr, data) != nil {
		return eFAULT
	}
	if len(p.aliases) > 0 {
		p.mirrorStore(addr, uint64(len(data)))
		p.Space.TakeHit() // it is dealt with
	}
	return nil
}

// pokeGuest also writes to pages that the guest may only read.
func (p *Process) pokeGuest(addr uint64, data []byte) error {
	return p.change(change{kind: changePoke, addr: addr, data: data})
}

func (p *Process) mapGuest(addr, size uint64, access mem.Access) error {
	return p.change(change{kind: changeMap, addr: addr, size: size, access: access})
}

func (p *Process) protectGuest(addr, size uint64, access mem.Access) error {
	return p.change(change{kind: changeProtect, addr: addr, size: size, access: access})
}

func (p *Process) unmapGuest(addr, size uint64) {
	_ = p.change(change{kind: changeUnmap, addr: addr, size: size}) // it cannot fail
}

// memoryError tells the user of the cap, which the guest knows only as ENOMEM.
func (p *Process) memoryError(err error) error {
	if errors.Is(err, mem.ErrNoMemory) {
		p.warnOnce("memory", "%v; --memory raises the cap", err)
		return eNOMEM
	}
	return err
}

// writableLength returns how many of size bytes at addr the guest may write.
func (p *Process) writableLength(addr, size uint64) uint64 {
	for done := uint64(0); done < size; done = pageDown(addr+done) + pageSize - addr {
		if p.Space.AccessAt(addr+done)&mem.Write == 0 {
			return done
		}
	}
	return size
}

// readPath reads a string of less than maxPath bytes.
func (p *Process) readPath(addr uint64) (string, error) {
	var text []byte
	for len(text) < maxPath {
		var buffer [256]byte
		part := buffer[:uint64(len(buffer))-addr%uint64(len(buffer))]
		if err := p.readGuest(addr, part); err != nil {
			return "", err
		}
		before, _, ended := bytes.Cut(part, []byte{0})
		text = append(text, before...)
		if ended && len(text) < maxPath {
			return string(text), nil
		}
		addr += uint64(len(part))
	}
	return "", eNAMETOOLONG
}

// get reads one of the kernel's structures from the guest.
func get[T any](p *Process, addr uint64, value *T) error {
	data := make([]byte, binary.Size(*value))
	if err := p.readGuest(addr, data); err != nil {
		return err
	}
	_, err := binary.Decode(data, le, value)
	return err
}

// put writes one of the kernel's structures to the guest.
func put[T any](p *Process, addr uint64, value T) error {
	data, err := binary.Append(nil, le, value)
	if err != nil {
		return err
	}
	return p.writeGuest(addr, data)
}

// putOptional is put for a pointer that may be null.
func putOptional[T any](p *Process, addr uint64, value T) error {
	if addr == 0 {
		return nil
	}
	return put(p, addr, value)
}
