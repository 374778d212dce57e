// The adapter for `node --test`, which starts a process for each file. It runs only in the process that starts them.
'use strict'

const path = require('node:path')

/** @type {[RegExp, string][]} */
const REASONS_TO_RUN_WHOLE = [
  [/^--(experimental-)?test-coverage/, 'coverage is collected'],
  [/^--(experimental-)?test-isolation[= ]none/, 'its files are not isolated'],
  [/^--test-reporter[= ](?!(spec|dot|tap)$)|^--test-reporter-destination/, 'a report is written'],
  [/^--test-update-snapshots/, 'snapshots are updated'],
  [/^--(test-global-setup|test-rerun-failures|watch|experimental-(default-)?config-file)/, 'rage does not know its options'],
]

function reasonToRunWhole() {
  const words = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? '').split(/\s+/)]
  const options = words.map((word, at) => (word.includes('=') ? word : `${word} ${words[at + 1] ?? ''}`))
  const major = parseInt(process.versions.node)
  if (major < 20 || major > 26) return `rage does not know the test runner of Node ${major}`
  if (process.env.NODE_V8_COVERAGE) return 'coverage is collected'
  return REASONS_TO_RUN_WHOLE.find(([pattern]) => options.some(option => pattern.test(option)))?.[1]
}

/** @param {typeof import('./rage.cjs')} rage */
exports.start = rage => {
  if (!process.execArgv.includes('--test') || process.env.NODE_TEST_CONTEXT) return
  rage.checkIn()
  const reason = reasonToRunWhole()
  if (reason) return rage.runWhole(reason)

  // The search for test files lasts until the first one starts. The other preloaded modules run again in each child.
  const endSearch = rage.beginSearch()

  /** @type {any} */
  const children = require('node:child_process').ChildProcess.prototype
  const { spawn } = children
  /** @param {{ args: string[], envPairs: string[] }} options */
  children.spawn = function (options) {
    if (!options.envPairs.some(pair => pair.startsWith('NODE_TEST_CONTEXT='))) return spawn.call(this, options)
    endSearch()
    const file = { path: path.resolve(options.args[options.args.length - 1]), project: '' }
    if (rage.select([file]).length === 0) {
      // Node has listed the file already, and will show a tick for whatever runs in its place.
      const args = ['sh', '-c', 'printf "rage left out %s\\n" "$0"', path.relative('', file.path)]
      return spawn.call(this, { ...options, file: '/bin/sh', args })
    }

    const part = rage.beginFile(file)
    try {
      // Node hands its options on, those from `NODE_OPTIONS` too, and a test may hand them on to a child of its own.
      const args = options.args.filter(word => word !== `--require=${path.join(__dirname, 'preload.cjs')}`)
      const error = spawn.call(this, { ...options, args })
      watch(this, outcome => rage.finished(file, outcome))
      return error
    } finally {
      part.end()
    }
  }
}

/**
 * A test may fail and then exit with 0, so the events that the child prints count too. A failed `todo` prints the same.
 * @param {import('node:child_process').ChildProcess} child
 * @param {(outcome: import('./rage.cjs').Outcome) => void} finished
 */
function watch(child, finished) {
  let [tail, mayHaveFailed] = ['', false]
  child.stdout?.on('data', chunk => {
    const text = tail + chunk.toString('latin1')
    mayHaveFailed ||= /test:fail|not ok/.test(text)
    tail = text.slice(-16)
  })
  child.on('close', code => finished(code !== 0 ? 'failed' : mayHaveFailed ? 'passed if the runner does' : 'passed'))
}
