package machine

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A setter stores the value of a flag in its field.
type setter func(Setting) error

func text(field *string) setter {
	return func(s Setting) error {
		*field = s.Value
		return nil
	}
}

// path is for the name of a file. It leaves "-" as it is.
func path(field *string) setter {
	return func(s Setting) error {
		*field = s.Path()
		return nil
	}
}

// paths is for a flag that may be repeated, with a file each time.
func paths(field *[]string) setter {
	return func(s Setting) error {
		*field = append(*field, s.Path())
		return nil
	}
}

// list is for words with commas between them.
func list(field *[]string) setter {
	return func(s Setting) error {
		if s.Value != "" {
			*field = append(*field, strings.Split(s.Value, ",")...)
		}
		return nil
	}
}

func parsed[T any](field *T, parse func(string) (T, error)) setter {
	return func(s Setting) error {
		value, err := parse(s.Value)
		if err == nil {
			*field = value
		}
		return err
	}
}

func parseCount(text string) (uint64, error) { return strconv.ParseUint(text, 0, 64) }

func parseSpan(text string) (time.Duration, error) {
	span, err := parseDuration(text)
	if err == nil && span == 0 {
		return 0, errors.New("it must be more than 0")
	}
	return span, err
}

func parseTimeout(text string) (*time.Duration, error) {
	timeout, err := parseDuration(text)
	return &timeout, err
}

// parseDuration takes a bare number as seconds.
func parseDuration(text string) (time.Duration, error) {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		return 0, errors.New("write a time such as 500ms, 5s or 2m")
	}
	return d, nil
}

// parseMemorySize takes a bare number as MiB, as QEMU does.
func parseMemorySize(text string) (uint64, error) {
	digits := strings.TrimRight(text, "KMGIBkmgib ")
	unit := strings.ToUpper(strings.TrimSpace(text[len(digits):]))
	shift, known := map[string]int{"": 20, "K": 10, "M": 20, "G": 30}[strings.TrimSuffix(strings.TrimSuffix(unit, "B"), "I")]
	n, err := strconv.ParseUint(digits, 10, 32)
	if err != nil || n == 0 || !known || unit == "B" {
		return 0, errors.New("write a size such as 16M or 1G")
	}
	return n << shift, nil
}

func parseProcessors(text string) (int, error) {
	const most = 8
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 || count > most {
		return 0, fmt.Errorf("a PC has 1 to %d processors", most)
	}
	return count, nil
}

func parseSeed(text string) (uint64, error) {
	seed, err := parseCount(text)
	if err != nil {
		return 0, errors.New("a seed is a whole number from 0 up")
	}
	return seed, nil
}
