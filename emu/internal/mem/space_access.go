package mem

import "fmt"

// AccessError tells the first address that an access could not use.
type AccessError struct {
	Addr   uint64
	Access Access
}

func (e *AccessError) Error() string {
	verb := "read"
	if e.Access == Write {
		verb = "write"
	}
	return fmt.Sprintf("cannot %s guest address %#x", verb, e.Addr)
}

// Physical returns the place in RAM of addr, if the guest may access it so.
func (s *Space) Physical(addr uint64, access Access) (uint64, bool) {
	if s.AccessAt(addr)&access == 0 {
		return 0, false
	}
	if addr < FastLimit {
		return addr, true
	}
	page := addr &^ (PageSize - 1)
	frame, ok := s.frames[page]
	if !ok {
		n := len(s.freeFrames)
		if n > 0 {
			frame, s.freeFrames = s.freeFrames[n-1], s.freeFrames[:n-1]
		} else {
			frame, s.nextFrame = s.nextFrame, s.nextFrame+PageSize
		}
		s.frames[page] = frame
	}
	return frame + addr%PageSize, true
}

// Read fills p from addr as the guest would. Bytes before a refused page are still read.
func (s *Space) Read(addr uint64, p []byte) error {
	direct := s.directLow(addr, len(p), Read)
	if len(direct) == len(p) {
		copy(p, direct)
		return nil
	}
	return s.eachPage(addr, p, Read, s.Memory.Read)
}

// Write stores p at addr as the guest would. Bytes before a refused page are still written.
func (s *Space) Write(addr uint64, p []byte) error {
	direct := s.directLow(addr, len(p), Write)
	if len(direct) == len(p) {
		copy(direct, p)
		return nil
	}
	return s.eachPage(addr, p, Write, s.Memory.Write)
}

// Peek is Read unseen by watches.
func (s *Space) Peek(addr uint64, p []byte) error { return s.eachPage(addr, p, Read, s.Memory.Peek) }

// Poke is Write unseen by watches, and also writes pages that the guest may only read.
func (s *Space) Poke(addr uint64, p []byte) error { return s.eachPage(addr, p, Read, s.Memory.Poke) }

func (s *Space) directLow(addr uint64, size int, access Access) []byte {
	if addr >= FastLimit {
		return nil
	}
	return s.Direct(addr, min(uint64(size), FastLimit-addr), access)
}

func (s *Space) eachPage(addr uint64, p []byte, access Access, move func(uint64, []byte)) error {
	for len(p) > 0 {
		offset, ok := s.Physical(addr, access)
		if !ok {
			return &AccessError{addr, access}
		}
		n := min(uint64(len(p)), PageSize-addr%PageSize)
		move(offset, p[:n])
		addr, p = addr+n, p[n:]
	}
	return nil
}
