package bios

const ticksPerDay = 0x1800B0

// tick is the timer interrupt. The ROM then calls INT 1Ch.
func (b *BIOS) tick() {
	ticks := b.mem.Read32(tickCount) + 1
	if ticks >= ticksPerDay {
		ticks = 0
		b.mem.Write8(midnights, b.mem.Read8(midnights)+1)
	}
	b.mem.Write32(tickCount, ticks)
	b.runDownMotor()
}

func (b *BIOS) setTicksFromClock() {
	seconds := uint64(0)
	for _, register := range [...]uint8{clockHours, clockMinutes, clockSeconds} {
		bcd := b.readCMOS(register)
		seconds = seconds*60 + uint64(bcd>>4*10+bcd&15)
	}
	b.mem.Write32(tickCount, uint32(seconds*ticksPerDay/(24*60*60)%ticksPerDay))
}
