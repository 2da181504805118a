package suite

import (
	"encoding/json"
	"io"
)

type jsonReport struct {
	Passed   int            `json:"passed"`
	Failed   int            `json:"failed"`
	Updated  int            `json:"updated"`
	Seconds  float64        `json:"seconds"`
	Tests    []jsonTest     `json:"tests"`
	Coverage []FileCoverage `json:"coverage,omitzero"`
}

type jsonTest struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Seconds float64 `json:"seconds"`
	*Details
}

// WriteJSON writes what --json prints.
func (s *Summary) WriteJSON(w io.Writer) error {
	report := jsonReport{Passed: s.Passed, Failed: s.Failed, Updated: s.Updated, Seconds: s.Duration.Seconds(), Tests: []jsonTest{}, Coverage: s.Coverage}
	for _, r := range s.Results {
		test := jsonTest{Name: r.Name, Outcome: r.Outcome, Seconds: r.Duration.Seconds()}
		if r.Outcome != Passed {
			test.Details = r.Details
		} else if r.Details != nil && len(r.Notes) > 0 {
			test.Details = &Details{Notes: r.Notes}
		}
		report.Tests = append(report.Tests, test)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(report)
}
