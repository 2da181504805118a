// Package pic is the two 8259A interrupt controllers of an AT, the slave wired to line 2 of the master.
package pic

import (
	"fmt"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	masterPort = 0x20
	slavePort  = 0xA0
	elcrPort   = 0x4D0 // the master's, and then the slave's

	// These lines may be triggered by their level: all but IRQ 0, 1, 2, 8 and 13.
	masterByLevel = 0xF8
	slaveByLevel  = 0xDE

	linesEach    = 8
	cascadeLine  = 2
	spuriousLine = 7
)

// Pair is the two controllers.
type Pair struct {
	state
	bus    *bus.Bus
	output Output
}

// Output is what the master's INT pin is wired to.
type Output interface {
	SetExternal(raised bool)
	// TakesExternal reports whether the pin can interrupt a processor.
	TakesExternal() bool
}

type state struct{ master, slave i8259 }

// New returns controllers whose INT pin drives output.
func New(output Output) *Pair { return &Pair{output: output} }

func (p *Pair) Attach(b *bus.Bus) {
	p.bus = b
	p.mapPorts(masterPort, &p.master, 0)
	p.mapPorts(slavePort, &p.slave, linesEach)
	p.mapELCR(elcrPort, &p.master, masterByLevel)
	p.mapELCR(elcrPort+1, &p.slave, slaveByLevel)
	b.AddController(p)
	bus.Keep(b, &p.state)
}

func (p *Pair) mapPorts(base uint16, chip *i8259, first bus.IRQ) {
	p.bus.MapPorts(bus.Ports{
		Base:  base,
		Count: 2,
		Read8: func(offset uint16) uint8 {
			showsRequests := chip.polling || offset != dataPort && !chip.readInService
			if showsRequests {
				p.bus.Idle.ChangesAt(p.bus.NextRequest(first, first+linesEach-1))
			}
			value := chip.read(offset)
			p.update()
			return value
		},
		Write8: func(offset uint16, value uint8) {
			chip.write(offset, value)
			p.slave.nested = 0 // it has no slaves
			p.update()
		},
	})
}

func (p *Pair) mapELCR(port uint16, chip *i8259, allowed uint8) {
	p.bus.MapPorts(bus.Ports{
		Base:  port,
		Count: 1,
		Read8: func(uint16) uint8 { return chip.byLevel },
		Write8: func(_ uint16, value uint8) {
			chip.setELCR(value & allowed)
			p.update()
		},
	})
}

func (p *Pair) Reset() {
	p.state = state{}
	p.update()
}

// chipOf returns the controller that has a line, and the number of its input there.
func (p *Pair) chipOf(irq bus.IRQ) (chip *i8259, line uint8, ok bool) {
	chip = &p.master
	if irq >= linesEach {
		chip = &p.slave
	}
	return chip, uint8(irq % linesEach), irq < 2*linesEach
}

func (p *Pair) Signal(irq bus.IRQ, signal bus.Signal) {
	chip, line, ok := p.chipOf(irq)
	if !ok {
		return
	}
	chip.set(line, signal == bus.Rise)
	if signal == bus.Withdraw {
		chip.requested &^= 1 << line
	}
	p.update()
}

// update carries the slave's output to the master, and the master's to the processor.
func (p *Pair) update() {
	p.master.requested &^= 1 << cascadeLine
	if _, ok := p.slave.winner(p.slave.requested); ok {
		p.master.requested |= 1 << cascadeLine
	}
	p.output.SetExternal(p.Pending())
}

// Pending reports whether the INT pin is raised.
func (p *Pair) Pending() bool {
	_, ok := p.master.winner(p.master.requested)
	return ok
}

// Acknowledge hands the processor the vector of the pending interrupt, and tells its line.
func (p *Pair) Acknowledge() (vector uint8, irq bus.IRQ) {
	irq = p.accept()
	p.update()
	return p.Vector(irq), irq
}

func (p *Pair) accept() bus.IRQ {
	line, ok := p.master.winner(p.master.requested)
	if !ok {
		return spuriousLine
	}
	p.master.accept(line)
	if line != cascadeLine {
		return bus.IRQ(line)
	}
	line, ok = p.slave.winner(p.slave.requested)
	if !ok {
		return linesEach + spuriousLine
	}
	p.slave.accept(line)
	return linesEach + bus.IRQ(line)
}

// Vector is the one at which a line interrupts.
func (p *Pair) Vector(irq bus.IRQ) uint8 {
	chip, line, _ := p.chipOf(irq)
	return chip.base + line
}

func (p *Pair) Passes(irq bus.IRQ) bool {
	chip, line, ok := p.chipOf(irq)
	if !ok || !p.output.TakesExternal() {
		return false
	}
	_, wins := chip.winner(1 << line)
	if wins && chip == &p.slave {
		_, wins = p.master.winner(1 << cascadeLine)
	}
	return wins
}

func (p *Pair) InService(irq bus.IRQ) bool {
	chip, line, ok := p.chipOf(irq)
	return ok && chip.inService&(1<<line) != 0
}

func (p *Pair) Describe() (name, text string) {
	describe := func(role string, chip *i8259) string {
		return fmt.Sprintf("%-6s vectors %02X to %02X, masked %02X, requested %02X, in service %02X, by level %02X\n",
			role, chip.base, chip.base+linesEach-1, chip.masked, chip.requested, chip.inService, chip.byLevel)
	}
	return "pic", describe("master", &p.master) + describe("slave", &p.slave)
}
