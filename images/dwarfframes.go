package images

import (
	"cmp"

	"example.com/bootlab/asm/source"
)

// Call-frame instructions.
const (
	cfaAdvance4      = 0x04
	cfaUndefined     = 0x07
	cfaSameValue     = 0x08
	cfaDefine        = 0x0C
	cfaValOffset     = 0x14
	cfaValExpression = 0x16
	cfaAdvance       = 0x40 // with the distance in the low six bits
	cfaOffset        = 0x80 // with the register there
)

// maxFrameRows keeps a debugger from reading far to unwind one address.
const maxFrameRows = 64

// frameShape gives DWARF's register numbers and the sizes of what a call pushes.
type frameShape struct {
	sp, bp, pc, cs byte
	slot           byte
	segmented      bool // functions are far, and the debugger's pc is linear
}

func frameShapeOf(bits int) frameShape {
	if bits == 64 {
		return frameShape{sp: 7, bp: 6, pc: 16, slot: 8}
	}
	return frameShape{sp: 4, bp: 5, pc: 8, cs: 41, slot: byte(bits / 8), segmented: bits == 16}
}

// linkSize is that of a function's return address and saved frame pointer.
func (f frameShape) linkSize() byte {
	if f.segmented {
		return 3 * f.slot
	}
	return 2 * f.slot
}

type frameWriter struct {
	elfBuffer
	frameShape
}

func dwarfFrames(frames []source.Frame, bits int) []byte {
	w := frameWriter{elfBuffer: elfBuffer{word: max(bits/8, 4)}}
	commonEntries := map[frameShape]uint32{}
	for len(frames) > 0 {
		n := 1
		for n < min(len(frames), maxFrameRows) && frames[n].Addr == frames[n-1].Addr+frames[n-1].Size && frames[n].Bits == frames[0].Bits {
			n++
		}
		w.frameShape = frameShapeOf(cmp.Or(int(frames[0].Bits), bits))
		_, written := commonEntries[w.frameShape]
		if !written {
			commonEntries[w.frameShape] = uint32(len(w.data))
			w.sized(w.commonEntry)
		}
		w.sized(func() { w.run(frames[:n], commonEntries[w.frameShape]) })
		frames = frames[n:]
	}
	return w.data
}

func (w *frameWriter) commonEntry() {
	const id, version = 0xFFFFFFFF, 1
	w.u32(id)
	w.u8(version, 0)
	w.uleb(1)  // code is counted in bytes
	w.sleb(-1) // and so is the stack, downwards
	w.u8(w.pc)
	w.align()
}

func (w *frameWriter) run(frames []source.Frame, commonEntry uint32) {
	last := frames[len(frames)-1]
	w.u32(commonEntry)
	w.address(frames[0].Addr, last.Addr+last.Size-frames[0].Addr)
	for _, frame := range frames {
		w.rules(frame)
		if frame.Size < cfaAdvance {
			w.u8(cfaAdvance | byte(frame.Size))
		} else {
			w.u8(cfaAdvance4)
			w.u32(uint32(frame.Size))
		}
	}
	w.align()
}

func (w *frameWriter) rules(frame source.Frame) {
	// top is how far the return address lies below the frame's top.
	far, top := w.segmented, w.linkSize()-w.slot
	switch frame.Kind {
	case source.Outermost:
		w.u8(cfaDefine, w.bp, w.linkSize(), cfaUndefined, w.pc)
		return
	case source.NearReturn:
		far, top = false, w.slot
	case source.FarReturn:
		top = 2 * w.slot
	case source.InterruptReturn:
		top = 3 * w.slot
	case source.Pushed:
		w.u8(cfaDefine, w.sp, w.linkSize())
	case source.Linked:
		w.u8(cfaDefine, w.bp, w.linkSize())
	}
	if frame.Kind == source.Pushed || frame.Kind == source.Linked {
		w.saved(w.bp, w.linkSize())
	} else {
		w.frameTop(uint64(top)+uint64(frame.Depth), frame.Kind == source.InterruptReturn && w.slot == 8)
		w.u8(cfaSameValue, w.bp)
	}
	switch {
	case far:
		w.saved(w.cs, top-w.slot)
		w.linearReturn(top, func() { w.u8(opOver); w.stackWord(top - w.slot) })
	case w.segmented:
		w.u8(cfaSameValue, w.cs)
		w.linearReturn(top, func() { w.u8(opBregx, w.cs, 0) })
	default:
		w.saved(w.pc, top)
	}
}

// frameTop places the frame's top above the stack pointer. It is the caller's
// stack pointer too, unless an interrupt in 64-bit mode has saved that there.
func (w *frameWriter) frameTop(offset uint64, holdsStackPointer bool) {
	w.u8(cfaDefine, w.sp)
	w.uleb(offset)
	if holdsStackPointer {
		w.saved(w.sp, 0)
	} else {
		w.u8(cfaValOffset, w.sp, 0)
	}
}

// saved says that the caller's register lies depth bytes below the frame's top.
func (w *frameWriter) saved(register, depth byte) {
	if !w.segmented {
		w.u8(cfaOffset|register, depth)
		return
	}
	// The debugger's registers are wider than the stack's words.
	w.u8(cfaValExpression, register)
	w.block(func() { w.stackWord(depth) })
}

// stackWord replaces the frame's top, on the expression stack, with the word
// depth bytes below it.
func (w *frameWriter) stackWord(depth byte) { w.u8(opLit0+depth, opMinus, opDerefSize, w.slot) }

func (w *frameWriter) linearReturn(depth byte, segment func()) {
	w.u8(cfaValExpression, w.pc)
	w.block(func() {
		w.u8(opDup)
		w.stackWord(depth)
		segment()
		w.u8(opLit0+4, opShl, opPlus)
	})
}
