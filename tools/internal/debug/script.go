package debug

import (
	"debug/elf"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"example.com/bootlab/asm/source"
	"example.com/bootlab/boot"
	"example.com/bootlab/tools/internal/lang/sourcery"
	"example.com/bootlab/tools/internal/program"
)

// settings have gdb kill the guest when it ends, send whole addresses in any mode, find libraries
// on this machine, and not take a later "run" for leave to start the program outside the emulator.
const settings = `set remote query-attached-packet off
set remoteaddresssize 64
set sysroot
set auto-connect-native-target off
`

// followModes has gdb read the target's description again at each stop, and with it the kind of code.
const followModes = `define hook-stop
  unset tdesc filename
end
`

// sourceryCommands work on the variables of the Sourcery machine.
const sourceryCommands = `define break-cell
  if !$_isvoid($bootlab_stop)
    delete $bootlab_stop
  end
  set var stop_at = $arg0
  break *&stop
  set $bootlab_stop = $bpnum
  commands
    silent
    printf "Stopped at cell %X.\n", (int) pc
    cells pc 3
  end
end
document break-cell
Stop before the instruction at a cell, in place of the last such stop: break-cell 0x1c.
end
define cells
  set $bootlab_first = 0
  set $bootlab_end = sizeof(cells) / 4 - 2
  if $argc > 0
    set $bootlab_first = $arg0
  end
  if $argc > 1
    if $bootlab_first + $arg1 < $bootlab_end
      set $bootlab_end = $bootlab_first + $arg1
    end
  end
  set $bootlab_cell = $bootlab_first
  while $bootlab_cell < $bootlab_end
    if ($bootlab_cell - $bootlab_first) % 8 == 0
      printf "%3X:", $bootlab_cell
    end
    printf " %4X", ((int *) &cells)[$bootlab_cell]
    set $bootlab_cell = $bootlab_cell + 1
    if ($bootlab_cell - $bootlab_first) % 8 == 0 || $bootlab_cell == $bootlab_end
      printf "\n"
    end
  end
end
document cells
Show memory in hexadecimal: cells [FIRST [COUNT]].
end
`

// writeStartScript writes the commands that attach gdb, and the symbols beside them.
func writeStartScript(path string, program *program.Program, address string, hasXML bool) error {
	symbols, err := program.SymbolFile(filepath.Dir(path))
	if err != nil {
		return err
	}
	script := settings
	if !program.Verbatim && (program.Debug == nil || len(program.Debug.Objects) == 0) {
		script += "set print demangle off\n" // gdb takes the label start.loop for Ada's start[loop]
	}
	script += "file " + quotePath(symbols) + "\n" + loadObjects(program)
	if program.OnPC() && !hasXML {
		script += "set architecture " + widestArchitecture(program.Debug) + "\n"
	}
	script += "target remote " + address + "\n"
	if program.OnPC() && hasXML && !program.HasHighAddresses() { // gdb would not know its breakpoints there from 32-bit code
		script += followModes + "unset tdesc filename\n"
	}
	start, late := lateStart(program)
	if late {
		script += fmt.Sprintf("advance *%#x\n", start)
	}
	if program.Lang == "sourcery" {
		script += sourceryCommands + sourceryLabels(program)
	}
	return os.WriteFile(path, []byte(script), 0o600)
}

// widestArchitecture is for a gdb that cannot follow the guest from mode to mode.
func widestArchitecture(debug *source.DebugInfo) string {
	bits := uint8(16)
	if debug == nil {
		return "i386"
	}
	for _, code := range debug.Code {
		bits = max(bits, code.Bits)
	}
	for _, object := range debug.Objects {
		bits = max(bits, 32*uint8(object.ELF.Class))
	}
	return map[uint8]string{16: "i8086", 32: "i386", 64: "i386:x86-64"}[bits]
}

func quotePath(path string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", "?").Replace(path) + `"`
}

// loadObjects loads the user's ELF files as symbols only. From an executable gdb would take the kind of code for good.
func loadObjects(p *program.Program) (script string) {
	if p.Debug == nil {
		return ""
	}
	for i, object := range p.Debug.Objects {
		switch {
		case i == 0 && !p.HasSymbols() && object.Offset == 0:
			script += "symbol-file " + quotePath(object.Name) + "\n"
		case object.ELF.Type == elf.ET_REL:
			script += fmt.Sprintf("add-symbol-file %s %#x\n", quotePath(object.Name), object.Offset)
		default:
			script += fmt.Sprintf("add-symbol-file %s -o %#x\n", quotePath(object.Name), object.Offset)
		}
	}
	return script
}

// lateStart returns where the user's program begins, if a loader or a library runs before it.
func lateStart(p *program.Program) (addr uint64, late bool) {
	if p.Debug == nil {
		return 0, false
	}
	entry := "rt.program"
	if p.Lang == "sourcery" {
		entry = "main" // the cells are loaded by then
	}
	i := slices.IndexFunc(p.Debug.Symbols, func(s source.Symbol) bool { return s.Name == entry })
	if i >= 0 {
		return p.Debug.Symbols[i].Addr, true
	}
	return boot.KernelAddress, p.OnPC() && p.Lang == "" && len(p.Debug.Code) > 0 && p.Debug.Code[0].Addr == boot.KernelAddress
}

// sourceryLabels makes a convenience variable of each label whose name is no register's.
func sourceryLabels(program *program.Program) string {
	data, err := source.ReadBytes(program.Name, source.MaxSize)
	if err != nil {
		return ""
	}
	assembled, err := sourcery.Assemble(source.New(program.Name, data))
	if err != nil {
		return ""
	}
	var script strings.Builder
	usable := regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	for _, name := range slices.Sorted(maps.Keys(assembled.Labels)) {
		if usable.MatchString(name) {
			fmt.Fprintf(&script, "if $_isvoid($%s)\n  set $%[1]s = %d\nend\n", name, assembled.Labels[name])
		}
	}
	return script.String()
}
