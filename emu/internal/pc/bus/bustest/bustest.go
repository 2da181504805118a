// Package bustest gives a chip's tests a bus with no processor.
package bustest

import (
	"testing"

	"example.com/bootlab/emu/internal/mem"
	"example.com/bootlab/emu/internal/pc/bus"
)

// Rig is a bus with 2 MiB of RAM. It records what the chips ask of the board and do to the lines.
type Rig struct {
	*bus.Bus
	// Level is each line's, and Edges counts its rises.
	Level [bus.NumIRQs]bool
	Edges [bus.NumIRQs]int

	A20, PoweredOff, Exited bool
	Status                  uint8
	Resets                  int
	Warnings                []string
}

// New attaches the devices and resets them.
func New(t testing.TB, devices ...bus.Device) *Rig {
	t.Helper()
	memory, err := mem.New(2 << 20)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { memory.Close() })
	r := &Rig{A20: true}
	r.Bus = bus.New(board{r}, bus.Ignore{}, memory)
	r.AddController(controller{r})
	r.Attach(devices...)
	r.Reset()
	return r
}

// Advance lets time pass, and runs each timer at its deadline.
func (r *Rig) Advance(span bus.Time) {
	end := r.Now() + span
	for r.NextDeadline() <= end {
		r.Stall(max(r.NextDeadline(), r.Now()) - r.Now())
		r.RunTimers()
	}
	r.Stall(end - r.Now())
}

// In8 reads a byte from a port.
func (r *Rig) In8(port uint16) uint8 { return uint8(r.In(port, 1)) }

// Out8 writes bytes to a port, one after another.
func (r *Rig) Out8(port uint16, values ...uint8) {
	for _, value := range values {
		r.Out(port, 1, uint32(value))
	}
}

type board struct{ r *Rig }

func (board) Yield()                {}
func (b board) SetA20(on bool)      { b.r.A20 = on }
func (b board) RequestReset()       { b.r.Resets++ }
func (b board) PowerOff()           { b.r.PoweredOff = true }
func (b board) Warn(message string) { b.r.Warnings = append(b.r.Warnings, message) }

func (b board) Exit(status uint8) {
	b.r.Exited = true
	b.r.Status = status
}

type controller struct{ r *Rig }

func (controller) Passes(bus.IRQ) bool    { return true }
func (controller) InService(bus.IRQ) bool { return false }

func (c controller) Signal(irq bus.IRQ, signal bus.Signal) {
	c.r.Level[irq] = signal == bus.Rise
	if signal == bus.Rise {
		c.r.Edges[irq]++
	}
}
