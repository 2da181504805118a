package bl

// Libraries returns the run-time library, for tests that call it directly.
func Libraries() []string { return libraries() }
