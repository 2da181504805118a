package cpu

import "example.com/bootlab/asm/x86"

// port returns the port that an operand names, once the access is known to be allowed.
func (c *CPU) port(u *uop, arg *x86.Arg) uint16 {
	port := c.Reg16(DX)
	if arg.Kind == x86.ImmArg {
		port = uint16(uint8(arg.Value))
	}
	if (c.CPL > c.iopl() || c.virtual8086()) && !c.bitmapAllows(port, u.in.Size) {
		c.raise(VectorGP, 0, "port %#x is not allowed at privilege level %d", port, c.CPL)
	}
	c.checkPortBreakpoints(port, u.in.Size)
	return port
}

// bitmapAllows consults the I/O permission bitmap in the TSS.
func (c *CPU) bitmapAllows(port uint16, size uint8) bool {
	const bitmapPointer = 0x66
	if c.TR.kind()&^tssBusy != typeTSS32 || c.TR.Limit < bitmapPointer+1 {
		return false
	}
	at := c.readSystem(c.TR.Base+bitmapPointer, 2) + uint64(port/8)
	return at+1 <= uint64(c.TR.Limit) && c.readSystem(c.TR.Base+at, 2)>>(port%8)&(1<<size-1) == 0
}

func (c *CPU) in(u *uop) {
	c.setReg(AX, u.in.Size, uint64(c.bus.In(c.port(u, &u.in.Args[1]), int(u.in.Size))))
}

func (c *CPU) out(u *uop) {
	c.bus.Out(c.port(u, &u.in.Args[0]), int(u.in.Size), uint32(c.reg(AX, u.in.Size)))
}

func (c *CPU) ins(u *uop) {
	port := c.port(u, &x86.Arg{})
	c.checkWritable(&c.windows[ES], c.Regs[DI]&u.addrMask, uint64(u.size))
	c.storeAtDI(u, uint64(c.bus.In(port, int(u.size))))
}

func (c *CPU) outs(u *uop) {
	c.bus.Out(c.port(u, &x86.Arg{}), int(u.size), uint32(c.loadAtSI(u)))
	c.advance(SI, u, c.stride(u))
}
