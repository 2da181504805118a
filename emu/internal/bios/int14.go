package bios

import (
	"time"

	"example.com/bootlab/emu/internal/pc/typing"
)

// Registers of a serial port, as offsets from its base.
const (
	serialEnable      = 1 // and the high byte of the divisor
	serialLineControl = 3
	serialLineStatus  = 5
	serialModemStatus = 6
)

// Functions of INT 14h.
const (
	serialSetUp = iota
	serialSend
	serialReceive
	serialStatus
)

const (
	maxSerialPorts = 4
	tickLength     = 54925 * time.Microsecond
)

// findSerialPorts enters those that answer in the data area.
func (b *BIOS) findSerialPorts() {
	const timeoutTicks, countShift = 10, 9
	var count uint16
	for _, base := range [...]uint16{0x3F8, 0x2F8} {
		if !b.board.HasPort(base) {
			continue
		}
		b.mem.Write16(serialPorts+2*uint64(count), base)
		b.mem.Write8(serialTimeouts+uint64(count), timeoutTicks)
		count++
	}
	b.mem.Write16(equipmentWord, b.mem.Read16(equipmentWord)|count<<countShift)
}

// serialService is INT 14h.
func (b *BIOS) serialService(r *Regs) {
	if r.A.H() > serialStatus {
		b.unsupported()
		r.fail()
		return
	}
	port := b.mem.Read16(serialPorts + 2*uint64(r.D.X()%maxSerialPorts))
	if r.D.X() >= maxSerialPorts || port == 0 {
		r.fail()
		return
	}
	r.succeed()
	switch r.A.H() {
	case serialSetUp:
		b.setUpSerial(port, r.A.L())
		fallthrough
	case serialStatus:
		r.A.setH(b.board.ReadPort(port + serialLineStatus))
		r.A.setL(b.board.ReadPort(port + serialModemStatus))
	case serialSend:
		r.A.setH(b.board.ReadPort(port + serialLineStatus))
		b.board.WritePort(port, r.A.L())
	case serialReceive:
		b.receiveSerial(port, r)
	}
}

// receiveSerial looks often enough to be given a byte even just after the port's set-up.
func (b *BIOS) receiveSerial(port uint16, r *Regs) {
	const dataReady, timedOut = 0x01, 0x80
	var status uint8
	for range typing.SetUpPolls + 1 {
		status = b.board.ReadPort(port + serialLineStatus)
		if status&dataReady != 0 {
			r.A.setH(status)
			r.A.setL(b.board.ReadPort(port))
			return
		}
	}
	r.A.setH(status | timedOut)
	ticks := b.mem.Read8(serialTimeouts + uint64(r.D.X()))
	b.startWait(time.Duration(ticks)*tickLength, true)
}

func (b *BIOS) setUpSerial(port uint16, parameters uint8) {
	const (
		baudShift, frameBits = 5, 0x1F // of the parameters
		divisorLatch         = 0x80
		baud75, baud110      = 0x600, 0x417 // each step from 150 baud on doubles the rate
	)
	baud := parameters >> baudShift
	divisor := uint16(baud75) >> baud
	if baud == 0 {
		divisor = baud110
	}
	b.board.WritePort(port+serialLineControl, divisorLatch)
	b.board.WritePort(port, uint8(divisor))
	b.board.WritePort(port+serialEnable, uint8(divisor>>8))
	b.board.WritePort(port+serialLineControl, parameters&frameBits)
}
