package pc

import (
	"cmp"

	"example.com/bootlab/emu/internal/pc/chips/acpi"
	"example.com/bootlab/emu/internal/pc/chips/ata"
	"example.com/bootlab/emu/internal/pc/chips/debugcon"
	"example.com/bootlab/emu/internal/pc/chips/debugexit"
	"example.com/bootlab/emu/internal/pc/chips/dma"
	"example.com/bootlab/emu/internal/pc/chips/fdc"
	"example.com/bootlab/emu/internal/pc/chips/fwcfg"
	"example.com/bootlab/emu/internal/pc/chips/hpet"
	"example.com/bootlab/emu/internal/pc/chips/i440fx"
	"example.com/bootlab/emu/internal/pc/chips/i8042"
	"example.com/bootlab/emu/internal/pc/chips/ioapic"
	"example.com/bootlab/emu/internal/pc/chips/lapic"
	"example.com/bootlab/emu/internal/pc/chips/parallel"
	"example.com/bootlab/emu/internal/pc/chips/pic"
	"example.com/bootlab/emu/internal/pc/chips/pit"
	"example.com/bootlab/emu/internal/pc/chips/postcode"
	"example.com/bootlab/emu/internal/pc/chips/rtc"
	"example.com/bootlab/emu/internal/pc/chips/sysctl"
	"example.com/bootlab/emu/internal/pc/chips/uart"
	"example.com/bootlab/emu/internal/pc/chips/vga"
	"example.com/bootlab/emu/internal/pc/typing"
)

// chips are those that the board is wired to by more than the bus.
type chips struct {
	apics    *lapic.Set
	pics     *pic.Pair
	clock    *rtc.RTC
	keyboard *i8042.I8042
	com1     *uart.UART
	control  *sysctl.Ports
	floppies *fdc.Controller
	postCode postcode.Card
}

// wire puts the chips on the bus, a line each. The interrupt controllers come first, so that they are reset first.
func (m *Machine) wire(config Config) {
	m.apics = lapic.New(m.CPU.Processors(), processors{m})
	m.CPU.SetAPIC(m.apics)
	ioAPIC := ioapic.New(m.apics)
	m.apics.Served = ioAPIC.EndOfInterrupt
	m.pics = pic.New(m.apics)
	m.clock = rtc.New(config.Date)
	m.keyboard = i8042.New()
	m.com1 = m.newSerialPort(uart.COM1, Serial)
	m.control = sysctl.New()
	m.Card = vga.New(m.Mem)
	channels := dma.New()
	m.floppies = newFloppyController(m.Drives, channels)
	m.Bus.Attach(
		m.apics,
		ioAPIC,
		m.pics,
		pit.New(m.speakerChanged),
		m.clock,
		m.keyboard,
		m.com1,
		m.control,
		m.Card,
		&m.postCode,
		i440fx.New(),
		acpi.New(),
		hpet.New(),
		fwcfg.New(m.CPU.Processors()),
		parallel.New(m.outputTo(Parallel)),
		debugcon.Console{Port: cmp.Or(config.DebugconPort, debugcon.DefaultPort), Write: m.outputTo(Debugcon)},
		channels,
		m.floppies,
		ata.New(m.Drives),
		media{m.Drives},
	)
	if config.COM2 {
		m.Bus.Attach(m.newSerialPort(uart.COM2, Serial2))
	}
	m.Bus.Attach(config.Devices...)
	m.Bus.Attach(cmp.Or(config.ExitDevice, &debugexit.Ports{Base: debugexit.UsualPort, Count: 1})) // last, so that it may take any port
}

func (m *Machine) newSerialPort(place uart.Place, channel Channel) *uart.UART {
	port := typing.PortOf(place.Input)
	chip := uart.New(place, m.outputTo(channel))
	chip.OnSetUp = func(unread []byte) { m.input.SawSerialSetUp(port, unread) }
	m.input.Receivers[port] = chip
	return chip
}

// CloseA20 leaves the gate as a BIOS does that never opened it.
func (m *Machine) CloseA20() {
	m.control.ClearA20()
	m.keyboard.ClearA20()
	m.Bus.SetA20(false)
}

// PostCode is the last byte written to port 80h or 190h.
func (m *Machine) PostCode() uint8 { return m.postCode.Code }
