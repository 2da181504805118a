package gdb

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/emu/internal/cpu"
	"example.com/bootlab/emu/internal/monitor"
	"example.com/bootlab/emu/internal/report"
)

// commands are those that follow `monitor` in gdb.
func (d *debugger) commands() []monitor.Command {
	return slices.Concat(
		[]monitor.Command{{Name: "regs", Summary: "show the registers, with addresses as segment:offset", Run: d.showRegisters}},
		d.machine.commands(d),
		[]monitor.Command{
			{Name: "break-end", Argument: "[off]", Summary: "stop when the guest exits or comes to rest, so that you can still go back", Run: d.breakAtEnd},
			{Name: "history", Summary: "show how far back you can go", Run: d.showHistory},
			{Name: "quit", Summary: "end the run, as kill does", Run: d.quit},
			{Name: "help", Summary: "show this list", Run: d.showHelp},
		})
}

// monitor runs a command line, and returns what it prints.
func (d *debugger) monitor(line string) string {
	line = cmp.Or(strings.TrimSpace(line), "help")
	command, argument := monitor.Find(d.commands(), line)
	if command == nil {
		return fmt.Sprintf("this machine has no monitor command %q; `monitor help` lists them\n", line)
	}
	text, err := command.Call(argument)
	if err != nil {
		return report.Printable(err.Error()) + "\n"
	}
	return text
}

func (d *debugger) quit(string) (string, error) {
	d.quitting = true
	return "", nil
}

func (d *debugger) showHelp(string) (string, error) {
	var text strings.Builder
	for _, c := range d.commands() {
		fmt.Fprintf(&text, "monitor %-16s %s\n", c.Name+" "+c.Argument, c.Summary)
	}
	return text.String(), nil
}

func (d *debugger) showRegisters(string) (string, error) {
	c := d.cpu
	text := "  " + report.TraceLine(c, nil) + "\n" + report.Registers(c)
	bits := codeBits(c)
	if bits != 64 {
		_, mask := stackWindow(c)
		text += fmt.Sprintf("  cs:ip=%04X:%0*X (linear %05X) ss:sp=%04X:%04X (linear %05X)\n",
			c.Segs[cpu.CS].Selector, bits/4, c.IP, c.PC(), c.Segs[cpu.SS].Selector, c.Regs[cpu.SP]&mask, stackPointer(c))
	}
	return text, nil
}

func (d *debugger) showHistory(string) (string, error) {
	return fmt.Sprintf("this is instruction %d; the history covers %d to %d, and takes %d MiB; as the guest runs on it is cut to %d MiB\n",
		d.cpu.Steps, d.oldest().steps, d.frontier, (d.size()+1<<20-1)>>20, d.bound>>20), nil
}

func (d *debugger) breakAtEnd(argument string) (string, error) {
	switch argument {
	case "", "on":
		d.stopAtEnd = true
		return "the guest will stop before its run ends\n", nil
	case "off":
		d.stopAtEnd = false
		return "the run will end without a stop\n", nil
	}
	return "", fmt.Errorf("`monitor break-end` takes off or nothing, not %q", argument)
}

func parseVector(text string) (uint8, error) {
	vector, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimPrefix(strings.ToLower(text), "0x"), "h"), 16, 8)
	if err != nil {
		return 0, fmt.Errorf("%q is no interrupt: write its number in hexadecimal, from 0 to FF", text)
	}
	return uint8(vector), nil
}

func (d *debugger) breakAtInterrupt(argument string) (string, error) {
	return d.setInterrupts(argument, true)
}

func (d *debugger) deleteInterrupt(argument string) (string, error) {
	if argument == "" {
		clear(d.traps.vectors[:])
	}
	return d.setInterrupts(argument, false)
}

func (d *debugger) setInterrupts(argument string, stop bool) (string, error) {
	for field := range strings.FieldsSeq(argument) {
		vector, err := parseVector(field)
		if err != nil {
			return "", err
		}
		d.traps.vectors[vector] = stop
	}
	var names []string
	for vector, stops := range d.traps.vectors {
		if stops {
			names = append(names, fmt.Sprintf("%02Xh", vector))
		}
	}
	if names == nil {
		return "no interrupt stops the guest\n", nil
	}
	return "the guest stops at INT " + strings.Join(names, ", ") + "\n", nil
}
