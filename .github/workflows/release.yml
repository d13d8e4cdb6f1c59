name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # In Debian 12, since a Linux build runs only on a C library at least as new as its own.
  linux:
    runs-on: ubuntu-latest
    container: python:3.14-bookworm
    steps:
      - uses: actions/checkout@v7
      - run: apt-get update && xargs apt-get install -y < packaging/debian-packages.txt
      - run: make test app
      - run: .venv/bin/python -m pytest -m installed tests/installed/test_packaged.py
      - uses: actions/upload-artifact@v7
        with:
          name: linux
          path: dist/*.tar.gz
          if-no-files-found: error

  windows-build:
    runs-on: ubuntu-latest
    container: python:3.14-bookworm
    steps:
      - uses: actions/checkout@v7
      - run: make windows
        env:
          # Wine refuses a directory whose parent is another user's, as the container's home is.
          OISL_WINE_HOME: /opt/oisl-wine
      - uses: actions/upload-artifact@v7
        with:
          name: windows
          path: |
            dist/*.exe
            dist/*.zip
          if-no-files-found: error

  # What was built under Wine is installed and run on Windows itself.
  windows-test:
    needs: windows-build
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
      - uses: actions/download-artifact@v8
        with:
          name: windows
          path: dist
      - run: python -m pip install --constraint constraints.txt pip
      - run: python -m pip install --constraint constraints.txt --build-constraint constraints.txt --editable ".[app,dev]"
      - run: python -m pytest --numprocesses auto
      - run: python -m pytest -m installed tests/installed/test_packaged.py tests/installed/windows

  # This runner has Apple silicon, and so has the archive.
  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version-file: .python-version
      - run: make test app
      - run: .venv/bin/python -m pytest -m installed tests/installed/test_packaged.py
      - uses: actions/upload-artifact@v7
        with:
          name: macos
          path: dist/*.zip
          if-no-files-found: error

  publish:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [linux, windows-test, macos]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          path: archives
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" archives/* --draft --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
