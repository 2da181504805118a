package session

import (
	"fmt"
	"io"
	"strings"

	"example.com/bootlab/tools/internal/machine"
)

const (
	prompt  = "(qemu) "
	maxLine = 4096
)

// monitor reads the commands of QEMU's human monitor, and echoes them as they are typed.
type monitor struct {
	*session
	out     io.Writer
	greeted bool

	line     []byte
	last     byte
	sequence []byte // of a key such as an arrow, from its ESC on
	history  []string
	recalled int // how many lines back the arrows have gone
}

func (m *monitor) greet() {
	if !m.greeted {
		fmt.Fprintf(m.out, "QEMU %s monitor - type 'help' for more information (this is bootlab)\n", machine.QEMUVersion)
	}
	m.greeted = true
	fmt.Fprint(m.out, prompt, string(m.line))
}

func (m *monitor) receive(data []byte) {
	const escape, ctrlU, del = 0x1B, 0x15, 0x7F
	for _, b := range data {
		switch {
		case m.ctx.Err() != nil:
			return
		case b == escape || len(m.sequence) > 0:
			m.takeSequence(b)
		case b == '\n' && m.last == '\r':
		case b == '\r', b == '\n':
			m.enter()
		case b == '\b', b == del:
			m.replaceLine(string(m.line[:max(len(m.line)-1, 0)]))
		case b == ctrlU:
			m.replaceLine("")
		case b >= ' ' && len(m.line) < maxLine:
			m.line = append(m.line, b)
			_, _ = m.out.Write([]byte{b}) // the device's buffer keeps the error
		}
		m.last = b
	}
}

// takeSequence gathers a key's control sequence. The up and down arrows go through the history.
func (m *monitor) takeSequence(b byte) {
	m.sequence = append(m.sequence, b)
	opens := len(m.sequence) == 1 || len(m.sequence) == 2 && (b == '[' || b == 'O')
	if opens || len(m.sequence) > 2 && b >= '0' && b <= ';' {
		return
	}
	m.sequence = nil
	switch b {
	case 'A':
		m.recalled = min(m.recalled+1, len(m.history))
	case 'B':
		m.recalled = max(m.recalled-1, 0)
	default:
		return
	}
	if m.recalled == 0 {
		m.replaceLine("")
	} else {
		m.replaceLine(m.history[len(m.history)-m.recalled])
	}
}

func (m *monitor) replaceLine(line string) {
	fmt.Fprint(m.out, strings.Repeat("\b \b", len(m.line)), line)
	m.line = []byte(line)
}

func (m *monitor) enter() {
	const remembered = 100
	line := strings.TrimSpace(string(m.line))
	m.line = nil
	m.recalled = 0
	fmt.Fprintln(m.out)
	if line != "" {
		m.history = append(m.history[max(len(m.history)-remembered, 0):], line)
		answer, err := m.execute(line)
		if err != nil {
			answer = err.Error() + "\n"
		}
		fmt.Fprint(m.out, answer)
	}
	if m.ctx.Err() == nil {
		fmt.Fprint(m.out, prompt)
	}
}
