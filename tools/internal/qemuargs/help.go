package qemuargs

import (
	"fmt"
	"strings"

	"example.com/bootlab/tools/internal/machine"
)

// versionLine starts as QEMU's does, since scripts take the number from there. It is that of the QEMU whose PC this is.
func (p *parser) versionLine() string {
	return fmt.Sprintf("QEMU emulator version %s %s %s)\n", machine.QEMUVersion, machine.VersionMark, p.version)
}

func (p *parser) showVersion(string) error {
	p.Answer = p.versionLine() + "This is bootlab, which takes QEMU's command line. It is not QEMU.\n"
	return nil
}

// help starts a line with each option, since Makefiles probe for them with grep '^-gdb'.
func (p *parser) help(string) error {
	const column = 16
	var text strings.Builder
	text.WriteString(p.versionLine() + "usage: bootlab qemu [options] [disk_image]\n\n")
	text.WriteString("This is bootlab, which takes the command line of qemu-system-i386 and qemu-system-x86_64.\n\n")
	for _, o := range p.options() {
		if o.help == "" {
			continue
		}
		for name := range strings.FieldsSeq(o.names) {
			usage := "-" + name + " " + o.value
			if len(usage) >= column {
				usage += "\n" + strings.Repeat(" ", column)
			}
			fmt.Fprintf(&text, "%-*s%s\n", column, usage, o.help)
		}
	}
	text.WriteString("\nFlags of `bootlab run` that QEMU lacks work too, such as --print screen, --keys, --for,\n--screenshot and --symbol-file.\n")
	text.WriteString("With -nographic, Ctrl-A X exits and Ctrl-A C switches to the monitor.\n")
	p.Answer = text.String()
	return nil
}
