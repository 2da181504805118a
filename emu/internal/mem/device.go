package mem

import (
	"math/bits"
	"slices"
)

// Device answers accesses to a range of physical addresses in place of RAM (MMIO).
// An access of 1, 2, 4 or 8 bytes arrives whole, and any other in such pieces.
type Device interface {
	Load(addr uint64, size int) uint64
	Store(addr uint64, size int, value uint64)
	// Peek is Load without side effects.
	Peek(addr uint64, size int) uint64
}

// ConstantDevice is a device with registers that translated code may read from a copy.
type ConstantDevice interface {
	// IsConstant reports whether a load of the doubleword at addr has no effect, and
	// gives a processor the same value until the next store to a device or the next reset.
	IsConstant(addr uint64) bool
}

// IsConstant reports whether the doubleword at addr is a constant register that nobody watches.
func (m *Memory) IsConstant(addr uint64) bool {
	device, ok := m.deviceAt(addr).(ConstantDevice)
	return ok && m.unalias(addr) == addr && device.IsConstant(addr) && !m.watching(addr, 4, Read)
}

type mappedDevice struct {
	span
	device Device
}

// MapDevice sends accesses to whole granules to a device. The RAM there keeps its contents.
// Where devices overlap, the one mapped first answers.
func (m *Memory) MapDevice(addr, size uint64, d Device) {
	m.devices = append(m.devices, mappedDevice{span{addr, addr + size}, d})
	m.codeChanged(addr, size)
	m.remapped(addr, addr+size)
}

// RemoveDevice undoes every MapDevice of a device.
func (m *Memory) RemoveDevice(d Device) {
	for i, mapped := range slices.Backward(m.devices) {
		if mapped.device == d {
			m.devices = slices.Delete(m.devices, i, i+1)
			m.remapped(mapped.start, mapped.end)
		}
	}
}

func (m *Memory) deviceAt(addr uint64) Device {
	for _, d := range m.devices {
		if d.overlaps(addr, 1) {
			return d.device
		}
	}
	return nil
}

// widestAccess is the largest of 1, 2, 4 and 8 that is at most size.
func widestAccess(size int) int { return 1 << (bits.Len(uint(min(size, 8))) - 1) }

func loadFrom(d Device, addr uint64, p []byte, load func(Device, uint64, int) uint64) {
	for len(p) > 0 {
		size := widestAccess(len(p))
		value := load(d, addr, size)
		for i := range size {
			p[i] = uint8(value >> (8 * i))
		}
		addr += uint64(size)
		p = p[size:]
	}
}

func storeTo(d Device, addr uint64, p []byte) {
	for len(p) > 0 {
		size := widestAccess(len(p))
		var value uint64
		for i := range size {
			value |= uint64(p[i]) << (8 * i)
		}
		d.Store(addr, size, value)
		addr += uint64(size)
		p = p[size:]
	}
}

// Present reports whether RAM, ROM or a device answers at an address.
func (m *Memory) Present(addr uint64) bool {
	addr = m.unalias(addr)
	return m.HasRAM(addr) || m.deviceAt(addr) != nil
}
