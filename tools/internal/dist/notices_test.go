package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNoticesCoverWhatIsLinked(t *testing.T) {
	notices, err := platform{"linux", "amd64"}.notices()
	if err != nil {
		t.Fatal(err)
	}
	text := string(notices.data)
	for _, want := range []string{"The Go Authors", "\ngithub.com/spf13/cobra v", "Apache License", "\ngolang.org/x/sys v"} {
		if !strings.Contains(text, want) {
			t.Errorf("the notices lack %q", want)
		}
	}
	// Only tests use the first, and only Windows the second.
	for _, unlinked := range []string{"pgregory.net/rapid", "mousetrap"} {
		if strings.Contains(text, unlinked) {
			t.Errorf("the notices name %s, which is not in the binary", unlinked)
		}
	}
}

func TestCodeWithoutALicenceIsNotShipped(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"NOTICE", "license.go"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte("text"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := (component{"example.org/bare v1.0.0", folder}).terms(); err == nil {
		t.Error("a module without a licence was accepted")
	}
}
