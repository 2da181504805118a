package video

import "example.com/bootlab/emu/internal/pc/chips/vga"

// firstVBEMode is the lowest number of a mode that needs the card's DISPI registers.
const firstVBEMode = 0x100

// vbeModes has VESA's numbers up to 11Bh, and from there on those of Bochs and QEMU.
var vbeModes = [...]struct{ number, width, height, depth uint16 }{
	{0x100, 640, 400, 8}, {0x101, 640, 480, 8},
	{0x102, 800, 600, 4}, {0x103, 800, 600, 8},
	{0x104, 1024, 768, 4}, {0x105, 1024, 768, 8},
	{0x106, 1280, 1024, 4}, {0x107, 1280, 1024, 8},
	{0x10D, 320, 200, 15}, {0x10E, 320, 200, 16}, {0x10F, 320, 200, 24},
	{0x110, 640, 480, 15}, {0x111, 640, 480, 16}, {0x112, 640, 480, 24},
	{0x113, 800, 600, 15}, {0x114, 800, 600, 16}, {0x115, 800, 600, 24},
	{0x116, 1024, 768, 15}, {0x117, 1024, 768, 16}, {0x118, 1024, 768, 24},
	{0x119, 1280, 1024, 15}, {0x11A, 1280, 1024, 16}, {0x11B, 1280, 1024, 24},
	{0x11C, 1600, 1200, 8}, {0x11D, 1600, 1200, 15}, {0x11E, 1600, 1200, 16}, {0x11F, 1600, 1200, 24},
	{0x140, 320, 200, 32}, {0x141, 640, 400, 32}, {0x142, 640, 480, 32}, {0x143, 800, 600, 32},
	{0x144, 1024, 768, 32}, {0x145, 1280, 1024, 32}, {0x146, 320, 200, 8}, {0x147, 1600, 1200, 32},
	{0x148, 1152, 864, 8}, {0x149, 1152, 864, 15}, {0x14A, 1152, 864, 16}, {0x14B, 1152, 864, 24}, {0x14C, 1152, 864, 32},
	{0x175, 1280, 768, 16}, {0x176, 1280, 768, 24}, {0x177, 1280, 768, 32},
	{0x178, 1280, 800, 16}, {0x179, 1280, 800, 24}, {0x17A, 1280, 800, 32},
	{0x17B, 1280, 960, 16}, {0x17C, 1280, 960, 24}, {0x17D, 1280, 960, 32},
	{0x17E, 1440, 900, 16}, {0x17F, 1440, 900, 24}, {0x180, 1440, 900, 32},
	{0x181, 1400, 1050, 16}, {0x182, 1400, 1050, 24}, {0x183, 1400, 1050, 32},
	{0x184, 1680, 1050, 16}, {0x185, 1680, 1050, 24}, {0x186, 1680, 1050, 32},
	{0x187, 1920, 1200, 16}, {0x188, 1920, 1200, 24}, {0x189, 1920, 1200, 32},
	{0x18A, 2560, 1600, 16}, {0x18B, 2560, 1600, 24}, {0x18C, 2560, 1600, 32},
	{0x18D, 1280, 720, 16}, {0x18E, 1280, 720, 24}, {0x18F, 1280, 720, 32},
	{0x190, 1920, 1080, 16}, {0x191, 1920, 1080, 24}, {0x192, 1920, 1080, 32},
	{0x193, 1600, 900, 16}, {0x194, 1600, 900, 24}, {0x195, 1600, 900, 32},
	{0x196, 2560, 1440, 16}, {0x197, 2560, 1440, 24}, {0x198, 2560, 1440, 32},
	{0x199, 3840, 2160, 16},
}

func findVBEMode(number uint16) *mode {
	for _, v := range vbeModes {
		if v.number != number {
			continue
		}
		m := &mode{number, layoutDirect, int(v.width) / 8, int(v.height), 16, int(v.depth), 0xA000, &paletteIdentity, dac256}
		switch m.depth {
		case 4:
			m.layout = layoutPlanar
		case 8:
			m.layout = layoutPacked
		}
		return m
	}
	return nil
}

func (m *mode) extended() bool { return m.number >= firstVBEMode }

// setVBEMode programs the card. As in SeaVGABIOS, the VGA's registers that do not matter keep their values.
func (b *BIOS) setVBEMode(m *mode, flags uint16) {
	const (
		planar800x600   = 0x6A
		underline       = 0x14
		doublewordMode  = 0x40
		graphics        = 0x01
		eightBits       = 0x40
		chain4          = 0x08
		graphicsAtA0000 = 0x05
	)
	if m.layout == layoutPlanar {
		b.setVGAMode(findMode(planar800x600), 0)
	}
	b.card.SetDispi(vga.DispiDepth, uint16(m.depth))
	b.card.SetDispi(vga.DispiWidth, uint16(m.width()))
	b.card.SetDispi(vga.DispiHeight, uint16(m.lines))
	b.card.SetDispi(vga.DispiBank, 0)
	// Bits 14 and 15 of the flags are DispiLinear and DispiKeepMemory.
	b.card.SetDispi(vga.DispiEnable, vga.DispiOn|flags>>8&(vga.DispiLinear|vga.DispiKeepMemory))
	b.card.Update(func(r *vga.Registers) {
		r.CRTC[vga.CRTCRetraceEnd] = 0
		r.Attr[vga.AttrMode] |= graphics
		r.Gfx[vga.GfxMisc] = graphicsAtA0000
		r.Seq[vga.SeqMapMask] = 0x0F
		if m.layout != layoutPlanar {
			r.CRTC[underline] |= doublewordMode
			r.Attr[vga.AttrMode] |= eightBits
			r.Seq[vga.SeqMemoryMode] |= chain4
		}
		for i := 0; m.layout == layoutPacked && i < len(r.DAC); i++ {
			r.DAC[i] = dac256(i)
		}
		r.ShowDisplay()
	})
}
