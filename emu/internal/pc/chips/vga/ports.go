package vga

import "time"

// The card's ports lie in this range.
const (
	firstPort = 0x3B0
	lastPort  = 0x3DF
)

const (
	portAttr        = 0x3C0
	portAttrRead    = 0x3C1
	portMiscWrite   = 0x3C2
	portSeqIndex    = 0x3C4
	portSeqData     = 0x3C5
	portDACRead     = 0x3C7
	portDACWrite    = 0x3C8
	portDACData     = 0x3C9
	portFeatureRead = 0x3CA
	portMiscRead    = 0x3CC
	portGfxIndex    = 0x3CE
	portGfxData     = 0x3CF
	portMonoIndex   = 0x3B4
	portMonoData    = 0x3B5
	portMonoStatus  = 0x3BA
	portColorIndex  = 0x3D4
	portColorData   = 0x3D5
	portColorStatus = 0x3DA
)

// The bits that each register has.
var (
	seqBits  = [...]uint8{0x03, 0x3D, 0x0F, 0x3F, 0x0E}
	gfxBits  = [...]uint8{0x0F, 0x0F, 0x0F, 0x1F, 0x03, 0x7B, 0x0F, 0x0F, 0xFF}
	attrBits = [...]uint8{
		0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F, 0x3F,
		0xEF, 0xFF, 0x3F, 0x0F, 0x0F,
	}
)

// answers reports whether the card decodes the port: it has the colour or the mono range, never both.
func (r *Registers) answers(port uint16) bool {
	return port&^0xF == portAttr || port&^0xF == r.CRTCPort()&^0xF
}

// In reads a port at the given guest time.
func (c *Card) In(port uint16, now time.Duration) uint8 {
	r := &c.regs
	if !r.answers(port) {
		return 0xFF
	}
	switch port {
	case portAttr:
		if r.attrData {
			return 0
		}
		return r.AttrIndex
	case portAttrRead:
		return readIndexed(r.Attr[:], r.AttrIndex&^attrDisplayOn)
	case portSeqIndex:
		return r.SeqIndex
	case portSeqData:
		return readIndexed(r.Seq[:], r.SeqIndex)
	case portDACRead:
		return r.dacState
	case portDACWrite:
		return r.dacWrite
	case portDACData:
		return r.readDAC()
	case portFeatureRead:
		return r.Feature
	case portMiscRead:
		return r.Misc
	case portGfxIndex:
		return r.GfxIndex
	case portGfxData:
		return readIndexed(r.Gfx[:], r.GfxIndex)
	case portColorIndex, portMonoIndex:
		return r.CRTCIndex
	case portColorData, portMonoData:
		return readIndexed(r.CRTC[:], r.CRTCIndex)
	case portColorStatus, portMonoStatus:
		r.attrData = false
		return r.raster().status(now)
	}
	return 0
}

// Out writes a port.
func (c *Card) Out(port uint16, v uint8) {
	r := &c.regs
	if !r.answers(port) {
		return
	}
	switch port {
	case portAttr:
		if r.attrData {
			writeIndexed(r.Attr[:], attrBits[:], r.AttrIndex&^attrDisplayOn, v)
		} else {
			r.AttrIndex = v & 0x3F
		}
		r.attrData = !r.attrData
	case portMiscWrite:
		r.Misc = v &^ 0x10
	case portSeqIndex:
		r.SeqIndex = v & 0x07
	case portSeqData:
		writeIndexed(r.Seq[:], seqBits[:], r.SeqIndex, v)
		c.registersChanged()
	case portDACRead:
		r.dacRead = v
		r.dacComponent = 0
		r.dacState = 3
	case portDACWrite:
		r.dacWrite = v
		r.dacComponent = 0
		r.dacState = 0
	case portDACData:
		r.writeDAC(v)
	case portGfxIndex:
		r.GfxIndex = v & 0x0F
	case portGfxData:
		writeIndexed(r.Gfx[:], gfxBits[:], r.GfxIndex, v)
		c.registersChanged()
	case portColorIndex, portMonoIndex:
		r.CRTCIndex = v
	case portColorData, portMonoData:
		r.writeCRTC(v)
		r.followDispi()
	case portColorStatus, portMonoStatus:
		r.Feature = v & 0x10
	}
}

func readIndexed(regs []uint8, index uint8) uint8 {
	if int(index) >= len(regs) {
		return 0
	}
	return regs[index]
}

func writeIndexed(regs, wired []uint8, index, v uint8) {
	if int(index) < len(regs) {
		regs[index] = v & wired[index]
	}
}

func (r *Registers) dropUnwiredBits() {
	for i, wired := range seqBits {
		r.Seq[i] &= wired
	}
	for i, wired := range gfxBits {
		r.Gfx[i] &= wired
	}
	for i, wired := range attrBits {
		r.Attr[i] &= wired
	}
}

func (r *Registers) writeCRTC(v uint8) {
	const lineCompareBit = 0x10
	i := int(r.CRTCIndex)
	switch {
	case i >= len(r.CRTC):
	case i > CRTCOverflow || r.CRTC[CRTCRetraceEnd]&crtcProtected == 0:
		r.CRTC[i] = v
	case i == CRTCOverflow:
		r.CRTC[i] = r.CRTC[i]&^lineCompareBit | v&lineCompareBit
	}
}

func (r *Registers) readDAC() uint8 {
	v := r.DAC[r.dacRead][r.dacComponent]
	r.dacComponent++
	if r.dacComponent == 3 {
		r.dacComponent = 0
		r.dacRead++
	}
	return v
}

// writeDAC takes one component. A colour changes when its third arrives.
func (r *Registers) writeDAC(v uint8) {
	r.dacPending[r.dacComponent] = v
	r.dacComponent++
	if r.dacComponent == 3 {
		r.DAC[r.dacWrite] = r.dacPending
		r.dacComponent = 0
		r.dacWrite++
	}
}
