// Command dist writes a static archive of bootlab for each platform, and their
// checksums. Run it from the top of the checkout.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"example.com/bootlab/images"
)

const mainPackage = "example.com/bootlab/cmd/bootlab"

type platform struct{ system, arch string }

var platforms = []platform{
	{"linux", "amd64"}, {"linux", "arm64"}, {"darwin", "amd64"}, {"darwin", "arm64"}, {"windows", "amd64"},
}

func main() {
	log.SetFlags(0)
	version := flag.String("version", "devel", "what `bootlab --version` prints")
	folder := flag.String("o", "dist", "the folder to write to")
	flag.Parse()
	if err := writeArchives(*folder, strings.ReplaceAll(*version, "/", "-")); err != nil {
		log.Fatal("dist: ", err)
	}
}

func writeArchives(folder, version string) error {
	manual, err := readManual()
	if err != nil {
		return err
	}
	if err := prepare(folder); err != nil {
		return err
	}
	binaries, err := buildAll(version)
	if err != nil {
		return err
	}
	var sums []byte
	for i, p := range platforms {
		top := fmt.Sprintf("bootlab-%s-%s-%s", version, p.system, p.arch)
		name, pack := top+".tar.gz", packTar
		if p.system == "windows" {
			name, pack = top+".zip", packZip
		}
		notices, err := p.notices()
		if err != nil {
			return err
		}
		archive, err := pack(top, append([]member{binaries[i], notices}, manual...))
		if err != nil {
			return err
		}
		if err := images.WriteFile(filepath.Join(folder, name), archive, 0o666); err != nil {
			return err
		}
		fmt.Println(filepath.Join(folder, name))
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	return images.WriteFile(filepath.Join(folder, "SHA256SUMS"), sums, 0o666)
}

// prepare makes the folder, and removes other versions' archives, which the checksums would not cover.
func prepare(folder string) error {
	for _, pattern := range []string{"bootlab-*.tar.gz", "bootlab-*.zip"} {
		stale, err := filepath.Glob(filepath.Join(folder, pattern))
		if err != nil {
			return err
		}
		for _, name := range stale {
			if err := os.Remove(name); err != nil {
				return err
			}
		}
	}
	return os.MkdirAll(folder, 0o777)
}

// buildAll builds side by side, as one build has stretches that use a single core.
func buildAll(version string) ([]member, error) {
	binaries, errs := make([]member, len(platforms)), make([]error, len(platforms))
	var builds sync.WaitGroup
	for i, p := range platforms {
		builds.Go(func() { binaries[i], errs[i] = p.build(version) })
	}
	builds.Wait()
	return binaries, errors.Join(errs...)
}

// goCommand returns the go command, set to work for the platform.
func (p platform) goCommand(args ...string) *exec.Cmd {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+p.system, "GOARCH="+p.arch)
	cmd.Stderr = os.Stderr
	return cmd
}

func (p platform) build(version string) (member, error) {
	binary := member{name: "bootlab", mode: 0o755}
	if p.system == "windows" {
		binary.name += ".exe"
	}
	scratch, err := os.MkdirTemp("", "bootlab-dist")
	if err != nil {
		return binary, err
	}
	defer os.RemoveAll(scratch)
	out := filepath.Join(scratch, binary.name)
	cmd := p.goCommand("build", "-trimpath", "-gcflags=all=-dwarf=false", "-buildvcs=false",
		"-ldflags", "-s -w -X main.version="+version, "-o", out, mainPackage)
	if err := cmd.Run(); err != nil {
		return binary, fmt.Errorf("building for %s/%s: %w", p.system, p.arch, err)
	}
	binary.data, err = os.ReadFile(out)
	return binary, err
}

// readManual returns the README, the docs and the examples.
func readManual() ([]member, error) {
	var members []member
	checkout := os.DirFS(".")
	for _, top := range []string{"README.md", "docs", "images/examples"} {
		err := fs.WalkDir(checkout, top, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := fs.ReadFile(checkout, name)
			members = append(members, member{path.Base(top) + strings.TrimPrefix(name, top), 0o644, data})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return members, nil
}
