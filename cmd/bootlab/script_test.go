package main

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

var update = flag.Bool("update", false, "rewrite the expected files in scripts")

func TestMain(m *testing.M) {
	if linkName() == qemu64 { // a script has made a link to this program
		main()
	}
	// fsck.fat and sfdisk are not on an ordinary user's path.
	os.Setenv("PATH", os.Getenv("PATH")+string(os.PathListSeparator)+"/usr/sbin")
	testscript.Main(m, map[string]func(){"bootlab": main})
}

// TestScripts runs testdata/script/*.txtar. Beside testscript's own commands they have:
//
//	need PROGRAM...          skip the script unless each is installed
//	status N PROGRAM ARG...  like exec, for a program that must exit with status N
//	size FILE N              the file is N bytes long
//	write FILE STRING        write a string in Go's syntax, without its quotes
//	append FILE STRING [N]   the same, at the end of the file and N times
//
// $EXAMPLES is images/examples and $TESTDATA is tools/testdata. $BOOTLAB_LINUX is passed on.
func TestScripts(t *testing.T) {
	top, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:           "testdata/script",
		UpdateScripts: *update,
		Condition:     fileExists,
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", filepath.Join(top, "images", "examples"))
			env.Setenv("TESTDATA", filepath.Join(top, "tools", "testdata"))
			env.Setenv("BOOTLAB_LINUX", cmp.Or(os.Getenv("BOOTLAB_LINUX"), filepath.Join(env.WorkDir, "unset")))
			env.Values[scriptTest{}] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"need":   scriptCommand("need PROGRAM...", 1, needPrograms),
			"status": scriptCommand("status N PROGRAM ARG...", 2, expectStatus),
			"size":   scriptCommand("size FILE N", 2, expectSize),
			"write":  scriptCommand("write FILE STRING", 2, writeString(os.O_TRUNC)),
			"append": scriptCommand("append FILE STRING [N]", 2, writeString(os.O_APPEND)),
		},
	})
}

// fileExists is the condition [exists:PATH].
func fileExists(condition string) (bool, error) {
	path, ok := strings.CutPrefix(condition, "exists:")
	if !ok {
		return false, errors.New("unknown condition " + condition)
	}
	_, err := os.Stat(path)
	return err == nil, nil
}

// scriptTest is the key under which a script keeps its testscript.T.
type scriptTest struct{}

type scriptFunc func(ts *testscript.TestScript, args []string)

func scriptCommand(usage string, minArgs int, run scriptFunc) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < minArgs {
			ts.Fatalf("usage: %s", usage)
		}
		run(ts, args)
	}
}

func scriptNumber(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(text)
	ts.Check(err)
	return n
}

func needPrograms(ts *testscript.TestScript, programs []string) {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			ts.Value(scriptTest{}).(testscript.T).Skip(program + " is not installed")
		}
	}
}

func expectStatus(ts *testscript.TestScript, args []string) {
	got, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	want := scriptNumber(ts, args[0])
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}

func expectSize(ts *testscript.TestScript, args []string) {
	info, err := os.Stat(ts.MkAbs(args[0]))
	ts.Check(err)
	want := scriptNumber(ts, args[1])
	if info.Size() != int64(want) {
		ts.Fatalf("%s is %d bytes, want %d", args[0], info.Size(), want)
	}
}

func writeString(mode int) scriptFunc {
	return func(ts *testscript.TestScript, args []string) {
		text, err := strconv.Unquote(`"` + args[1] + `"`)
		ts.Check(err)
		count := 1
		if len(args) > 2 {
			count = scriptNumber(ts, args[2])
		}
		f, err := os.OpenFile(ts.MkAbs(args[0]), os.O_WRONLY|os.O_CREATE|mode, 0o666)
		ts.Check(err)
		_, err = f.Write(bytes.Repeat([]byte(text), count))
		ts.Check(errors.Join(err, f.Close()))
	}
}
