package suite

import (
	"fmt"
	"slices"

	"example.com/bootlab/images"
)

// updates holds the new expectations of a family until all its tests have agreed with them.
type updates struct {
	files []update
	// claims names, by path, the first test that met or replaced an expectation. No other may replace it.
	claims map[string]string
}

type update struct {
	path string
	data []byte
	by   string // the test whose result it is
}

// claim reports whether test is the first to rely on an expectation.
func (u *updates) claim(path, test string) bool {
	if u.claims == nil {
		u.claims = map[string]string{}
	}
	_, taken := u.claims[path]
	if !taken {
		u.claims[path] = test
	}
	return !taken
}

func (u *updates) pending(path string) *update {
	i := slices.IndexFunc(u.files, func(f update) bool { return f.path == path })
	if i >= 0 {
		return &u.files[i]
	}
	return nil
}

// commit writes the files, each whole or not at all. If a test of the family failed,
// it writes none, and the tests that needed them fail too.
func (u *updates) commit(results []Result) {
	failed := slices.IndexFunc(results, func(r Result) bool { return r.Outcome == Failed })
	for _, file := range u.files {
		result := &results[slices.IndexFunc(results, func(r Result) bool { return r.Name == file.by })]
		var err error
		switch {
		case result.Outcome == Failed:
			continue
		case failed >= 0:
			err = fmt.Errorf("%s is not updated, since %s fails", file.path, results[failed].Name)
		default:
			err = images.WriteFile(file.path, file.data, 0o666)
		}
		if err != nil {
			result.Outcome, result.Failures = Failed, []Finding{{Message: visible(err.Error())}}
		} else {
			result.Written = append(result.Written, visible(file.path))
		}
	}
}
