package bios

// keyboardService is INT 16h.
func (b *BIOS) keyboardService(r *Regs) Effect {
	const enhancedFunction = 0x10
	enhanced := r.A.H()&enhancedFunction != 0
	switch r.A.H() {
	case 0x00, 0x10:
		if !b.HasKey() {
			b.cpu.IP = awaitKey
			return None
		}
		r.A.setX(b.nextKey(enhanced))
		b.mem.Write16(bufferHead, b.slotAfter(b.mem.Read16(bufferHead)))
		return Changed
	case 0x01, 0x11:
		r.setFlag(zeroFlag, !b.HasKey())
		if r.Zero() {
			return FoundNoKey
		}
		r.A.setX(b.nextKey(enhanced))
	case 0x02:
		r.A.setL(b.mem.Read8(shiftFlags))
		return ReadShift
	case 0x12:
		r.A.setL(b.mem.Read8(shiftFlags))
		r.A.setH(b.mem.Read8(heldKeys)&^(rightCtrl|rightAlt) | b.mem.Read8(keyboardMode)&(rightCtrl|rightAlt))
		return ReadShift
	case 0x03: // the repeat rate: typed keys do not repeat
	case 0x05:
		r.A.setL(1)
		if b.storeKey(r.C.X()) {
			r.A.setL(0)
			return Changed
		}
	case 0x09:
		r.A.setL(0x30) // functions 0Ah and 10h to 12h exist
	case 0x0A:
		r.B.setX(0x41AB) // a translated MF2 keyboard
	case 0x92: // DOS asks whether functions 10h to 12h exist
		r.A.setH(0x80)
	case 0xA2: // and whether 20h to 22h do
	default:
		b.unsupported()
	}
	return None
}

// HasKey reports whether a key waits in the buffer.
func (b *BIOS) HasKey() bool {
	pointers := b.mem.View(bufferHead, 4)
	return [2]byte(pointers) != [2]byte(pointers[2:])
}

// nextKey returns the oldest key, as the original functions or the enhanced ones show it.
func (b *BIOS) nextKey(enhanced bool) uint16 {
	word := b.mem.Read16(linear(dataSegment, b.mem.Read16(bufferHead)))
	scan, character := word>>8, word&0xFF
	switch {
	case scan == 0:
	case character == markEnhanced, character == markGrey && !enhanced:
		return scan << 8
	case scan == markGrey && !enhanced && character == '/':
		return 0x352F
	case scan == markGrey && !enhanced:
		return 0x1C00 | character
	}
	return word
}

func (b *BIOS) slotAfter(slot uint16) uint16 {
	slot += 2
	if slot < b.mem.Read16(bufferEnd) {
		return slot
	}
	return b.mem.Read16(bufferStart)
}

// storeKey reports false if the buffer is full.
func (b *BIOS) storeKey(word uint16) bool {
	tail := b.mem.Read16(bufferTail)
	next := b.slotAfter(tail)
	if next == b.mem.Read16(bufferHead) {
		return false
	}
	b.mem.Write16(linear(dataSegment, tail), word)
	b.mem.Write16(bufferTail, next)
	return true
}
