version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - funlen
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usetesting
    - wastedassign
  settings:
    depguard:
      rules: # imports run one way: cmd, tools, boot, images and emu, asm
        asm:
          list-mode: lax
          files: ["${config-path}/asm/**", "!$test"]
          allow: [example.com/bootlab/asm]
          deny: [{ pkg: example.com/bootlab, desc: asm imports nothing else of ours }]
        emu:
          list-mode: lax
          files: ["${config-path}/emu/**", "!$test"]
          allow: [example.com/bootlab/asm, example.com/bootlab/emu]
          deny: [{ pkg: example.com/bootlab, desc: emu stands on asm alone }]
        images:
          list-mode: lax
          files: ["${config-path}/images/**", "!$test"]
          allow: [example.com/bootlab/asm, example.com/bootlab/images]
          deny: [{ pkg: example.com/bootlab, desc: images stands on asm alone }]
        boot:
          list-mode: lax
          files: ["${config-path}/boot/**", "!$test"]
          deny:
            - { pkg: example.com/bootlab/cmd, desc: boot stands below cmd }
            - { pkg: example.com/bootlab/tools, desc: boot stands below tools }
        tools:
          list-mode: lax
          files: ["${config-path}/tools/**", "!$test"]
          deny: [{ pkg: example.com/bootlab/cmd, desc: tools stands below cmd }]
        chips:
          list-mode: lax
          files:
            - ${config-path}/emu/internal/pc/bus/**
            - ${config-path}/emu/internal/pc/chips/**
            - ${config-path}/emu/internal/pc/idle/**
            - "!$test"
          deny:
            - { pkg: example.com/bootlab/emu/internal/pc$, desc: "the board imports its parts, and no part the board" }
            - { pkg: example.com/bootlab/emu/internal/pc/chips, desc: only the board knows a chip; wire it through the bus }
    errcheck:
      exclude-functions: # these record the error, and return it only so that notes can be added
        - (*example.com/bootlab/asm/source.Diagnostics).Errorf
        - (*example.com/bootlab/asm/source.Diagnostics).Warnf
        - (*example.com/bootlab/asm/source.Diagnostic).Notef
    funlen:
      lines: 90
      statements: -1
    misspell:
      mode: restricted # comments only: mnemonics are not English
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
        - name: error-naming
        - name: error-return
        - name: error-strings
        - name: exported
          arguments: [disable-stuttering-check]
        - name: file-length-limit
          arguments: [{ max: 500 }]
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
  exclusions:
    presets: [std-error-handling]
    rules:
      - path: internal/ # only what is promised must be documented name by name
        linters: [revive]
        text: "^exported:"

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
