package session

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/web"
)

const (
	// A few files are cheap to poll, which also sees an editor's rename and works on any file system.
	watchInterval = 200 * time.Millisecond
	// A file must stay as it is this long, since a linker takes a while to write it.
	settleTime = 100 * time.Millisecond
	// A failed build does not tell which files it read, so a source is built again this often.
	retryInterval = time.Second
)

// watchFiles boots the program again whenever one of its files changes.
func (s *session) watchFiles() error {
	if s.asQEMU || s.Write { // a new build and the guest's writes would both want the image file
		return nil
	}
	w := &watcher{config: s.Clone()}
	w.files = filesOf(w.config)
	s.page.watching = len(w.files) > 0
	if !s.page.watching {
		return nil
	}
	go func() {
		for w.awaitChange(s.ctx) {
			fresh, err := w.rebuild()
			s.post(s.events, func() { s.takeBuild(fresh, err) })
		}
	}()
	return nil
}

// watcher belongs to a goroutine of its own, so that a build does not hold up the guest.
type watcher struct {
	config *machine.Config // the last that was good
	files  []watchedFile
	failed time.Time // the zero value unless the last build did
}

type watchedFile struct {
	path string
	info os.FileInfo // nil if it is missing
}

// filesOf leaves out pipes and devices, which cannot be read again.
func filesOf(c *machine.Config) []watchedFile {
	var files []watchedFile
	for _, path := range c.Inputs() {
		info, err := os.Stat(path)
		if err == nil && (info.Mode().IsRegular() || info.IsDir()) {
			files = append(files, watchedFile{path, info})
		}
	}
	return files
}

// look reports whether any file has changed since the last look.
func (w *watcher) look() (changed bool) {
	for i, file := range w.files {
		now, _ := os.Stat(file.path) // it is missing for a moment as some editors save
		changed = changed || !isSame(file.info, now)
		w.files[i].info = now
	}
	return changed
}

func isSame(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// awaitChange returns false when ctx ends.
func (w *watcher) awaitChange(ctx context.Context) bool {
	for sleep(ctx, watchInterval) && !w.look() {
		if !w.failed.IsZero() && w.config.Program.Lang != "" && time.Since(w.failed) >= retryInterval {
			return true
		}
	}
	for settled := false; !settled; {
		settled = !sleep(ctx, settleTime) || !w.look()
	}
	return ctx.Err() == nil
}

func sleep(ctx context.Context, span time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(span):
		return true
	}
}

func (w *watcher) rebuild() (*machine.Config, error) {
	fresh, err := w.config.LoadAgain()
	if err != nil {
		w.failed = time.Now()
		return nil, err
	}
	fresh.CopyMappedImages()
	w.failed = time.Time{}
	w.config = fresh.Clone()
	known := w.files
	w.files = filesOf(fresh)
	for i, file := range w.files {
		// The look from before the build counts, in case the file was saved again during it.
		at := slices.IndexFunc(known, func(old watchedFile) bool { return old.path == file.path })
		if at >= 0 {
			w.files[i] = known[at]
		}
	}
	return fresh, nil
}

func (s *session) takeBuild(fresh *machine.Config, err error) {
	p := s.page
	p.rebuilt = fresh
	if err != nil {
		s.showBuildError(err)
		return
	}
	p.buildError = ""
	if s.debugged {
		s.messages.inform(web.Info, s.Program.Name+" has changed, and boots when gdb detaches")
	}
}

func (s *session) showBuildError(err error) {
	text := strings.TrimSuffix(err.Error(), "\n")
	if text != s.page.buildError {
		s.page.buildError = text
		s.messages.tell("bootlab: " + s.Program.Name + " has changed, and does not build:\n" + text)
	}
}

// bootRebuilt puts a new PC in the place of the old, unless it cannot be made.
func (s *session) bootRebuilt() {
	p := s.page
	oldConfig, oldPC, oldBoot := s.Config, s.pc, p.boot
	s.Config = p.rebuilt
	p.rebuilt = nil
	s.repeats.Settle()
	p.server.Clear()
	if err := s.newPC(); err != nil {
		s.Config = oldConfig
		p.boot = oldBoot
		s.showBuildError(err)
		return
	}
	if err := oldPC.Close(); err != nil {
		s.end(err)
	}
	p.serial = nil
	p.tones = []web.Tone{{}}
	p.screen = emu.ScreenBuffer{}
	s.explained = nil
	s.crashed = false
	s.pacer.release(s.pc)
	s.state = running
	if s.GDB != "" {
		s.state = paused
		s.awaitsGDB = true
	}
	s.console.EndLine()
	s.messages.inform(web.Info, fmt.Sprintf("%s changed at %s, and was booted again", s.Program.Name, time.Now().Format(time.TimeOnly)))
	for _, warning := range s.Program.Warnings {
		s.messages.tell(warning.Error())
	}
	s.showCompilerWarnings()
}

// showCompilerWarnings is for the page alone.
func (s *session) showCompilerWarnings() {
	for _, warning := range s.Program.Warnings {
		s.page.server.Tell(web.Warning, warning.Error())
	}
}
