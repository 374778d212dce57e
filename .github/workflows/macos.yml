name: macOS

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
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
      - name: The example
        if: ${{ !cancelled() }}
        run: cargo xtask example
      - name: The other tests
        if: ${{ !cancelled() }}
        run: cargo test --locked --no-fail-fast --workspace --exclude rage-sandbox-user
