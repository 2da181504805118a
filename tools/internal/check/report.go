package check

import (
	"fmt"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/asm/x86"
	"example.com/bootlab/emu"
)

// Place is an instruction.
type Place struct {
	// Address is linear.
	Address     uint64 `json:"address"`
	Instruction string `json:"instruction"`
	// File and Line are "" and 0 if there is no source.
	File string `json:"file"`
	Line int    `json:"line"`
}

func placeOf(addr, ip uint64, code []byte, mode x86.Mode, debug *source.DebugInfo) Place {
	pos, known := debug.PosAt(addr)
	if !known && addr >= bootAddress && addr < bootAddress+sectorSize { // its origin may be that of another segment
		pos, _ = debug.PosAt(ip)
	}
	place := Place{Address: addr, File: pos.File, Line: pos.Line}
	if in, err := x86.Decode(code, mode); err == nil {
		place.Instruction = in.Text(ip, mode)
	}
	return place
}

func (p *Place) where() string {
	if p.File == "" {
		return fmt.Sprintf("%05X", p.Address)
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Finding is an assumption, and the first instruction that depends on it.
type Finding struct {
	Rule string `json:"rule"`
	Place
	Message string `json:"message"`
	// Fix tells what to add.
	Fix string `json:"fix"`
	// Machines tells which real ones it concerns.
	Machines string `json:"machines"`
}

// Report is the result of a check. Package tools exports it, Finding and Place, so their fields are promised.
type Report struct {
	// Findings that concern more real machines come first.
	Findings []Finding `json:"findings"`
	// Notes are those of a run on a machine like QEMU, and then those on real machines. They do not count against Clean.
	Notes []emu.Note `json:"notes"`
	// Failing tells that the guest fails even there, so that most rules could not be judged.
	Failing bool `json:"failing,omitempty"`
	// CPU is the oldest processor that has every instruction that ran, as NASM's cpu directive names it.
	CPU string `json:"cpu"`
	// Needs is the first instruction that no older processor has, unless that is an 8086.
	Needs *Place `json:"needs,omitempty"`
	// Steps and End tell how far the guest ran.
	Steps uint64 `json:"steps"`
	End   string `json:"end"`
	// Crash is the report of a guest that crashes even where no assumption is broken.
	Crash string `json:"crash,omitempty"`
}

// Clean reports whether there is nothing to mend.
func (r *Report) Clean() bool { return len(r.Findings) == 0 && r.Crash == "" }

// String is the report that `bootlab check` prints.
func (r *Report) String() string {
	var text strings.Builder
	for _, f := range r.Findings {
		fmt.Fprintf(&text, "%s: %s: %s\n  at   %05X  %s\n  fix  %s\n  on   %s\n\n", f.where(), f.Rule, f.Message, f.Address, f.Instruction, f.Fix, f.Machines)
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&text, "note: %v\n", note)
	}
	if r.Failing && r.Crash == "" {
		text.WriteString("The guest fails even on a machine like QEMU, so most rules can be judged only once that is mended.\n")
	}
	if r.Crash != "" {
		fmt.Fprintf(&text, "The guest crashes even on a machine like QEMU: %s\n", r.Crash)
	}
	n := len(r.Findings)
	switch n {
	case 0:
		text.WriteString("No findings.")
	case 1:
		text.WriteString("1 finding.")
	default:
		fmt.Fprintf(&text, "%d findings.", n)
	}
	fmt.Fprintf(&text, " Oldest CPU: %s", r.CPU)
	if r.Needs != nil {
		fmt.Fprintf(&text, ", for `%s` at %s", r.Needs.Instruction, r.Needs.where())
	}
	fmt.Fprintf(&text, ".\nOnly the paths that ran were checked, %s; --keys reaches more.\n", r.End)
	return text.String()
}
