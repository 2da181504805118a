name: test

on: [push, pull_request]

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version: stable
          cache: false
      - name: Install bootlab and QEMU
        env:
          BOOTLAB_GIT_URL: ${{ vars.BOOTLAB_GIT_URL }}
        run: |
          git clone --depth 1 "${BOOTLAB_GIT_URL:?set this repository variable to the git URL of bootlab}" "$RUNNER_TEMP/bootlab"
          make -C "$RUNNER_TEMP/bootlab" install
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends qemu-system-x86
      - run: make
      - run: bootlab test . --lcov lcov.info
      - run: bootlab test . --against qemu
