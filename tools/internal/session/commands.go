package session

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"example.com/bootlab/emu"
	"example.com/bootlab/images"
	"example.com/bootlab/tools/internal/machine"
	"example.com/bootlab/tools/internal/picture"
)

// command is one of the monitor's that acts on the session. emu.PC.Monitor has those that look at the machine.
type command struct {
	names, arguments, summary string
	run                       func(args []string) (string, error)
}

func (s *session) commands() []command {
	return []command{
		{"stop|s", "", "pause the guest", s.stop},
		{"cont|c", "", "let it go on", s.resume},
		{"system_reset", "", "boot again", s.reset},
		{"quit|q", "", "end the run", s.quit},
		{"sendkey", "KEYS [MS]", "press keys together, as in ctrl-alt-delete, and hold them for MS", s.sendKey},
		{"mouse_move", "DX DY [DZ]", "move the mouse right and down, and its wheel up", s.moveMouse},
		{"mouse_button", "STATE", "hold these buttons: 1 left, 2 right, 4 middle", s.setMouseButtons},
		{"screendump", "FILE [-f png]", "save the screen as PPM, or as PNG", s.dumpScreen},
		{"pmemsave", "ADDRESS SIZE FILE", "save physical memory", s.saveMemory},
		{"info status", "", "tell whether the guest runs", s.status},
		{"info version", "", "show the version", func([]string) (string, error) { return machine.QEMUVersion + " (bootlab)\n", nil }},
		{"help|?|info", "", "show this list", s.help},
	}
}

func (s *session) execute(line string) (string, error) {
	words := strings.Fields(line)
	name, args := words[0], words[1:]
	if name == "info" && len(args) > 0 {
		name, args = name+" "+args[0], args[1:]
	}
	for _, c := range s.commands() {
		if !slices.Contains(strings.Split(c.names, "|"), name) {
			continue
		}
		answer, err := c.run(args)
		if errors.Is(err, errArguments) {
			err = fmt.Errorf("usage: %s %s", name, c.arguments)
		}
		return answer, err
	}
	answer, err := s.pc.Monitor(line)
	if errors.Is(err, emu.ErrUnknownCommand) {
		err = fmt.Errorf("unknown command: '%s'", name)
	}
	return answer, err
}

var (
	errArguments = errors.New("wrong arguments")
	errDebugged  = errors.New("gdb has the guest; do that there, or detach")
)

func (s *session) help([]string) (string, error) {
	var text strings.Builder
	for _, c := range s.commands() {
		fmt.Fprintf(&text, "%-28s %s\n", c.names+" "+c.arguments, c.summary)
	}
	for _, row := range [][2]string{
		{"x /FMT ADDRESS", "show memory at a linear address; xp takes a physical one"},
		{"info registers", "show the processor"},
		{"info mem|tlb", "show the mapped ranges, or each page"},
		{"walk|gva2gpa ADDRESS", "follow a linear address through the page tables"},
		{"info gdt|ldt|idt|tss", "show the descriptor tables"},
		{"info pic|lapic", "show the interrupt controllers"},
	} {
		fmt.Fprintf(&text, "%-28s %s\n", row[0], row[1])
	}
	return text.String(), nil
}

func (s *session) stop([]string) (string, error) {
	switch {
	case s.state != running:
	case s.debugged:
		return "", errDebugged
	default:
		s.state = paused
	}
	return "", nil
}

func (s *session) resume([]string) (string, error) {
	switch {
	case s.state == running:
	case s.debugged:
		return "", errDebugged
	case s.state == shutDown:
		return "", errors.New("the machine is off; system_reset starts it again")
	default:
		s.state = running
		s.awaitsGDB = false
	}
	return "", nil
}

func (s *session) reset([]string) (string, error) {
	switch {
	case s.debugged:
		return "", errDebugged
	case s.Resets == emu.ResetNever && s.state != shutDown: // as in QEMU, -no-reboot holds for this too
		if s.shutDown() {
			s.end(errQuit)
		}
		return "", nil
	}
	s.log.reset(s.pc)
	s.resetPC()
	if s.state != running {
		s.state = paused
		s.pc.HoldAtResetVector()
	}
	return "", nil
}

func (s *session) quit([]string) (string, error) {
	s.end(errQuit)
	return "", nil
}

func (s *session) status([]string) (string, error) {
	return "VM status: " + [...]string{running: "running", paused: "paused", shutDown: "paused (shutdown)"}[s.state] + "\n", nil
}

func (s *session) dumpScreen(args []string) (string, error) {
	encode := picture.PPM
	i := slices.Index(args, "-f")
	if i >= 0 && i+1 < len(args) {
		switch args[i+1] {
		case "png":
			encode = picture.PNG
		case "ppm":
		default:
			return "", errArguments
		}
		args = slices.Delete(args, i, i+2)
	}
	if len(args) == 0 {
		return "", errArguments
	}
	data, err := encode(s.pc.Screenshot())
	if err != nil {
		return "", err
	}
	return "", s.save(args, data)
}

func (s *session) saveMemory(args []string) (string, error) {
	const maxSize = 1 << 30
	if len(args) < 3 {
		return "", errArguments
	}
	addr, err := strconv.ParseUint(args[0], 0, 64)
	size, sizeErr := strconv.ParseUint(args[1], 0, 64)
	switch {
	case err != nil || sizeErr != nil:
		return "", errArguments
	case size > maxSize || addr+size < addr:
		return "", fmt.Errorf("at most %d MiB are saved at once", maxSize>>20)
	}
	data := make([]byte, size)
	s.pc.ReadMemory(addr, data)
	return "", s.save(args[2:], data)
}

// save writes the file that the words of a command name, in quotes or not.
func (s *session) save(words []string, data []byte) error {
	path := strings.Trim(strings.Join(words, " "), `"`)
	if err := s.refuseToOverwrite(path); err != nil {
		return err
	}
	return images.WriteFile(path, data, 0o666)
}
