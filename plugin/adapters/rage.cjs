// What rage offers to the adapter of a test runner. docs/plugins.md describes each function.
'use strict'

const { writeFileSync } = require('node:fs')
const { ask, inFolder, keepText, mark, newName, startReport } = require('./channel.cjs')

/** @typedef {{ path: string, project: string }} TestFile */
/** @typedef {{ path: string, project: string, variant: string }} WantedModule */
/** @typedef {'passed' | 'failed' | 'passed if the runner does'} Outcome */

/** The trace takes a read of a path that starts like this for the loading of a module. */
const LOADING = '/.//././'

/** Names one start of a runner, which its workers share. */
let run = newName()
/** @type {{ file: TestFile, outcome: Outcome }[]} */
const outcomes = []
const depths = { runner: 0, search: 0 }
let hasStrayFailure = false
let filesPart = 'runner'
let markedPart = 'runner'

function markCurrentPart() {
  const part = depths.search > 0 ? 'search' : depths.runner > 0 ? 'runner' : filesPart
  if (part !== markedPart) mark((markedPart = part))
}

/**
 * Starts work for this part, and gives the function that ends the work.
 * @param {'runner' | 'search'} part
 */
function begin(part) {
  let isOver = false
  depths[part]++
  markCurrentPart()
  return () => {
    if (!isOver) depths[part]--
    isOver = true
    markCurrentPart()
  }
}

/**
 * Does work whose reads count for every file. If the work gives a promise, that holds until the promise is settled.
 * @template T
 * @param {() => T} work
 * @returns {T}
 */
function forAllFiles(work) {
  const end = begin('runner')
  let isPending = false
  try {
    const result = work()
    isPending = result instanceof Promise
    if (result instanceof Promise) result.then(end, end)
    return result
  } finally {
    if (!isPending) end()
  }
}

/** Says that this process is the runner. The programs that it starts then get `NODE_OPTIONS` as the user set it. */
function checkIn() {
  const option = `--require ${JSON.stringify(inFolder('preload.cjs'))}`
  const rest = (process.env.NODE_OPTIONS ?? '').replace(`${option} `, '').replace(option, '')
  if (rest) process.env.NODE_OPTIONS = rest
  else delete process.env.NODE_OPTIONS
  const words = [process.cwd(), ...process.execArgv, ...process.argv.slice(1)]
  ask({ kind: 'start', run, words })
  // Jest sets its exit code in a listener of its own, so the outcomes are sent after all the listeners.
  /** @type {(...words: any[]) => any} */
  const emit = process.emit
  /** @type {(event: string, ...words: any[]) => any} */
  process.emit = function (event, ...words) {
    const result = emit.call(this, event, ...words)
    if (event === 'exit') sendOutcomes(Number(process.exitCode ?? words[0]) !== 0)
    return result
  }
}

/** @param {boolean} hasFailed */
function sendOutcomes(hasFailed) {
  // A failure that no file accounts for may be any file's.
  const isExplained = !hasStrayFailure && outcomes.some(it => it.outcome === 'failed')
  const known = outcomes.filter(it => !hasFailed || (isExplained && it.outcome !== 'passed if the runner does'))
  ask({ kind: 'end', run, files: known.map(it => ({ ...it.file, passed: it.outcome !== 'failed' })) })
}

/**
 * Says why every file has to run, in words that follow "as".
 * @param {string} reason
 */
function runWhole(reason) {
  ask({ kind: 'whole', reason })
}

/**
 * Those of the files that have to run. `key` is whatever else the runner's search found that a test could depend on.
 * @template {TestFile} T
 * @param {T[]} files
 * @param {string} [key]
 * @param {(WantedModule & { text: string | null })[]} [modules]
 * @returns {T[]}
 */
function select(files, key = '', modules = []) {
  const answer = ask({ kind: 'select', run, key, files: files.map(plain), modules })
  return files.filter((_, index) => !answer?.skipped[index])
}

/**
 * The same, and a file is left out too if its edited modules differ only in functions that it never ran.
 *
 * `prepare` gives the key. If it throws, the runner is not as its adapter expects, and every file runs.
 * @template {TestFile} T
 * @param {T[]} files
 * @param {() => string} prepare
 * @param {(module: WantedModule) => Promise<string>} transform
 */
async function selectByFunction(files, prepare, transform) {
  let key
  try {
    key = prepare()
  } catch (error) {
    runWhole(`the runner could not be adapted: ${error}`)
    return files
  }
  /** @type {WantedModule[]} */
  const wanted = ask({ kind: 'edited', run, key, files: files.map(plain) })?.modules ?? []
  const modules = []
  for (const module of wanted) {
    modules.push({ ...module, text: await transform(module).then(keepText).catch(() => null) })
  }
  return select(files, key, modules)
}

/** @param {TestFile} file */
function plain({ path, project }) {
  return { path, project }
}

/**
 * Says that this process now runs a test file. A thread cannot be told from its process, so its reads count for all files.
 * @param {TestFile} file
 * @param {import('./functions.cjs').Functions} [functions]
 * @param {boolean} [sharesReads] Whether the same holds for another reason.
 */
function beginFile(file, functions, sharesReads = false) {
  const isThread = sharesReads || !require('node:worker_threads').isMainThread
  const report = startReport()
  report.add([{ kind: 'begin', run, isThread, ...plain(file) }])
  if (!isThread) filesPart = report.name
  markCurrentPart()
  let hasEnded = false
  return {
    /** @param {string[]} paths */
    loaded(paths) {
      if (!hasEnded) report.add([...new Set(paths)].map(path => ({ kind: 'module', path })))
    },
    /** Says that the process has gone on to a second file, which shares the first one's modules. */
    reused() {
      if (!hasEnded) report.add([{ kind: 'reused' }])
    },
    reportFunctions() {
      const uses = functions?.report() ?? []
      if (uses.length > 0) report.add(uses.map(use => ({ kind: 'functions', ...use })))
    },
    end() {
      if (hasEnded) return
      hasEnded = true
      report.close()
      filesPart = 'runner'
      markCurrentPart()
    },
  }
}

/**
 * The arguments with which Node loads an adapter's `work` function in one of the runner's workers.
 * @param {string} adapter The path of the adapter.
 */
function workerArguments(adapter) {
  const preload = inFolder(`worker-${run}.cjs`)
  const call = `require('./rage.cjs').startWorker(__filename, ${JSON.stringify(run)}, ${JSON.stringify(adapter)})\n`
  writeFileSync(preload, call)
  return ['--require', preload]
}

/**
 * @param {string} preload
 * @param {string} runners
 * @param {string} adapter
 */
function startWorker(preload, runners, adapter) {
  run = runners
  const position = process.execArgv.indexOf(preload)
  if (position > 0) process.execArgv.splice(position - 1, 2)
  require(adapter).work(module.exports)
}

/**
 * The line of a stack trace that names the code which called `wrapper`.
 * @param {Function} wrapper
 */
function callerOf(wrapper) {
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder = { stack: '' }
  Object.assign(Error, { prepareStackTrace: undefined, stackTraceLimit: 1 })
  Error.captureStackTrace(holder, wrapper)
  const { stack } = holder
  Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  return stack
}

module.exports = {
  beginFile,
  callerOf,
  checkIn,
  forAllFiles,
  runWhole,
  select,
  selectByFunction,
  startWorker,
  workerArguments,
  /** @type {(file: TestFile, outcome: Outcome) => void} */
  finished: (file, outcome) => void outcomes.push({ file: plain(file), outcome }),
  /** Says that the run has failed in a way that no file's outcome shows. It must come before the process exits. */
  noteStrayFailure: () => void (hasStrayFailure = true),
  /** Until the function that this gives is called, what the process looks at only decides which test files there are. */
  beginSearch: () => begin('search'),
  /** @type {(path: string) => string} The same path, spelled so that a read counts only for the files that load it. */
  asModule: path => LOADING + path,
  /** Whether what the process does now counts for every file by `forAllFiles`, or is a search. */
  isBusyForAll: () => depths.runner + depths.search > 0,
}
