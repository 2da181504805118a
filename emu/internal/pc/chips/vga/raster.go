package vga

import "time"

// Bits of the status port.
const (
	statusBlanking = 0x01
	statusRetrace  = 0x08
)

// raster is the path of the beam. Times count from the start of a line or of a frame.
type raster struct {
	line, lineShown          time.Duration
	frame, frameShown        time.Duration
	retraceFrom, retraceUpTo time.Duration
}

func (m *Mode) raster() raster {
	kilohertz, dots := int64(25175), int64(m.cellWidth())
	if m.Misc>>2&3 == 1 {
		kilohertz = 28322
	}
	if m.Seq[SeqClocking]&(clockHalved|clockEightDots) == clockHalved {
		dots = 18 // drawn as 16
	}
	cells := func(n int) time.Duration { return time.Duration(int64(n) * dots * 1e6 / kilohertz) }
	line := cells(int(m.CRTC[CRTCHorizontalTotal]) + 5)
	lines := func(n int) time.Duration { return time.Duration(n) * line }

	// Whatever the registers hold, a retrace begins and ends in each frame, so no wait for one is endless.
	total := m.tenBits(CRTCVerticalTotal, 0, 5) + 2
	retrace := min(max(m.tenBits(CRTCRetraceStart, 2, 7), 1), total-1)
	length := (int(m.CRTC[CRTCRetraceEnd])-retrace-1)&0xF + 1
	return raster{
		line: line, lineShown: cells(int(m.CRTC[CRTCHorizontalEnd]) + 1),
		frame: lines(total), frameShown: lines(m.ScanLines()),
		retraceFrom: lines(retrace), retraceUpTo: lines(min(retrace+length, total)),
	}
}

func (r raster) status(now time.Duration) uint8 {
	at := now % r.frame
	switch {
	case at >= r.retraceFrom && at < r.retraceUpTo:
		return statusRetrace | statusBlanking
	case at >= r.frameShown || at%r.line >= r.lineShown:
		return statusBlanking
	}
	return 0
}

// NextRetraceChange returns the first time after now at which a vertical retrace begins or ends.
func (c *Card) NextRetraceChange(now time.Duration) time.Duration {
	r := c.regs.raster()
	at := now % r.frame
	switch {
	case at < r.retraceFrom:
		return now - at + r.retraceFrom
	case at < r.retraceUpTo:
		return now - at + r.retraceUpTo
	default:
		return now - at + r.frame + r.retraceFrom
	}
}
