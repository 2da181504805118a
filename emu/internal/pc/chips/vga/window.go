package vga

const (
	apertureStart = 0xA0000
	apertureEnd   = 0xC0000
)

// addressing is how CPU addresses are spread over the planes.
type addressing uint8

const (
	planar  addressing = iota // an address is a byte in every plane
	oddEven                   // the lowest address bit picks one of two planes
	chained                   // the lowest two pick one of four
)

// window is the part of the aperture that is plain RAM, because loads and stores there have no side
// effects. That part of video memory is lent to it, and the copy in video RAM is stale.
type window struct {
	base, size int
	addressing addressing
	start      int // in video memory
}

// extent is how much of video memory the window's bytes are spread over.
func (w *window) extent() int {
	if w.addressing == oddEven {
		return 2 * w.size
	}
	return w.size
}

func (w *window) overlaps(start, size int) bool {
	return start < w.start+w.extent() && w.start < start+size
}

// offsetOf returns where the window holds a byte of video memory, if it does.
func (w *window) offsetOf(i int) (offset int, lent bool) {
	if w.addressing == oddEven {
		return i>>2<<1 | i&1, i&2 == 0 && i < 2*w.size
	}
	return i - w.start, uint(i-w.start) < uint(w.size)
}

// decoded returns the addresses to which the card answers, and the offset that it adds to them.
func (r *Registers) decoded() (base, size, bankStart int) {
	switch r.Gfx[GfxMisc] >> 2 & 3 {
	case 0:
		return 0xA0000, 128 << 10, 0
	case 1:
		return 0xA0000, bankSize, r.bankStart
	case 2:
		return 0xB0000, 32 << 10, 0
	}
	return 0xB8000, 32 << 10, 0
}

func (r *Registers) addressing() addressing {
	switch {
	case r.packedPixels(), r.Seq[SeqMemoryMode]&memoryChain4 != 0:
		return chained
	case r.Gfx[GfxMode]&modeOddEven != 0:
		return oddEven
	}
	return planar
}

// writtenPlanes has a bit for each plane that a store reaches.
func (r *Registers) writtenPlanes() uint8 {
	if r.packedPixels() {
		return 0xF
	}
	return r.Seq[SeqMapMask]
}

// index returns where in video memory an offset into the aperture lies, when it names a single byte.
func (a addressing) index(offset, planePair int) int {
	if a == chained {
		return offset
	}
	return (offset&^1<<1 | planePair | offset&1) % MemorySize
}

func (c *Card) plainWindow() window {
	r := &c.regs
	base, size, start := r.decoded()
	addressing, planes := r.addressing(), r.writtenPlanes()
	switch {
	case addressing == chained && planes == 0xF && !c.keptLinear:
		return window{base, size, chained, start}
	case addressing == oddEven && planes&3 == 3 && r.Gfx[GfxReadPlane]&2 == 0 && start == 0:
		return window{base, size, oddEven, 0}
	}
	return window{}
}

// moveWindow follows a change of registers: it takes video memory back from RAM and lends the new part.
func (c *Card) moveWindow() {
	next := c.plainWindow()
	if next == c.window {
		return
	}
	c.takeBack()
	c.window = next
	c.mapWindow()
	contents := c.mem.VideoRAM()[next.start:][:next.extent()]
	if next.addressing == oddEven {
		interleaved := contents
		contents = make([]uint8, next.size)
		for offset := range contents {
			contents[offset] = interleaved[oddEven.index(offset, 0)]
		}
	}
	c.mem.Poke(uint64(next.base), contents)
}

func (c *Card) takeBack() {
	target := c.mem.EditVideoRAM(c.window.start, c.window.extent())
	if c.window.addressing == chained {
		copy(target, c.windowRAM())
		return
	}
	for offset, b := range c.windowRAM() {
		target[oddEven.index(offset, 0)] = b
	}
}

// mapWindow leaves the window as RAM, and traps the rest of the aperture and the window's part of the framebuffer.
func (c *Card) mapWindow() {
	c.mem.RemoveDevice((*aperture)(c))
	below := uint64(max(c.window.base, apertureStart))
	for _, around := range [2][2]uint64{{apertureStart, below}, {below + uint64(c.window.size), apertureEnd}} {
		from, to := around[0], around[1]
		if from < to {
			c.mem.MapDevice(from, to-from, (*aperture)(c))
		}
	}
	c.mapLentPart()
}

func (c *Card) windowRAM() []uint8 { return c.mem.View(uint64(c.window.base), uint64(c.window.size)) }
