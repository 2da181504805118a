package machine

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

const qemuDateLayout = "2006-01-02T15:04:05"

func defaultDate() time.Time { return time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC) }

// ParseDate reads what a PC's clock is to show. It has no zone: "now" is in UTC, as in QEMU, and so is a time that names one.
func ParseDate(text string) (time.Time, error) {
	const firstYear = 1900
	if strings.EqualFold(text, "now") {
		return time.Now().UTC().Truncate(time.Second), nil
	}
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-1-2T15:04:05", "2006-1-2T15:04", "2006-1-2"} {
		date, err := time.Parse(layout, text)
		switch {
		case err != nil:
		case date.Year() < firstYear:
			return time.Time{}, fmt.Errorf("a PC's clock starts in %d", firstYear)
		default:
			return date.UTC(), nil
		}
	}
	return time.Time{}, errors.New("write a date such as 2024-02-29 or 2024-02-29T23:59:00, or now")
}
