package linux

import (
	"io"

	"golang.org/x/term"
)

// Requests of ioctl.
const (
	tcGets       = 0x5401
	tcSets       = 0x5402
	tcSetsWait   = 0x5403
	tcSetsFlush  = 0x5404
	tcDrain      = 0x5409
	tcFlush      = 0x540B
	tiocGetGroup = 0x540F
	tiocSetGroup = 0x5410
	tiocGetSize  = 0x5413
	fionRead     = 0x541B
	fionNonBlock = 0x5421
	fioNoCloExec = 0x5450
	fioCloExec   = 0x5451
)

// The parts of termios that reach the host's terminal.
const (
	inputCRToNL      = 0x100
	inputFlowControl = 0x400
	outputProcessed  = 0x1
	localCanonical   = 0x2
	localEcho        = 0x8
	controlTime      = 5
	controlMin       = 6
)

// termios is the kernel's struct termios.
type termios struct {
	Input, Output, Control, Local uint32
	Discipline                    uint8
	Characters                    [19]uint8
}

func (t *termios) readsTimeOut() bool {
	return t.Local&localCanonical == 0 && t.Characters[controlMin] == 0
}

// cookedMode is how Linux sets up a new terminal.
var cookedMode = termios{
	Input: 0x500, Output: 0x5, Control: 0xBF, Local: 0x8A3B,
	Characters: [19]uint8{3, 0x1C, 0x7F, 0x15, 4, 0, 1, 0, 0x11, 0x13, 0x1A, 0, 0x12, 0xF, 0x17, 0x16},
}

func sysIoctl(p *Process, a *arguments) (uint64, error) {
	d, err := p.openFile(a[0])
	if err != nil {
		return 0, err
	}
	request := uint32(a[1])
	switch request {
	case fioCloExec, fioNoCloExec:
		p.files[uint32(a[0])].closeOnExec = request == fioCloExec
		return 0, nil
	case fionNonBlock:
		var on int32
		if err := get(p, a[2], &on); err != nil {
			return 0, err
		}
		d.flags &^= oNonBlock
		if on != 0 {
			d.flags |= oNonBlock
		}
		return 0, nil
	case fionRead:
		count, err := unreadCount(d)
		if err != nil {
			return 0, err
		}
		return 0, put(p, a[2], int32(count))
	}
	s, ok := d.file.(*stream)
	if ok && s.terminal {
		return 0, p.controlTerminal(s, uint32(a[1]), a[2])
	}
	return 0, eNOTTY
}

func unreadCount(d *description) (int64, error) {
	switch f := d.file.(type) {
	case *regular:
		offset, err := f.seek(0, io.SeekCurrent)
		return f.size() - offset, err
	case *pipeEnd:
		return int64(len(f.data)), nil
	case *stream:
		count, err := f.unreadCount()
		return int64(count), err
	}
	return 0, eNOTTY
}

func (p *Process) controlTerminal(s *stream, request uint32, addr uint64) error {
	switch request {
	case tcGets:
		return put(p, addr, p.terminalMode)
	case tcSets, tcSetsWait, tcSetsFlush:
		var mode termios
		if err := get(p, addr, &mode); err != nil {
			return err
		}
		if err := p.flushOutput(); err != nil {
			return err
		}
		restore, err := setTerminalMode(s.host, &mode)
		p.terminalMode = mode
		if p.restoreTerminal == nil {
			p.restoreTerminal = restore
		}
		return err
	case tcDrain, tcFlush:
		return p.flushOutput()
	case tiocGetGroup:
		return put(p, addr, int32(processID))
	case tiocSetGroup: // the guest's is the only group
		return nil
	case tiocGetSize:
		columns, rows, err := term.GetSize(int(s.host.Fd()))
		if err != nil {
			return eNOTTY
		}
		return put(p, addr, [4]uint16{uint16(rows), uint16(columns)})
	}
	return eNOTTY
}
