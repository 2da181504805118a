package emu

import (
	"fmt"
	"strings"

	"example.com/bootlab/emu/internal/report"
)

// processorPrefix begins a report or a line of a trace, on a PC that has several.
func (p *PC) processorPrefix() string {
	c := p.machine.CPU
	if c.Processors() == 1 {
		return ""
	}
	return fmt.Sprintf("processor %d: ", c.Selected())
}

// processorPlaces tells where each processor is, but for one that is left out. The verb is for those that run.
func (p *PC) processorPlaces(verb string, leftOut int) string {
	m := p.machine
	defer m.Select(m.CPU.Selected())
	var text strings.Builder
	for n := range m.CPU.Processors() {
		m.Select(n)
		place := report.Place(m.CPU, m.CPU.PC(), p.options.Debug)
		switch {
		case n == leftOut:
		case m.AwaitsStartUp():
			fmt.Fprintf(&text, "\n  processor %d has not been started", n)
		case m.CPU.Halted:
			fmt.Fprintf(&text, "\n  processor %d has halted at %s", n, place)
		default:
			fmt.Fprintf(&text, "\n  processor %d %s at %s", n, verb, place)
			for call := range strings.Lines(report.Backtrace(m.CPU, m.CPU.PC(), p.options.Debug)) {
				text.WriteString("\n" + strings.TrimSuffix(call, "\n"))
			}
		}
	}
	return report.Printable(text.String())
}

// reportSpinning follows a rest for good. Where several processors have run, one that spins may be waiting for another.
func (p *PC) reportSpinning() {
	m := p.machine
	if m.StartedProcessors() < 2 {
		return
	}
	for n := range m.CPU.Processors() {
		if !m.CPU.StateOf(n).Halted {
			m.Warn("all processors have halted or spin for good" + p.processorPlaces("spins", -1))
			return
		}
	}
}
