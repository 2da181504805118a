package emu

import (
	"fmt"
	"io"

	"example.com/bootlab/emu/internal/bios"
	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/report"
)

// Interrupt is an interrupt or exception on its way to a handler.
type Interrupt struct {
	Vector uint8 // its number
	// Software tells an INT instruction, and Hardware a device's request. An exception is neither.
	Software, Hardware bool
	ErrorCode          uint32 // 0 if it has none
	// IP is the offset of the instruction to blame, or of the one that a device's request came before.
	IP uint64
	// Line says all this in words, with the reason, as TraceInterrupts does.
	Line string
}

func (p *PC) log(line string) {
	if p.options.Log != nil {
		_, err := io.WriteString(p.options.Log, line+"\n")
		p.fail(err)
	}
}

func (p *PC) warn(message string) { p.log("bootlab: " + message) }

// attachTraces sets only the hooks that are wanted, since each slows the run.
func (p *PC) attachTraces() {
	m, o := p.machine, &p.options
	m.CPU.Quirk = func(addr uint64, explanation string) {
		m.Warn(fmt.Sprintf("at %s, %s", report.Place(m.CPU, addr, o.Debug), explanation))
	}
	if o.TraceInstructions || o.OnInstruction != nil {
		m.CPU.Instruction = p.beforeInstruction
	}
	if o.TraceBIOS && m.BIOS != nil {
		m.BIOS.Called = func(call bios.Call) {
			p.trace(fmt.Sprintf("%04X:%04X %v%s", call.Before.CS, call.Before.IP, &call, report.Note(m.CPU, m.BIOS.Caller()-1, o.Debug)))
		}
	}
	if o.TraceInterrupts || o.OnInterrupt != nil {
		m.CPU.Deliver = p.beforeInterrupt
	}
	if o.TracePorts {
		m.Host.Port = func(port uint16, size int, value uint32, write bool) {
			format := "in  %04X -> %0*X"
			if write {
				format = "out %04X <- %0*X"
			}
			p.trace(fmt.Sprintf(format, port, 2*size, value))
		}
	}
}

func (p *PC) beforeInterrupt(d cpu.Delivery) {
	o := &p.options
	line := report.InterruptLine(p.machine.CPU, d, o.Debug)
	if o.TraceInterrupts {
		p.trace(line)
	}
	if o.OnInterrupt != nil {
		o.OnInterrupt(Interrupt{
			Vector: d.Vector, Software: d.Kind == cpu.Software, Hardware: d.Kind == cpu.Hardware, ErrorCode: d.Code, IP: d.IP, Line: line,
		})
	}
}

func (p *PC) beforeInstruction(addr uint64) {
	m, o := p.machine, &p.options
	if m.BIOS != nil && bios.InROM(addr) {
		return
	}
	if o.OnInstruction != nil {
		o.OnInstruction(addr)
	}
	if o.TraceInstructions {
		p.trace(report.TraceLine(m.CPU, o.Debug))
		if p.running.Err() != nil { // a slice of traced steps is long
			m.Pause()
		}
	}
}

func (p *PC) trace(line string) { p.log(p.processorPrefix() + line) }
