name: macOS and Windows

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  macos:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: rustup update stable && rustup target add aarch64-apple-darwin x86_64-apple-darwin
      - run: cargo build --locked --bins --examples
      - run: target/debug/rage doctor --report
      - name: Conformance
        run: cargo test --locked --package rage-sandbox-user
        env:
          RAGE_TEST_NO_SKIP: 1
          RAGE_TEST_SHELL: ${{ github.workspace }}/target/debug/examples/rage-shell
      - name: The stand-ins, beside the system's shell and tools
        if: ${{ !cancelled() }}
        run: cargo test --locked --package rage-shell && cargo test --locked --test end-to-end interposer
      - name: The example
        if: ${{ !cancelled() }}
        run: cargo xtask example
      - name: The other tests
        if: ${{ !cancelled() }}
        run: cargo test --locked --no-fail-fast --workspace --exclude rage-sandbox-user

  windows:
    runs-on: windows-2025
    timeout-minutes: 45
    env:
      RAGE: ${{ github.workspace }}\target\debug\rage.exe
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: rustup update stable
      - run: cargo build --locked --package rage
      - run: cargo test --locked --package rage-system
      - name: The suite
        if: ${{ !cancelled() }}
        run: node --test --test-timeout=300000 "tests/windows/*.test.mjs"
      - name: The example, installed with junctions
        if: ${{ !cancelled() }}
        working-directory: examples
        shell: cmd
        run: npm install --global pnpm@10 && pnpm install --frozen-lockfile && "%RAGE%" run build test
