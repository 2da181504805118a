package bus_test

import (
	"fmt"
	"slices"
	"testing"

	"example.com/bootlab/emu/internal/pc/bus"
	"example.com/bootlab/emu/internal/pc/bus/bustest"
)

// attach is a device that is only its Attach.
type attach func(b *bus.Bus)

func (a attach) Attach(b *bus.Bus) { a(b) }
func (attach) Reset()              {}

func TestAccessesKeepTheirWidth(t *testing.T) {
	var seen []string
	note := func(offset uint64, size int, value uint64) {
		seen = append(seen, fmt.Sprintf("%d bytes at %d: %X", size, offset, value))
	}
	rig := bustest.New(t, attach(func(b *bus.Bus) {
		b.MapPorts(bus.Ports{Base: 0x100, Count: 4, Write: func(offset uint16, size int, v uint32) { note(uint64(offset), size, uint64(v)) }})
		b.MapPorts(bus.Ports{Base: 0x200, Count: 2, Write8: func(offset uint16, v uint8) { note(uint64(offset), 1, uint64(v)) }})
		b.MapMMIO(bus.MMIO{Base: 0xF000_0000, Size: 0x1000, Write: note})
	}))
	rig.Out(0x102, 2, 0xAABBCCDD)
	rig.Out(0x200, 4, 0xAABBCCDD)
	rig.Memory.Write32(0xF000_0010, 0x11223344)
	want := []string{"2 bytes at 2: CCDD", "1 bytes at 0: DD", "1 bytes at 1: CC", "4 bytes at 16: 11223344"}
	if !slices.Equal(seen, want) {
		t.Errorf("the chips saw %q; want %q", seen, want)
	}
	if value := rig.In(0x400, 4); value != 0xFFFFFFFF {
		t.Errorf("a port that no chip has reads as %X", value)
	}
}

func TestASharedLineIsHighWhileAnyDeviceHoldsIt(t *testing.T) {
	var first, second *bus.Line
	rig := bustest.New(t, attach(func(b *bus.Bus) {
		first = b.AddLine(9)
		second = b.AddLine(9)
	}))
	first.Set(true)
	second.Set(true)
	first.Set(false)
	if !rig.Level[9] || rig.Edges[9] != 1 {
		t.Errorf("the level is %v after %d edges", rig.Level[9], rig.Edges[9])
	}
	second.Set(false)
	if rig.Level[9] {
		t.Error("the line stays high with no device holding it")
	}
}

func TestCheckpointsHoldStateTimersAndRanges(t *testing.T) {
	var expired uint8
	var timer *bus.Timer
	var ports *bus.Ports
	rig := bustest.New(t, attach(func(b *bus.Bus) {
		timer = b.AddTimer(bus.Timer{Expired: func() { expired++ }})
		ports = b.MapPorts(bus.Ports{Base: 0x100, Count: 1, Read8: func(uint16) uint8 { return expired }})
		bus.Keep(b, &expired)
	}))
	timer.Set(bus.Second)
	restore := rig.Save()
	for range 2 {
		rig.Advance(bus.Second)
		ports.Move(0x200, true)
		if rig.In8(0x100) != 0xFF || rig.In8(0x200) != 1 {
			t.Fatalf("after the move the old port reads %X and the new one %X", rig.In8(0x100), rig.In8(0x200))
		}
		restore()
		if rig.In8(0x100) != 0 || rig.Claimed(0x200) || rig.NextDeadline() != bus.Second {
			t.Fatalf("restored, the port reads %X and the deadline is %d", rig.In8(0x100), rig.NextDeadline())
		}
	}
}

func TestADebuggerReadsWithoutSideEffects(t *testing.T) {
	var reads uint64
	rig := bustest.New(t, attach(func(b *bus.Bus) {
		line := b.AddLine(3)
		b.MapMMIO(bus.MMIO{Base: 0xF000_0000, Size: 0x1000, Read: func(uint64, int) uint64 {
			reads++
			line.Pulse()
			return 0x2A
		}})
		bus.Keep(b, &reads)
	}))
	var data [1]byte
	rig.Memory.Peek(0xF000_0000, data[:])
	if data[0] != 0x2A || reads != 0 || rig.Edges[3] != 0 {
		t.Errorf("a peek gave %X, and left %d reads and %d edges", data[0], reads, rig.Edges[3])
	}
}
