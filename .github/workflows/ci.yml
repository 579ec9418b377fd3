name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  # The release of Rust whose lints the code passes.
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 360
    steps:
      - uses: actions/checkout@v5
        with:
          # The release checks build the first release.
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile default
      # The ignored tests read public data that the repository does not hold.
      - run: .ci/run --skip-ignored
      - if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
        run: .ci/release

  build:
    if: github.event_name != 'pull_request'
    strategy:
      fail-fast: false
      matrix:
        # What is built on Linux needs at least the runner's glibc, so these are the older images.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: .ci/dist
      - uses: actions/upload-artifact@v4
        with:
          name: capngraph-${{ matrix.os }}
          path: target/dist/
          if-no-files-found: error
