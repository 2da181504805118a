package bus

// IRQ is the number of an interrupt request line: 0 to 15 are the ISA bus's, and the rest reach only the I/O APIC.
type IRQ uint8

// NumIRQs is how many lines there are.
const NumIRQs = 24

// Signal is what happens on a line.
type Signal uint8

// The signals.
const (
	// Fall leaves a request that an edge has latched, as QEMU's controllers do.
	Fall Signal = iota
	Rise
	// Withdraw is a fall that takes back such a request.
	Withdraw
)

// Controller is an interrupt controller. Every controller sees every line.
type Controller interface {
	Signal(irq IRQ, signal Signal)
	// Passes reports whether a request on the line would reach a processor now.
	Passes(irq IRQ) bool
	// InService reports whether the line's handler has begun and not ended its interrupt.
	InService(irq IRQ) bool
}

type wiring struct {
	controllers []Controller
	lines       []*Line
	drivers     [NumIRQs]uint8 // how many devices hold each line high
	owners      [NumIRQs]*Line // those that have cut the other devices off
}

// Line is one device's connection to an interrupt request line, which is high while any device holds it so.
// The bus keeps its level in its checkpoints.
type Line struct {
	bus  *Bus
	irq  IRQ
	high bool
}

// AddController connects an interrupt controller to the lines.
func (b *Bus) AddController(c Controller) { b.controllers = append(b.controllers, c) }

// AddLine connects the device that is being attached to a line.
func (b *Bus) AddLine(irq IRQ) *Line {
	line := &Line{bus: b, irq: irq}
	b.lines = append(b.lines, line)
	return line
}

// IRQ is the line's number.
func (l *Line) IRQ() IRQ { return l.irq }

// Route connects the device to another line. An exclusive connection cuts the other devices off from it.
func (l *Line) Route(irq IRQ, exclusive bool) {
	b := l.bus
	wasExclusive := b.owners[l.irq] == l
	if irq == l.irq && exclusive == wasExclusive || b.reporter.peeking {
		return
	}
	var high []*Line
	for _, line := range b.lines {
		if line.high && (line == l || wasExclusive && line.irq == l.irq || exclusive && line.irq == irq) {
			line.Set(false)
			high = append(high, line)
		}
	}
	if wasExclusive {
		b.owners[l.irq] = nil
	}
	l.irq = irq
	if exclusive {
		b.owners[irq] = l
	}
	for _, line := range high {
		line.Set(true)
	}
}

func (l *Line) cutOff() bool {
	owner := l.bus.owners[l.irq]
	return owner != nil && owner != l
}

// Set drives the line high or low.
func (l *Line) Set(high bool) { l.drive(high, Fall) }

// SetOrWithdraw is Set for a chip whose request is void once the guest has served it by polling.
func (l *Line) SetOrWithdraw(high bool) { l.drive(high, Withdraw) }

// Pulse makes one edge, and leaves the line low.
func (l *Line) Pulse() {
	l.Set(true)
	l.Set(false)
}

func (l *Line) drive(high bool, falling Signal) {
	b := l.bus
	if high == l.high || b.reporter.peeking {
		return
	}
	l.high = high
	if l.cutOff() {
		return
	}
	signal := Rise
	if high {
		b.drivers[l.irq]++
	} else {
		b.drivers[l.irq]--
		signal = falling
	}
	others := b.drivers[l.irq] - BitIf(high, uint8(1))
	if others > 0 {
		return
	}
	for _, c := range b.controllers {
		c.Signal(l.irq, signal)
	}
}

// Passes reports whether a request on the line would reach a processor now.
func (l *Line) Passes() bool { return !l.cutOff() && l.bus.Passes(l.irq) }

// InService reports whether the line's handler has begun and not ended its interrupt.
func (l *Line) InService() bool { return l.bus.InService(l.irq) }

// High reports whether the device holds the line high.
func (l *Line) High() bool { return l.high }

// InService reports whether a line's handler has begun and not ended its interrupt.
func (b *Bus) InService(irq IRQ) bool {
	for _, c := range b.controllers {
		if c.InService(irq) {
			return true
		}
	}
	return false
}

// Passes reports whether a request on a line would reach a processor now.
func (b *Bus) Passes(irq IRQ) bool {
	for _, c := range b.controllers {
		if c.Passes(irq) {
			return true
		}
	}
	return false
}

// lowerLines tells no controller, since they are reset too.
func (b *Bus) lowerLines() {
	for _, line := range b.lines {
		line.high = false
	}
	b.drivers = [NumIRQs]uint8{}
	b.owners = [NumIRQs]*Line{}
}
