# Builds the wheel on Linux, macOS and Windows, and the examples with each system's own compiler.
# This workflow has been checked with actionlint, and has never been run.
name: platforms

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-24.04, cxx: g++-14}
          - {os: macos-15, cxx: /opt/homebrew/opt/llvm/bin/clang++}
          - {os: windows-2022, cxx: cl}
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: '3.12'
      - name: Install the build tools
        run: |
          rustup update stable
          python -m pip install maturin cmake ninja

      - name: Build and install the wheel
        run: |
          maturin build --release --locked --out wheels
          python -m pip install wheels/*.whl
          modscan --version
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: wheels

      # The Clang of Xcode has named modules turned off.
      - name: Install Homebrew's Clang
        if: runner.os == 'macOS'
        run: brew install llvm
      - name: Build the examples
        if: runner.os != 'Windows'
        env:
          CXX: ${{ matrix.cxx }}
        run: tests/examples

      # Git Bash has a `link` of its own, which must not hide MSVC's linker.
      - name: Build the examples with cl.exe
        if: runner.os == 'Windows'
        shell: cmd
        run: |
          del "C:\Program Files\Git\usr\bin\link.exe"
          call "C:\Program Files\Microsoft Visual Studio\2022\Enterprise\VC\Auxiliary\Build\vcvars64.bat"
          "C:\Program Files\Git\bin\bash.exe" tests/msvc
