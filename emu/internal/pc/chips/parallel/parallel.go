// Package parallel is a printer port whose printer is always ready.
package parallel

import "example.com/bootlab/emu/internal/pc/bus"

const basePort = 0x378

// The registers.
const (
	data = iota
	status
	control
)

const (
	statusTimedOut = 0x01
	controlStrobe  = 0x01
	controlRunning = 0x04 // INIT is active when low
	controlSelect  = 0x08
	controlUnused  = 0xC0 // these read as 1
)

// Port is LPT1.
type Port struct {
	registers [3]uint8
	print     func(b uint8)
}

// New returns a port that hands each byte that is strobed to a selected printer to print.
func New(print func(b uint8)) *Port { return &Port{print: print} }

func (p *Port) Attach(b *bus.Bus) {
	b.MapPorts(bus.Ports{Base: basePort, Count: 3, Read8: p.read, Write8: p.write})
	bus.Keep(b, &p.registers)
}

// Reset leaves the values that SeaBIOS does.
func (p *Port) Reset() { p.registers = [3]uint8{data: 0xAA, status: 0xD9, control: 0xCC} }

func (p *Port) read(register uint16) uint8 { return p.registers[register] }

func (p *Port) write(register uint16, v uint8) {
	if register == status {
		return
	}
	const printing = controlStrobe | controlRunning | controlSelect
	if register == control && v&printing == printing && p.registers[control]&controlStrobe == 0 {
		p.print(p.registers[data])
	}
	p.registers[register] = v
	p.registers[control] |= controlUnused
	// As in QEMU, the time-out bit is set until INIT is pulsed.
	if register == control && v&controlRunning == 0 {
		p.registers[status] &^= statusTimedOut
	}
}
