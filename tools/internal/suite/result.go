package suite

import (
	"fmt"
	"strings"
	"time"

	"example.com/bootlab/emu"
)

// Outcome is how a test ended.
type Outcome string

// The outcomes.
const (
	Passed  Outcome = "passed"
	Failed  Outcome = "failed"
	Updated Outcome = "updated" // it passes now
)

// Result is the outcome of one test. All its text is safe to show.
type Result struct {
	Name     string
	Outcome  Outcome
	Duration time.Duration
	*Details // nil for most that passed
}

// Details is what a report tells of a test beside its outcome.
type Details struct {
	Failures []Finding `json:"failures,omitempty"`
	// Log holds warnings and traces, and a Linux guest's standard error.
	Log string `json:"log,omitempty"`
	// Notes explain likely mistakes of the guest's.
	Notes []emu.Note `json:"notes,omitempty"`
	// Repeat is the command that runs this test alone, and ByHand the one that runs its program.
	Repeat string `json:"repeat,omitempty"`
	ByHand string `json:"by_hand,omitempty"`
	// Written lists the files that --update replaced.
	Written []string `json:"written,omitempty"`

	crashed bool

	// Only the HTML report has the expectations that were met, and the last screen.
	matches []Finding
	screen  emu.Screen
	picture []byte // a PNG file, in a graphics mode
}

// Finding is one expectation, and what there was in its place.
type Finding struct {
	// Place is the expectation's file, with the line if that is a script.
	Place   string `json:"place,omitempty"`
	Message string `json:"message"`
	*Sides
	// Seen is the text that was searched in vain.
	Seen string `json:"seen,omitempty"`

	expectedPicture, actualPicture []byte // PNG files
}

func (f *Finding) headline() string {
	if f.Place == "" {
		return f.Message
	}
	return f.Place + ": " + f.Message
}

// Explanation says why the test failed, and how to repeat it. It is empty for any other.
func (r *Result) Explanation() string {
	if r.Outcome != Failed || r.Details == nil {
		return ""
	}
	var out strings.Builder
	var notes string
	for _, note := range r.Notes {
		notes += note.String()
	}
	if r.crashed { // the cause comes before its consequence
		out.WriteString(notes)
		notes = ""
	}
	for _, f := range r.Failures {
		fmt.Fprintln(&out, f.headline())
		if f.Sides != nil {
			out.WriteString(f.Diff)
		}
		out.WriteString(indent(f.Seen, "| "))
	}
	out.WriteString(notes)
	if r.Log != "" {
		out.WriteString("standard error:\n" + indent(r.Log, "| "))
	}
	if r.Repeat != "" {
		fmt.Fprintln(&out, "repeat: ", r.Repeat)
	}
	if r.ByHand != "" {
		fmt.Fprintln(&out, "by hand:", r.ByHand)
	}
	return out.String()
}

func indent(text, prefix string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		out.WriteString(strings.TrimRight(prefix+strings.TrimSuffix(line, "\n"), " ") + "\n")
	}
	return out.String()
}

// lastLines returns the end of a text, safe to show.
func lastLines(text string) string {
	return excerpt(text, max(strings.Count(text, "\n")-shownRun, 0), -1, 0)
}

// Summary is the outcome of a whole run.
type Summary struct {
	Results                 []Result
	Passed, Failed, Updated int
	Duration                time.Duration
	Coverage                []FileCoverage // with Options.Cover
}

func (s *Summary) add(r Result) {
	switch r.Outcome {
	case Passed:
		s.Passed++
	case Updated:
		s.Updated++
	case Failed:
		// The text report has had them already.
		s.Failed++
		if s.Failed > MaxExplained {
			r.Details = &Details{Repeat: r.Repeat, Failures: []Finding{{Place: r.Failures[0].Place, Message: firstLine(r.Failures[0].Message)}}}
		}
	}
	s.Results = append(s.Results, r)
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return strings.Clone(line)
}

func (s *Summary) counts() string {
	counts := fmt.Sprintf("%d passed, %d failed", s.Passed, s.Failed)
	if s.Updated > 0 {
		counts += fmt.Sprintf(", %d updated", s.Updated)
	}
	return counts
}
