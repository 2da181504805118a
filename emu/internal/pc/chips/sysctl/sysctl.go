// Package sysctl is the chipset's system control ports: fast A20 and reset.
package sysctl

import "example.com/bootlab/emu/internal/pc/bus"

const (
	portA        = 0x92
	resetControl = 0xCF9
)

// Bits of port A.
const (
	fastReset = 0x01
	fastA20   = 0x02
)

// Ports is the ports. As in QEMU, port A and the keyboard controller each remember their own last write to A20.
type Ports struct {
	state
	bus *bus.Bus
}

type state struct{ portA, resetKind uint8 }

func New() *Ports { return &Ports{} }

func (p *Ports) Attach(b *bus.Bus) {
	p.bus = b
	b.MapPorts(bus.Ports{Base: portA, Count: 1, Read8: p.readPortA, Write8: p.writePortA})
	b.MapPorts(bus.Ports{Base: resetControl, Count: 1, Read8: p.readResetControl, Write8: p.writeResetControl})
	bus.Keep(b, &p.state)
}

func (p *Ports) Reset() { p.state = state{portA: fastA20} }

// ClearA20 clears that bit of port A, as a BIOS leaves it that never opened the gate.
func (p *Ports) ClearA20() { p.portA &^= fastA20 }

func (p *Ports) readPortA(uint16) uint8 { return p.portA }

func (p *Ports) writePortA(_ uint16, v uint8) {
	p.portA = v
	p.bus.SetA20(v&fastA20 != 0)
	if v&fastReset != 0 {
		p.bus.RequestReset()
	}
}

func (p *Ports) readResetControl(uint16) uint8 { return p.resetKind }

func (p *Ports) writeResetControl(_ uint16, v uint8) {
	const hardReset, resetCPU = 0x02, 0x04
	p.resetKind = v & hardReset
	if v&resetCPU != 0 {
		p.bus.RequestReset()
	}
}
