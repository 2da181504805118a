package bios

// printerService is INT 17h. The printer is always ready.
func (b *BIOS) printerService(r *Regs) {
	port := b.mem.Read16(printerPorts + 2*uint64(r.D.X()&3))
	switch {
	case r.A.H() > 2:
		b.unsupported()
		r.fail()
	case r.D.X() > 2 || port == 0:
		r.fail()
	default:
		const strobe, running, activeLow = 0x01, 0x04, 0x48 // two control lines; the acknowledge and error lines
		control := b.board.ReadPort(port + 2)
		switch r.A.H() {
		case 0:
			b.board.WritePort(port, r.A.L())
			b.board.WritePort(port+2, control|strobe)
			b.board.WritePort(port+2, control&^strobe)
		case 1:
			b.board.WritePort(port+2, control&^running)
			b.board.WritePort(port+2, control|running)
		}
		r.A.setH(b.board.ReadPort(port+1) ^ activeLow)
		r.succeed()
	}
}
