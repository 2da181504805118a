package i440fx_test

import (
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
	"example.com/bootlab/emu/internal/pc/chips/i440fx"
)

const (
	cardAddress  = 0x80000000 | 5<<11
	portRegister = bus.PCIFirstBAR
	mmioRegister = bus.PCIFirstBAR + 4
	signature    = 0x5A
)

// card answers with its signature in a range of ports and in one of memory.
type card struct{}

func (card) Attach(b *bus.Bus) {
	ports := b.MapPorts(bus.Ports{Base: 0xC100, Count: 16, Read8: func(uint16) uint8 { return signature }})
	memory := b.MapMMIO(bus.MMIO{Base: 0xFEB00000, Size: 0x1000, Read: func(uint64, int) uint64 { return signature }})
	b.AddFunction(bus.Function{Address: 5 << 3, Vendor: 0x1234, Device: 0x5678, BARs: [7]bus.BAR{ports.BAR(), memory.BAR()}})
}

func (card) Reset() {}

func configure(r *bustest.Rig, register, value uint32) uint32 {
	r.Out(0xCF8, 4, cardAddress|register)
	r.Out(0xCFC, 4, value)
	return r.In(0xCFC, 4)
}

func TestBARsMove(t *testing.T) {
	r := bustest.New(t, i440fx.New(), card{})
	expect := func(when string, port uint16, addr uint64, answers bool) {
		t.Helper()
		if got := r.In8(port) == signature; got != answers {
			t.Errorf("%s: port %X answers: %v", when, port, got)
		}
		if got := r.Memory.Read8(addr) == signature; got != answers {
			t.Errorf("%s: address %X answers: %v", when, addr, got)
		}
	}
	expect("at first", 0xC100, 0xFEB00000, true)
	restore := r.Save()

	if ports, memory := configure(r, portRegister, 0xFFFFFFFF), configure(r, mmioRegister, 0xFFFFFFFF); ports != 0xFFFFFFF1 || memory != 0xFFFFF000 {
		t.Errorf("the sizes read as %X and %X", ports, memory)
	}
	expect("while they are sized", 0xFFF0, 0xFFFFF000, false)

	configure(r, portRegister, 0xD000)
	configure(r, mmioRegister, 0xE0000000)
	expect("moved", 0xD000, 0xE0000000, true)
	expect("moved away", 0xC100, 0xFEB00000, false)

	configure(r, bus.PCICommand, 0)
	expect("switched off", 0xD000, 0xE0000000, false)

	restore()
	expect("restored", 0xC100, 0xFEB00000, true)

	configure(r, portRegister, 0)
	configure(r, mmioRegister, 0x100000)
	expect("at zero and beneath RAM", 0, 0x100000, false)
	r.Reset()
	expect("reset", 0xC100, 0xFEB00000, true)
}

func FuzzPorts(f *testing.F) {
	f.Add(uint32(cardAddress|0xFC), uint8(3), uint8(2), uint32(0xFFFFFFFF))
	f.Add(uint32(cardAddress|mmioRegister), uint8(0), uint8(2), uint32(0xFFFFE000))
	f.Fuzz(func(t *testing.T, address uint32, offset, width uint8, value uint32) {
		r := bustest.New(t, i440fx.New(), card{})
		port, size := 0xCFC+uint16(offset%4), 1<<(width%3)
		r.Out(0xCF8, 4, address)
		r.Out(port, size, value)
		r.In(port, size)
		if id := configure(r, bus.PCIVendor, value); id != 0x56781234 {
			t.Errorf("the card's identity became %X", id)
		}
	})
}
