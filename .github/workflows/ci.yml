name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  npm-only:
    name: Every check, on the stand-ins
    runs-on: ubuntu-latest
    # `.ci/run` installs Debian's Chromium and Redis, as root.
    container: node:20-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          # Tests load the code of earlier releases.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: npm install --global npm@11
      - run: bash .ci/run

  jsr:
    name: The real @std, and the dnt build
    runs-on: ubuntu-latest
    container: node:20-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: npm install --global npm@11
      - run: apt-get update && apt-get install -y --no-install-recommends chromium redis-server
      - run: npm run deno -- task test --parallel
      - run: npm run deno -- task test --parallel tests/redis tests/sdks
      - run: npm run deno -- task build
      # These test `npm/` as dnt has left it.
      - run: npm run test:runtimes
      - run: npm run deno -- task test --parallel tests/package
      - run: npm run deno -- task test tests/browser
      - run: npm run deno -- task test --parallel tests/workerd
