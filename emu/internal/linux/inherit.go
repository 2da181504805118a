package linux

import (
	"io"
	"io/fs"
	"os"
	"strings"
)

// openStandardFiles gives the guest descriptors 0, 1 and 2, and any others that it inherits.
func (p *Process) openStandardFiles() {
	var stdin io.Reader = strings.NewReader("")
	if p.config.Stdin != nil {
		stdin = p.config.Stdin
	}
	p.log = p.newStream(nil, orDiscard(p.config.Log))
	p.installAt(0, p.inherit(stdin, nil), false)
	p.installAt(1, p.inherit(nil, orDiscard(p.config.Stdout)), false)
	p.installAt(2, p.inherit(nil, orDiscard(p.config.Stderr)), false)
	p.interactive = p.files[0].isTerminal() && p.files[1].isTerminal()
	if !p.config.InheritFiles {
		return
	}
	for fd, host := range inheritedFiles() {
		p.installAt(fd, p.inherit(host, nil), false)
	}
}

func orDiscard(writer io.Writer) io.Writer {
	if writer == nil {
		return io.Discard
	}
	return writer
}

// inherit describes one of the caller's readers or writers.
func (p *Process) inherit(reader io.Reader, writer io.Writer) *description {
	d := &description{flags: oReadOnly}
	host, _ := reader.(*os.File)
	if reader == nil {
		d.flags = oWriteOnly
		host, _ = writer.(*os.File)
	}
	s := p.newStream(reader, writer)
	d.file = s
	if host == nil {
		return d
	}
	flags, known := flagsOnHost(host)
	if known && (s.terminal || p.config.InheritFiles) {
		d.flags = flags & oAccessMode
	}
	d.flags |= flags &^ oAccessMode
	s.reader, s.writer = nil, nil
	if d.canRead() {
		s.reader = host
	}
	if d.canWrite() {
		s.writer = host
	}
	info, err := host.Stat()
	if err == nil && info.Mode().IsRegular() {
		r := p.newRegular(host, info, d.flags)
		r.inherited = true
		d.file, d.changeable = r, d.canWrite()
	}
	return d
}

// releaseInherited lets the other end of a pipe see that the guest has closed it. The log stays open.
func (p *Process) releaseInherited(s *stream) {
	isPipe := s.mode&(fs.ModeNamedPipe|fs.ModeSocket) != 0
	if p.config.InheritFiles && isPipe && !p.finishing && s.host != p.log.host {
		disconnectHost(s.host)
	}
}
