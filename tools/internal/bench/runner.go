package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"
)

const longestRun = 15 * time.Minute

// runner is a command with the times that its runs took.
type runner struct {
	command []string
	status  int
	times   []time.Duration
	peak    int64 // bytes of resident memory
}

func (r *runner) run() (output string, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), longestRun)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, r.command[0], r.command[1:]...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	err = cmd.Run()
	r.times = append(r.times, time.Since(start))
	if cmd.ProcessState == nil {
		return "", err
	}
	status := cmd.ProcessState.ExitCode()
	if status != r.status {
		return "", fmt.Errorf("%v ended with status %d:\n%s", r.command, status, &stderr)
	}
	r.peak = max(r.peak, peakMemory(cmd.ProcessState))
	return strings.TrimSpace(stdout.String()), nil
}

func (r *runner) median() time.Duration { return slices.Sorted(slices.Values(r.times))[len(r.times)/2] }

func (r *runner) String() string {
	switch {
	case r == nil:
		return ""
	case r.median() < 100*time.Millisecond:
		return fmt.Sprintf("%.1f ms", 1000*r.median().Seconds())
	}
	return fmt.Sprintf("%.2f s", r.median().Seconds())
}

func (r *runner) memory() string {
	if r == nil || r.peak == 0 {
		return ""
	}
	return fmt.Sprintf("%.0f MB", float64(r.peak)/1e6)
}
