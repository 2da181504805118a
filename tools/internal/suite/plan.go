package suite

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// test is a script, or a program on one target.
type test struct {
	file   string // within the family; for a program that only flags name, it is NAME.flags
	target string // set only if there is a choice
	seed   string // set only with Options.Seeds
}

// job is the tests of one family that are to run.
type job struct {
	family
	tests []test
}

func (j *job) name(t test) string {
	name := filepath.ToSlash(j.join(t.file))
	if t.target != "" {
		name += " [" + t.target + "]"
	}
	if t.seed != "" {
		name += " [seed " + t.seed + "]"
	}
	return name
}

// plan turns choices into jobs, and keeps those that the options select.
func (r *runner) plan(choices []*choice, paths []string) ([]job, error) {
	jobs, found := make([]job, 0, len(choices)), 0
	for _, c := range choices {
		tests, err := r.testsOf(c)
		if err != nil {
			return nil, err
		}
		found += len(tests)
		j := job{family: c.family}
		j.tests = slices.DeleteFunc(tests, func(t test) bool { return !r.selects(&j, t) })
		if len(j.tests) > 0 {
			jobs = append(jobs, r.forEachSeed(j)...)
		}
	}
	switch {
	case found == 0:
		return nil, fmt.Errorf("no tests in %s: a test is a .boottest script, or a program with an expectation beside it, such as boot.asm "+
			"with boot.out; `bootlab test --update PROGRAM` writes one", strings.Join(paths, ", "))
	case len(jobs) == 0:
		return nil, fmt.Errorf("no tests are left: --run and --target select none of the %d found", found)
	case r.Shards == 0:
		return jobs, nil
	}
	var shard []job
	for i := r.Shard - 1; i < len(jobs); i += min(r.Shards, len(jobs)) {
		shard = append(shard, jobs[i])
	}
	return shard, nil
}

func (r *runner) selects(j *job, t test) bool {
	if r.Match != nil && !r.Match.MatchString(j.name(t)) {
		return false
	}
	return r.Target == "" || r.mayRunOn(r.Target, j, t)
}

func (r *runner) mayRunOn(target string, j *job, t test) bool {
	if t.target != "" {
		return t.target == target
	}
	if roleOf(t.file) == roleScript {
		return target == TargetBoot
	}
	targets := r.targets(&j.family, t.file)
	return len(targets) == 0 || targets[0] == target
}

// forEachSeed makes a job of each seed, so that they run in parallel. The first also has the tests that run on Linux.
func (r *runner) forEachSeed(j job) []job {
	if r.Seeds == 0 {
		return []job{j}
	}
	jobs := make([]job, r.Seeds)
	for _, t := range j.tests {
		if !r.mayRunOn(TargetBoot, &j, t) {
			jobs[0].tests = append(jobs[0].tests, t)
			continue
		}
		for seed := range jobs {
			t.seed = strconv.Itoa(seed)
			jobs[seed].tests = append(jobs[seed].tests, t)
		}
	}
	for seed := range jobs {
		jobs[seed].family = j.family
	}
	return slices.DeleteFunc(jobs, func(j job) bool { return len(j.tests) == 0 })
}

func (r *runner) testsOf(c *choice) ([]test, error) {
	f, files := &c.family, slices.Clone(c.named)
	for i, name := range files {
		if roleOf(name) == roleScript || f.hasExpectation() || r.Update {
			continue
		}
		script := f.path(roleScript)
		if script == "" {
			return nil, fmt.Errorf("%s is no test: there is no %s or other expectation beside it; --update writes one",
				f.join(name), baseName(name)+extensions[roleOut])
		}
		files[i] = filepath.Base(script)
	}
	if c.whole {
		files = append(files, r.allFilesOf(f)...)
	}
	slices.Sort(files)
	var tests []test
	for _, name := range slices.Compact(files) {
		targets := r.targets(f, name)
		if len(targets) < 2 {
			targets = []string{""}
		}
		for _, target := range targets {
			tests = append(tests, test{file: name, target: target})
		}
	}
	return tests, nil
}

func (r *runner) allFilesOf(f *family) []string {
	var files []string
	if f.hasExpectation() {
		files = f.programs(r.Toolchain)
		switch {
		case len(files) > 0:
		case f.path(roleFlags) != "":
			files = []string{filepath.Base(f.path(roleFlags))}
		default:
			orphan := f.files[slices.IndexFunc(f.files, func(name string) bool { return roleOf(name) <= roleStatus })]
			r.warn(fmt.Sprintf("%s is left out: no program of that base name lies beside it", f.join(orphan)))
		}
	}
	for _, name := range f.files {
		if roleOf(name) == roleScript {
			files = append(files, name)
		}
	}
	return files
}

// targets lists none if the flags are wrong. The test will say so when it runs.
func (r *runner) targets(f *family, name string) []string {
	if roleOf(name) != roleOther {
		return nil
	}
	flags, err := readWords(f.path(roleFlags))
	if err != nil {
		return nil
	}
	targets, _ := r.Toolchain.Targets(Request{Path: f.join(name), Dir: f.folder.path, Flags: flags})
	if len(targets) > 1 && f.path(roleOut) == "" && f.path(roleDebugcon)+f.path(roleSerial)+f.path(roleScreen) != "" {
		return []string{TargetBoot} // Linux has none of these
	}
	return targets
}
