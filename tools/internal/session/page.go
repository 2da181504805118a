package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/debug"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/suite"
	"example.com/bootlab/tools/internal/web"
)

const (
	// pageFrame gives a little over 60 pictures a second.
	pageFrame = 16 * time.Millisecond
	// unwatchedFrame keeps the picture fresh enough for a page that opens.
	unwatchedFrame = 500 * time.Millisecond
)

// page is the display in a browser.
type page struct {
	server *web.Server
	screen emu.ScreenBuffer
	drawn  time.Time
	// serial and tones have come since then.
	serial []byte
	tones  []web.Tone

	turbo      bool
	watching   bool
	buildError string
	// rebuilt is a new build that waits for gdb to leave.
	rebuilt *machine.Config

	boot
}

// boot is what a page knows of the present PC.
type boot struct {
	recording suite.Recording
	// scripted tells that the keys of --keys still have their own pace.
	scripted    bool
	wasDebugged bool
	overrun     bool // input has been dropped
	// stop is how the last frame ended.
	stop emu.Stop
}

func (s *session) openPage() error {
	if s.Web == nil && s.options.Display != machine.WebDisplay {
		return nil
	}
	port := 0
	if s.Web != nil {
		port = int(*s.Web)
	}
	listener, err := debug.ListenOnLoopback(port)
	if err != nil {
		return fmt.Errorf("--web: %w", err)
	}
	s.page = &page{server: web.Serve(listener)}
	s.onClose(s.page.server.Close)
	s.messages.page = s.page.server
	return nil
}

// connectPage gives the page the PC's serial port and speaker.
func (s *session) connectPage(host *emu.PCOptions) {
	p := s.page
	p.boot = boot{scripted: s.Keys != ""}
	host.LiveUnderGDB = s.Keys == ""
	host.OnSpeaker = func(speaker emu.Speaker) { p.tones = append(p.tones, web.ToneOf(speaker)) }
	if host.Raw.Serial == nil {
		host.Raw.Serial = p
	} else {
		host.Raw.Serial = io.MultiWriter(host.Raw.Serial, p)
	}
}

// nextFrame ends on a whole millisecond, which reads well in a script. A recorded run is repeated with Live runs of other lengths,
// or at first with one that has neither Live nor Rest. These frames must do the same to the guest.
func (p *page) nextFrame(pc *emu.PC) emu.Until {
	p.scripted = p.scripted && pc.PendingInput() > 0
	return emu.Until{Time: pc.Elapsed().Truncate(time.Millisecond) + pageFrame, Rest: !p.scripted, Live: !p.scripted}
}

// Write takes the output of COM1.
func (p *page) Write(data []byte) (int, error) {
	p.serial = append(p.serial, data...)
	return len(data), nil
}

// showPage starts to take the page's events, and tells its address.
func (s *session) showPage() {
	s.display = pageDisplay{s}
	s.openInputs++
	s.showCompilerWarnings()
	s.drawPage()
	s.messages.tell("bootlab: the PC is at " + s.page.server.URL())
	s.console.Flush()
	events := s.page.server.Events()
	go func() {
		for {
			select {
			case <-s.ctx.Done():
				return
			case first := <-events:
				// A guest that is behind does one piece of work a frame, so that takes all that has come.
				batch := []web.Event{first}
				for range len(events) {
					batch = append(batch, <-events)
				}
				s.post(s.events, func() {
					for _, event := range batch {
						s.takeEvent(event)
					}
				})
			}
		}
	}()
}

type pageDisplay struct{ *session }

func (d pageDisplay) update() error {
	interval := unwatchedFrame
	if d.page.server.Watched() {
		interval = pageFrame / 2
	}
	if time.Since(d.page.drawn) >= interval {
		d.drawPage()
	}
	return nil
}

func (s *session) drawPage() {
	p := s.page
	p.drawn = time.Now()
	p.server.Show(p.screen.Picture(), s.pc.Refresh(&p.screen))
	p.server.PrintSerial(p.serial)
	p.server.Play(p.tones)
	p.serial = p.serial[:0]
	p.tones = p.tones[:0]
	phase, label := s.phase()
	p.server.SetStatus(web.Status{
		Name: s.Program.Name, Phase: phase, Label: label, Debugged: s.debugged, Mouse: s.pc.MouseOn(),
		Turbo: p.turbo, Watching: p.watching, BuildError: p.buildError,
	})
}

func (s *session) phase() (phase web.Phase, label string) {
	stop := &s.page.stop
	switch {
	case s.debugged && s.state == running:
		return web.Running, "Running under gdb"
	case s.debugged:
		return web.Paused, "Stopped in gdb"
	case s.state == shutDown && stop.Reason == emu.Crashed:
		return web.Crashed, "Crashed"
	case s.state == shutDown && s.pc.UsedExitDevice():
		return web.Off, fmt.Sprintf("Exited with status %d", stop.Status)
	case s.state == shutDown:
		return web.Off, "Switched off"
	case s.state == paused && s.awaitsGDB:
		return web.Paused, "Waiting for gdb"
	case s.state == paused:
		return web.Paused, "Paused"
	case stop.Reason == emu.Resting:
		return web.Halted, "Halted"
	}
	return web.Running, "Running"
}

// closePage shows how the run has ended.
func (s *session) closePage(result emu.Result) {
	if s.page == nil {
		return
	}
	if result.Report != "" {
		s.page.server.Tell(web.Crash, result.Report)
	}
	s.drawPage()
}

func (s *session) takeEvent(event web.Event) {
	var err error
	switch event.Action {
	case web.Press, web.Send:
		err = s.takeInput(event)
	case web.Pause:
		_, err = s.stop(nil)
	case web.Resume:
		_, err = s.resume(nil)
	case web.Reset:
		err = s.resetFromPage()
	case web.Save:
		err = s.saveScript()
	case web.Turbo, web.RealTime:
		s.page.turbo = event.Action == web.Turbo
	}
	if err != nil {
		s.page.server.Tell(web.Failure, err.Error())
	}
}

func (s *session) takeInput(event web.Event) error {
	p := s.page
	switch {
	case s.state == shutDown:
	case s.pc.PendingInput() > maxPendingInput:
		if !p.overrun {
			p.server.Tell(web.Warning, "the guest has a million keys and bytes yet to take, so more input is dropped")
		}
		p.overrun = true
	case event.Action == web.Send:
		s.send([]byte(event.Text))
	default:
		return s.press(event.Text)
	}
	return nil
}

// resetFromPage also starts a machine that is off, and leaves a paused one paused.
func (s *session) resetFromPage() error {
	if s.debugged {
		return errDebugged
	}
	s.log.reset(s.pc)
	s.resetPC()
	s.explained = nil
	if s.state == shutDown {
		s.state = running
	}
	return nil
}

// All that is done to a running PC from outside goes through press, send and resetPC, so that a page can record it.

func (s *session) press(keys string) error {
	err := s.pc.Press(keys)
	if s.page != nil && err == nil && keys != "" {
		s.page.scripted = false
		s.page.recording.Pressed(keys)
	}
	return err
}

func (s *session) send(data []byte) {
	s.pc.Send(data)
	if s.page != nil && len(data) > 0 {
		s.page.scripted = false
		s.page.recording.Sent(data)
	}
}

func (s *session) resetPC() {
	s.pc.Reset()
	if s.page == nil {
		return
	}
	p := s.page
	p.scripted = false
	p.recording.WasReset(s.pc, p.stop.Status)
	p.stop = emu.Stop{}
	p.tones = append(p.tones, web.ToneOf(emu.Speaker{Time: s.pc.Elapsed()}))
}

// saveScript writes the run so far as a test. That then runs beside the guest, so that the user learns at once if it does not repeat the run.
func (s *session) saveScript() error {
	p := s.page
	switch {
	case p.wasDebugged:
		return errors.New("no test was saved: gdb has had the guest, and a script cannot repeat what it did")
	case p.buildError != "":
		return errors.New("no test was saved: the file has changed since this run began, and does not build")
	}
	path, err := p.recording.Save(s.Config, s.pc, p.stop.Status)
	if err != nil {
		return fmt.Errorf("no test was saved: %w", err)
	}
	s.messages.inform(web.Info, "saved "+path+"; trying it now")
	go func() {
		failure := tryScript(s.ctx, path)
		s.post(s.events, func() {
			if failure == "" {
				s.messages.inform(web.Success, path+" repeats the run\n  bootlab test "+path)
			} else {
				s.messages.inform(web.Failure, path+" does not repeat the run\n"+failure)
			}
		})
	}()
	return nil
}

// tryScript returns why a script fails, or "".
func tryScript(ctx context.Context, path string) string {
	text, err := source.ReadBytes(path, suite.MaxScript)
	if err != nil {
		return err.Error()
	}
	result, err := suite.RunScript(ctx, source.New(path, text), suite.Options{Toolchain: suite.Builder{}})
	if err != nil {
		return err.Error()
	}
	return strings.TrimSuffix(result.Explanation(), "\n")
}

// levelOf tells a note from the PC's other warnings.
func levelOf(warning string) web.Level {
	heading, _, _ := strings.Cut(warning, "\n")
	if slices.ContainsFunc(emu.NoteTags(), func(tag string) bool { return strings.HasSuffix(heading, " ["+tag+"]") }) {
		return web.Note
	}
	return web.Warning
}
