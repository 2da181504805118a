package suite

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/emu"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/qemu"
)

// session is one run of a script.
type session struct {
	*testRun
	script *script
	step   int // the index of the current one

	guest     *Guest
	*observed // since the last boot; nil before the first
	// unsettled tells that the guest has not run since it was booted or given input.
	unsettled    bool
	statedStatus int // by the last `status`, or else 0
	given        givenInput
	baseline     baseline
	edits        []block // for --update, in order
	// A run in QEMU follows these from our own, by the number of the step.
	milestones map[int]*milestone
	inputs     map[int]baseline
}

func (t *testRun) runScript(file *source.File) {
	script, err := parseScript(file)
	if t.failOn(err) {
		return
	}
	ours := &session{testRun: t, script: script, milestones: map[int]*milestone{}, inputs: map[int]baseline{}}
	defer func() { t.release(ours.observed) }()
	ours.play()
	if !t.failed() && len(ours.edits) > 0 {
		script, err = ours.rewrite()
	}
	if t.failOn(err) || t.failed() {
		return
	}
	if t.AgainstQEMU && script.followsOurClock {
		t.warn(t.name + " is not run in QEMU, where the moments of `at` and `reset` would come at other instructions")
		return
	}
	if !t.moveToQEMU(ours.guest, ours.Status) {
		return
	}
	t.attemptInQEMU(func() {
		theirs := &session{testRun: t, script: script, milestones: ours.milestones, inputs: ours.inputs}
		theirs.play()
		if !t.failed() {
			t.compare(ours.observed, theirs.observed)
		}
		t.release(theirs.observed)
	})
}

func (s *session) place() string {
	return source.Pos{File: s.script.file.Name, Line: s.script.steps[s.step].line}.String()
}

// play goes on after a failed assertion only as far as the assertions next to it.
func (s *session) play() {
	var err error
	for i, step := range s.script.steps {
		if err != nil || s.failed() && step.kind != asserting {
			break
		}
		s.step = i
		err = s.perform(step)
	}
	if err == nil && !s.failed() {
		err = s.leave(true)
	}
	_, hasPlace := errors.AsType[*source.Diagnostic](err)
	if hasPlace || errors.Is(err, qemu.ErrMissing) || qemu.TimedOut(err) {
		s.failOn(err)
	} else if err != nil && !errors.Is(err, errFailed) {
		s.failf(s.place(), "%v", err)
	}
}

func (s *session) perform(step step) error {
	if s.observed == nil && step.kind != booting {
		if err := s.bootNamesake(); err != nil {
			return err
		}
	}
	if step.kind == asserting && s.unsettled {
		if err := s.settle(); err != nil {
			return err
		}
	}
	return step.run(s)
}

// leave lets the guest take its last input, and looks at a status that the script has not. Unless it is
// forGood, the disk is used again, so a guest that a wait has left running does not run on.
func (s *session) leave(forGood bool) error {
	if s.observed == nil {
		return nil
	}
	if s.unsettled {
		if err := s.settle(); err != nil {
			return err
		}
	}
	if s.Status != s.statedStatus {
		return statusError(s.Result, s.statedStatus)
	}
	return s.checkInputTaken(forGood)
}

// boot FILE [FLAG...]
func (p *parser) boot() action {
	var path string
	if len(p.words) == 0 || !strings.HasPrefix(p.words[0].text, "-") {
		path = p.someText()
	}
	flags := texts(p.words)
	p.words = nil
	return func(s *session) error {
		if err := s.leave(true); err != nil {
			return err
		}
		return s.boot(Request{Path: s.Toolchain.Resolve(s.family.folder.path, path), Flags: flags})
	}
}

// reboot
func (p *parser) reboot() action {
	return func(s *session) error {
		if s.observed == nil {
			if err := s.bootNamesake(); err != nil {
				return err
			}
		}
		if err := s.leave(false); err != nil {
			return err
		}
		config := s.guest.Clone()
		for i := range config.Drives {
			image, changed := diskAt(s.pc, i)
			if changed {
				config.Drives[i].Image = image
			}
		}
		return s.switchOn(config)
	}
}

// diskAt returns a disk of either kind of PC, if its guest has changed it.
func diskAt(pc anyPC, index int) (image []byte, changed bool) {
	switch pc := pc.(type) {
	case *qemu.PC:
		return pc.DiskAt(index)
	case *emu.PC:
		disk := pc.Disks()[index]
		if disk.Changed() {
			return disk.Image(), true
		}
	}
	return nil, false
}

// bootNamesake boots the program that has the script's base name, with its NAME.flags and NAME.args.
func (s *session) bootNamesake() error {
	programs := s.family.programs(s.Toolchain)
	if len(programs) != 1 {
		return fmt.Errorf("start the script with `boot FILE`: it may be left out only if one program has the script's base name, and %d have", len(programs))
	}
	request, err := s.request(test{file: programs[0]})
	if err != nil {
		return err
	}
	return s.boot(request)
}

func (s *session) boot(request Request) (err error) {
	request.Dir, request.Target = s.family.folder.path, TargetBoot
	if s.guest, err = s.build(request); err != nil {
		return err
	}
	if !s.guest.Program.OnPC() {
		return errors.New("a script needs a PC, so its program cannot have --target elf")
	}
	return s.switchOn(&s.guest.Config)
}

func (s *session) switchOn(config *machine.Config) (err error) {
	if s.observed != nil {
		s.takeNotes(s.observed)
		err = s.pc.Close()
		s.observed = nil
		if err != nil {
			return err
		}
	}
	s.unsettled = true
	s.statedStatus = 0
	s.given = givenInput{keys: config.Keys != "", step: s.step}
	s.baseline = baseline{}
	s.observed, err = s.newPC(config)
	return err
}

// path returns a file that the script names.
func (s *session) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return s.family.join(name)
}

// rewrite puts what the guest showed in place of the blocks that differ, and leaves the rest of the script.
func (s *session) rewrite() (*script, error) {
	file := s.script.file
	var lines []string
	copied := 0
	for _, edit := range s.edits {
		command := file.Line(edit.first - 1)
		margin := command[:len(command)-len(strings.TrimLeft(command, " \t"))]
		lines = append(lines, file.Lines[copied:edit.first-1]...)
		for line := range strings.Lines(indent(edit.text, margin+"| ")) {
			lines = append(lines, strings.TrimSuffix(line, "\n"))
		}
		copied = edit.last
	}
	old, err := source.ReadBytes(file.Name, MaxScript)
	if err != nil {
		return nil, err
	}
	lineEnd := "\n"
	if slices.Contains(old, '\r') {
		lineEnd = "\r\n"
	}
	text := []byte(strings.Join(append(lines, file.Lines[copied:]...), lineEnd) + lineEnd)
	s.replace(file.Name, text)
	return parseScript(source.New(file.Name, text))
}
