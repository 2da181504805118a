package suite

import (
	"fmt"

	"example.com/bootlab/emu"
)

// A script comes to QEMU only once it has passed here, so only our own PC is asked whether memory and sectors are there.

// memory ADDRESS CONTENTS
func (p *parser) memory() action {
	return p.memoryTest("memory", p.address(p.physical), (*session).readPhysical)
}

// linear ADDRESS CONTENTS
func (p *parser) linear() action {
	address := p.address(func(w word) value { return p.value(w, w.text, 64) })
	return p.memoryTest("linear memory", address, (*session).readLinear)
}

func (p *parser) memoryTest(what string, address value, read func(s *session, addr uint64, data []byte) error) action {
	contents := p.contents()
	return func(s *session) error {
		addr, err := address(s)
		if err != nil {
			return err
		}
		want, err := contents(s)
		if err != nil {
			return err
		}
		got := make([]byte, len(want))
		if err := read(s, addr, got); err != nil {
			return err
		}
		s.expectBytes(what, addr, want, got)
		return nil
	}
}

func (s *session) readPhysical(addr uint64, data []byte) error {
	ours, isOurs := s.pc.(*emu.PC)
	for i := range uint64(len(data)) {
		if !isOurs || ours.HasMemory(addr+i) {
			continue
		}
		advice := ""
		if s.paging() {
			advice = "; `linear` takes an address through the page tables"
		}
		return fmt.Errorf("there is no memory at the physical address %#x%s", addr+i, advice)
	}
	s.pc.ReadMemory(addr, data)
	return nil
}

func (s *session) paging() bool {
	const pagingEnabled = 1 << 31
	return s.pc.Registers().CR0&pagingEnabled != 0
}

func (s *session) readLinear(addr uint64, data []byte) error {
	if !s.paging() {
		return s.readPhysical(addr, data)
	}
	for i := range data {
		at := addr + uint64(i)
		physical, mapped := s.pc.PhysicalAddress(at)
		if !mapped {
			return fmt.Errorf("the linear address %#x is not mapped", at)
		}
		if s.readPhysical(physical, data[i:i+1]) != nil {
			return fmt.Errorf("the linear address %#x is mapped to %#x, where there is no memory", at, physical)
		}
	}
	return nil
}
