package bios

import (
	"encoding/binary"

	"example.com/bootlab/emu/internal/bios/tables"
	"example.com/bootlab/emu/internal/bios/video"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/kernel"
)

// Descriptors that cover all of memory, and the 64 KiB of 16-bit code that leaves protected mode.
const (
	flatCode = "\xFF\xFF\x00\x00\x00\x9B\xCF\x00"
	flatData = "\xFF\xFF\x00\x00\x00\x93\xCF\x00"
	realCode = "\xFF\xFF\x00\x00\x00\x9F\x00\x00"
	realData = "\xFF\xFF\x00\x00\x00\x93\x00\x00"
	noEntry  = "\x00\x00\x00\x00\x00\x00\x00\x00"
)

// Kernels that load no GDT of their own rely on their loader's. That is QEMU
// for Multiboot 1, and GRUB for Multiboot 2, which QEMU does not boot.
const (
	qemuGDT = noEntry + flatCode + flatData + realCode + realData
	grubGDT = noEntry + noEntry + flatCode + flatData
)

// BootKernel is Boot for a kernel that comes without a disk.
func (b *BIOS) BootKernel(k *kernel.Boot) error {
	entry, err := k.Load(kernel.Machine{
		Write: b.mem.Write,
		Read:  b.mem.Read,
		Map:   b.memoryMap(),
		RSDP:  b.mem.View(tablesAddress, tables.RSDPSize),
		VBE:   b.callVBE,
		Warn:  b.board.Warn,
	})
	switch {
	case err != nil:
		return err
	case entry.RealMode:
		b.enterLinux(entry)
	case (k.Protocol == kernel.Multiboot1) != k.OtherSelectors:
		b.enterMultiboot(entry, cpu.Table{Base: romBase + qemuGDTAt, Limit: uint16(len(qemuGDT) - 1)}, 0x08)
	default:
		b.enterMultiboot(entry, cpu.Table{Base: romBase + grubGDTAt, Limit: uint16(len(grubGDT) - 1)}, 0x10)
	}
	return nil
}

func (b *BIOS) enterLinux(entry kernel.Entry) {
	c := b.cpu
	c.Regs = [16]uint64{cpu.SP: uint64(entry.Stack)}
	for index := range c.Segs {
		c.LoadSegment(index, entry.Segment)
	}
	c.LoadSegment(cpu.CS, uint16(entry.Address>>4))
	c.IP = 0
	c.SetFlags(0)
}

// enterMultiboot leaves QEMU's values in the registers that Multiboot does not define.
func (b *BIOS) enterMultiboot(entry kernel.Entry, gdt cpu.Table, codeSelector uint16) {
	segment := func(selector uint16, descriptor string) cpu.Segment {
		attributes := binary.LittleEndian.Uint16([]byte(descriptor[5:])) &^ 0x0F00
		return cpu.Segment{Selector: selector, Attr: attributes, Limit: 0xFFFFFFFF}
	}
	state := b.cpu.State
	state.Regs = [16]uint64{
		cpu.AX: uint64(entry.Magic), cpu.BX: uint64(entry.Info), cpu.CX: uint64(entry.Address),
		cpu.DX: 0x10511, cpu.SP: 0x6F08, cpu.DI: 0x1000,
	}
	state.IP = uint64(entry.Address)
	state.CR0 |= cpu.CR0PE
	state.GDTR = gdt
	for index := range state.Segs {
		state.Segs[index] = segment(codeSelector+8, flatData)
	}
	state.Segs[cpu.CS] = segment(codeSelector, flatCode)
	b.cpu.Restore(state)
	b.cpu.SetFlags(cpu.FlagPF)
}

// callVBE calls the video BIOS for the loader. The buffer is lent from memory that the kernel is yet to be put in.
func (b *BIOS) callVBE(ax, bx, cx uint16, buffer []byte) bool {
	const bufferSegment, succeeded = 0x0800, 0x004F
	r := video.Regs{AX: ax, BX: bx, CX: cx, ES: bufferSegment}
	b.mem.Write(bufferSegment<<4, buffer)
	b.Video.Call(&r)
	b.mem.Read(bufferSegment<<4, buffer)
	return r.AX == succeeded
}
