// Package debugexit is QEMU's isa-debug-exit device: a write to it ends the run with that status.
package debugexit

import (
	"fmt"

	"example.com/bootlab/emu/internal/pc/bus"
)

const (
	// UsualPort is where kernels' own command lines put the device.
	UsualPort = 0xF4
	// qemuPort is where QEMU puts it if it is not told.
	qemuPort = 0x501
)

// Ports is the device at a range of ports, which may be empty.
type Ports struct{ Base, Count uint16 }

func (p Ports) Attach(b *bus.Bus) {
	for _, port := range [...]uint16{UsualPort, qemuPort} {
		b.MapPorts(bus.Ports{Base: port, Count: 1, Write8: func(_ uint16, status uint8) { p.explainMiss(b, port, status) }})
	}
	b.MapPorts(bus.Ports{
		Base:  p.Base,
		Count: p.Count,
		Read:  func(uint16, int) uint32 { return 0 },
		Write: func(_ uint16, _ int, status uint32) { b.Exit(uint8(status)) },
	})
}

func (Ports) Reset() {}

// explainMiss tells of a guest that looks for the device where it is not, since its status would be lost in silence.
func (p Ports) explainMiss(b *bus.Bus, port uint16, status uint8) {
	wayOut := fmt.Sprintf("here it is at %Xh, and --exit-port %#x moves it", p.Base, port)
	if p.Count == 0 {
		wayOut = fmt.Sprintf("-device isa-debug-exit,iobase=%#x adds it", port)
	}
	b.Missing(fmt.Sprintf("the guest wrote the status %d to port %Xh, as if QEMU's isa-debug-exit were there; %s", status, port, wayOut), false)
}
