package cpu

import (
	"encoding/binary"
	"unsafe"

	"example.com/bootlab/emu/internal/mem"
)

// load reads 1, 2, 4 or 8 bytes through a segment.
func (c *CPU) load(w *Window, offset uint64, size uint8) uint64 {
	addr := w.Base + offset
	if offset+uint64(size) <= w.ReadEnd && addr < c.direct && isPlain(c.readable, addr, size) {
		return readHost(unsafe.Add(c.ram, addr), size)
	}
	return c.loadSlowly(w, offset, size)
}

// store writes 1, 2, 4 or 8 bytes through a segment.
func (c *CPU) store(w *Window, offset uint64, size uint8, value uint64) {
	addr := w.Base + offset
	if offset+uint64(size) <= w.WriteEnd && addr < c.direct && c.plainToWrite(addr, size) {
		writeHost(unsafe.Add(c.ram, addr), size, value)
		return
	}
	c.storeSlowly(w, offset, size, value)
}

func (c *CPU) plainToWrite(offset uint64, size uint8) bool { return isPlain(c.writable, offset, size) }

func isPlain(table unsafe.Pointer, offset uint64, size uint8) bool {
	first := *(*uint8)(unsafe.Add(table, offset>>mem.GranuleShift))
	last := *(*uint8)(unsafe.Add(table, (offset+uint64(size)-1)>>mem.GranuleShift))
	return first&last == mem.Plain
}

// readHost and writeHost use the guest's own width, so that the host can forward a store to a load.
func readHost(p unsafe.Pointer, size uint8) uint64 {
	switch size {
	case 8:
		return binary.LittleEndian.Uint64((*[8]byte)(p)[:])
	case 2:
		return uint64(binary.LittleEndian.Uint16((*[2]byte)(p)[:]))
	case 4:
		return uint64(binary.LittleEndian.Uint32((*[4]byte)(p)[:]))
	}
	return uint64(*(*uint8)(p))
}

func writeHost(p unsafe.Pointer, size uint8, value uint64) {
	switch size {
	case 8:
		binary.LittleEndian.PutUint64((*[8]byte)(p)[:], value)
	case 2:
		binary.LittleEndian.PutUint16((*[2]byte)(p)[:], uint16(value))
	case 4:
		binary.LittleEndian.PutUint32((*[4]byte)(p)[:], uint32(value))
	default:
		*(*uint8)(p) = uint8(value)
	}
}

func (c *CPU) loadSlowly(w *Window, offset uint64, size uint8) uint64 {
	if c.context.Has(Paged) && offset+uint64(size) <= w.ReadEnd {
		addr := w.Base + offset
		e := c.tlbEntry(addr, c.CPL == 3)
		if addr-e.Read <= mem.PageSize-uint64(size) {
			c.noteAccess(w, offset, size, false)
			return readHost(e.host(addr), size)
		}
	}
	var buf [8]byte
	c.loadBytes(w, offset, buf[:size])
	return binary.LittleEndian.Uint64(buf[:])
}

func (c *CPU) storeSlowly(w *Window, offset uint64, size uint8, value uint64) {
	if offset+uint64(size) <= w.WriteEnd {
		p := c.toWrite(w.Base+offset, uint64(size), c.CPL == 3)
		if p != nil {
			c.noteAccess(w, offset, size, true)
			writeHost(p, size, value)
			return
		}
	}
	var buf [8]byte
	binary.LittleEndian.PutUint64(buf[:], value)
	c.storeBytes(w, offset, buf[:size])
}

func (c *CPU) noteAccess(w *Window, offset uint64, size uint8, write bool) {
	if c.Access != nil {
		c.Access(DataAccess{w.segment, offset, w.Base + offset, int(size), write})
	}
}

// toWrite returns the host's address of a few bytes at a linear address, if they may be written directly.
func (c *CPU) toWrite(addr, size uint64, user bool) unsafe.Pointer {
	e := c.tlbEntry(addr, user)
	switch {
	case addr < c.direct:
	case addr-e.Write <= mem.PageSize-size:
		return e.host(addr)
	case addr-e.Read <= mem.PageSize-size && e.Writable:
		c.openForWrites(e)
		addr = c.physical(e, addr)
	default:
		return nil
	}
	if c.plainToWrite(addr, uint8(size)) || c.memory.BesideCode(addr, size) {
		return unsafe.Add(c.ram, addr)
	}
	return nil
}

// toRead is toWrite for reading.
func (c *CPU) toRead(addr, size uint64, user bool) unsafe.Pointer {
	e := c.tlbEntry(addr, user)
	switch {
	case addr-e.Read <= mem.PageSize-size:
		return e.host(addr)
	case addr < c.direct && isPlain(c.readable, addr, uint8(size)):
		return unsafe.Add(c.ram, addr)
	}
	return nil
}

// loadBytes fills p, of at most a page, through a segment.
func (c *CPU) loadBytes(w *Window, offset uint64, p []byte) { c.accessBytes(w, offset, p, mem.Read) }

// storeBytes writes p, of at most a page, through a segment: all of it, or on a fault none.
func (c *CPU) storeBytes(w *Window, offset uint64, p []byte) { c.accessBytes(w, offset, p, mem.Write) }

func (c *CPU) accessBytes(w *Window, offset uint64, p []byte, access mem.Access) {
	if c.model == I8086 && offset+uint64(len(p)) > 1<<16 {
		c.accessBytes(w, offset, p[:1<<16-offset], access)
		c.accessBytes(w, 0, p[1<<16-offset:], access)
		return
	}
	addr := c.linear(w, offset, uint64(len(p)), access)
	if c.Access != nil {
		c.Access(DataAccess{w.segment, offset, addr, len(p), access == mem.Write})
	}
	user := c.CPL == 3
	e := c.tlbEntry(addr, user)
	last := mem.PageSize - uint64(len(p))
	switch {
	case access == mem.Read && addr-e.Read <= last:
		copy(p, unsafe.Slice((*byte)(e.host(addr)), len(p)))
	case access == mem.Write && addr-e.Write <= last:
		copy(unsafe.Slice((*byte)(e.host(addr)), len(p)), p)
	default:
		c.accessLinear(addr, p, access, user)
	}
}

// linear checks an access against its segment and returns its linear address.
func (c *CPU) linear(w *Window, offset, size uint64, access mem.Access) uint64 {
	if c.long() {
		addr := w.Base + offset
		if !canonical(addr) || !canonical(addr+size-1) {
			c.raise(segmentFault(w.segment), 0, "address %#x is not canonical", addr)
		}
		return addr
	}
	s := &c.Segs[w.segment]
	if c.limited(s) {
		c.checkSegment(s, w.segment, offset, size, access, 0)
	}
	return uint64(uint32(w.Base + offset))
}

func canonical(addr uint64) bool { return uint64(signExtend(addr, 16)) == addr }

// accessLinear reads or writes at most a page at a linear address. Both pages
// of an access that spans two are checked before either is touched.
func (c *CPU) accessLinear(addr uint64, p []byte, access mem.Access, user bool) {
	first := p[:min(uint64(len(p)), mem.PageSize-addr%mem.PageSize)]
	rest := p[len(first):]
	firstAddr, restAddr := c.translate(addr, access, user), addr+uint64(len(first))
	if len(rest) > 0 {
		if !c.longActive() {
			restAddr = uint64(uint32(restAddr))
		}
		restAddr = c.translate(restAddr, access, user)
	}
	c.accessPhysical(firstAddr, first, access)
	if len(rest) > 0 {
		c.accessPhysical(restAddr, rest, access)
	}
}

func (c *CPU) accessPhysical(addr uint64, p []byte, access mem.Access) {
	if access == mem.Read {
		c.memory.Read(addr, p)
		if c.context.Has(Paged) {
			c.noteConstant(addr, p)
		}
		return
	}
	if c.context.Has(Paged) {
		c.memory.LoadPage(addr)
	}
	c.memory.Write(addr, p)
}

// checkWritable faults as a store would, for instructions that must know before they act.
func (c *CPU) checkWritable(w *Window, offset, size uint64) {
	addr := c.linear(w, offset, size, mem.Write)
	c.translate(addr, mem.Write, c.CPL == 3)
	last := addr + size - 1
	if last/mem.PageSize != addr/mem.PageSize {
		c.translate(last&^(mem.PageSize-1), mem.Write, c.CPL == 3)
	}
}

// readSystem reads a descriptor table or a TSS, which any privilege level may.
func (c *CPU) readSystem(addr uint64, size uint8) uint64 {
	p := c.toRead(addr, uint64(size), false)
	if p != nil {
		return readHost(p, size)
	}
	var buf [8]byte
	c.inTable = true
	c.accessLinear(c.systemAddress(addr), buf[:size], mem.Read, false)
	c.inTable = false
	return binary.LittleEndian.Uint64(buf[:])
}

func (c *CPU) writeSystem(addr uint64, size uint8, value uint64) {
	c.inTable = true
	c.writeLinear(c.systemAddress(addr), size, value, false)
	c.inTable = false
}

func (c *CPU) writeLinear(addr uint64, size uint8, value uint64, user bool) {
	p := c.toWrite(addr, uint64(size), user)
	if p != nil {
		writeHost(p, size, value)
		return
	}
	var buf [8]byte
	binary.LittleEndian.PutUint64(buf[:], value)
	c.accessLinear(addr, buf[:size], mem.Write, user)
}

func (c *CPU) systemAddress(addr uint64) uint64 {
	if c.longActive() {
		return addr
	}
	return uint64(uint32(addr))
}

// Physical returns the physical address of a linear one, without any effect on the guest.
func (c *CPU) Physical(addr uint64) (uint64, bool) {
	switch {
	case c.space != nil:
		return c.space.Physical(addr, mem.Read)
	case c.CR0&CR0PG == 0:
		return addr, addr < 1<<32
	}
	var m mapping
	why := c.walk(&m, addr)
	return m.frame + addr%mem.PageSize, why.kind == allowed && canonical(addr) && addr == c.systemAddress(addr)
}

// PhysicalForData is Physical as an instruction would have it, from the TLB if that has the page.
func (c *CPU) PhysicalForData(addr uint64) (uint64, bool) {
	e := c.tlbEntry(addr, c.CPL == 3)
	if e.Read == pageOf(addr) {
		return c.physical(e, addr), true
	}
	return c.Physical(addr)
}

// Peek reads at a linear address as a debugger does, and reports whether all of it is mapped.
func (c *CPU) Peek(addr uint64, p []byte) bool { return c.eachPage(addr, p, c.memory.Peek) }

// Poke writes at a linear address as a debugger does, and reports whether all of it is mapped.
func (c *CPU) Poke(addr uint64, p []byte) bool { return c.eachPage(addr, p, c.memory.Poke) }

func (c *CPU) eachPage(addr uint64, p []byte, move func(uint64, []byte)) bool {
	for len(p) > 0 {
		physical, ok := c.Physical(addr)
		if !ok {
			return false
		}
		n := min(uint64(len(p)), mem.PageSize-addr%mem.PageSize)
		move(physical, p[:n])
		addr, p = addr+n, p[n:]
	}
	return true
}
