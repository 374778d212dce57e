#!/usr/bin/env node
// Starts the binary of this machine's platform package. A shell script would start sooner, but the shims that package
// managers write on Windows can start only Node.

const { spawn } = require('node:child_process')
const { constants } = require('node:os')

const isWindows = process.platform === 'win32'
const words = process.argv.slice(2)

/** @returns {string} */
function findBinary() {
  // Macs and Windows machines with an arm64 processor also run programs for Intel.
  for (const processor of [process.arch, 'x64']) {
    try {
      return require.resolve(`rage-runner-${process.platform}-${processor}/rage${isWindows ? '.exe' : ''}`)
    } catch {
      continue
    }
  }
  const name = `rage-runner-${process.platform}-${process.arch}`
  return fail(`the package ${name} is missing; install again, with optional dependencies`)
}

/** @param {string} message @returns {never} */
function fail(message) {
  console.error(`rage: ${message}`)
  process.exit(2)
}

const binary = findBinary()
if (!isWindows && !process.versions.bun && 'execve' in process && typeof process.execve === 'function') {
  process.execve(binary, [binary, ...words])
}
const rage = spawn(binary, words, { stdio: 'inherit' })
rage.on('error', (error) => fail(error.message))
rage.on('exit', (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code))
// On Windows the console gives Ctrl-C to rage itself, and passing it on would kill rage at once.
/** @type {NodeJS.Signals[]} */
const signals = isWindows ? ['SIGINT', 'SIGBREAK'] : ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT']
for (const signal of signals) process.on(signal, () => isWindows || rage.kill(signal))
