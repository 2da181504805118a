// Command vectors runs CPU tests recorded from real chips on each engine.
//
// The tests are those of Daniel Balsom's SingleStepTests project. They are read
// from the folder that BOOTLAB_VECTORS names, or else from ../shared/vectors.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
)

const howToGet = `To get the 8086's:
	git clone --depth 1 https://github.com/SingleStepTests/8086 upstream
	mkdir vectors && mv upstream/v1 vectors/8086
	export BOOTLAB_VECTORS=$PWD/vectors
docs/architecture.md describes the folder.`

func main() {
	optional := flag.Bool("optional", false, "succeed without vectors, unless BOOTLAB_VECTORS is set")
	flag.Parse()
	folder := os.Getenv("BOOTLAB_VECTORS")
	if folder == "" {
		folder = "../shared/vectors"
		if _, err := os.Stat(folder); *optional && errors.Is(err, fs.ErrNotExist) {
			fmt.Println("Not run, since BOOTLAB_VECTORS is not set.", howToGet)
			return
		}
	}
	passed, failed, err := runFolder(folder, os.Stdout)
	if err != nil {
		fmt.Fprintf(os.Stderr, "vectors: %v\nSet BOOTLAB_VECTORS to a folder that holds 8086/ or modern/. %s\n", err, howToGet)
		os.Exit(2)
	}
	fmt.Printf("%d passed, %d failed\n", passed, failed)
	if failed > 0 {
		os.Exit(1)
	}
}
