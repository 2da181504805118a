GO ?= go
FILE ?= images/examples/metaforward/hello.mf
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)

# The linter and apidiff are built once into .cache, so that their dependencies stay out of go.mod.
LINT_VERSION := v2.15.0
LINTER ?= .cache/golangci-lint-$(LINT_VERSION)/golangci-lint
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
APIDIFF ?= .cache/apidiff-$(APIDIFF_VERSION)/apidiff

export CGO_ENABLED ?= 0

.PHONY: run build test race vectors bench api lint linter install dist clean

run:
	@$(GO) run ./cmd/bootlab run $(FILE)

build:
	$(GO) build -o bootlab ./cmd/bootlab

test:
	$(GO) test $(TESTFLAGS) ./...

race:
	GO='$(GO)' bash .ci/race

vectors:
	$(GO) run ./emu/internal/vectors $(VECTORFLAGS)

bench:
	$(GO) run ./tools/internal/bench $(BENCHFLAGS)

# apidiff ends with status 0 whatever it finds.
api: $(APIDIFF)
	@for release in .ci/api/*.zip; do \
		changes=$$($(APIDIFF) -m -incompatible "$$release" example.com/bootlab 2>&1) || { echo "$$changes"; exit 1; }; \
		changes=$$(echo "$$changes" | sed '/^Ignoring internal package /d'); \
		test -z "$$changes" || { echo "incompatible with $$release:"; echo "$$changes"; exit 1; }; \
	done

$(APIDIFF):
	GOBIN="$(abspath $(@D))" $(GO) install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

lint: $(LINTER)
	@files=$$("$$($(GO) env GOROOT)/bin/gofmt" -l asm boot cmd emu images tools) && \
		{ test -z "$$files" || { echo "gofmt would change:" $$files; exit 1; }; }
	$(LINTER) run ./...

linter: $(LINTER)

# Without inlining it builds in two thirds of the time, which is more than it then loses.
$(LINTER):
	GOBIN="$(abspath $(@D))" $(GO) install -gcflags='all=-dwarf=false -l' -gcflags=std=-dwarf=false -ldflags='-s -w' \
		github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

install:
	$(GO) install -ldflags '-X main.version=$(VERSION)' ./cmd/bootlab

dist:
	$(GO) run ./tools/internal/dist -version '$(VERSION)' -o dist

clean:
	rm -rf bootlab dist .cache
