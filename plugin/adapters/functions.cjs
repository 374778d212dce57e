// Finds out from V8 which functions of a test file's modules never ran.
'use strict'

const { fileURLToPath } = require('node:url')
const { keepText } = require('./channel.cjs')

/**
 * @typedef {object} Evaluated A module as the runner has transformed it.
 * @property {string} path
 * @property {string} [code] Without this, the module counts whole.
 * @property {number} offset How many characters the runner puts before the code.
 * @property {string} variant What the adapter needs to transform the module in the same way again.
 */

/** A process starts another session only while coverage has taken less than this share of its time. */
const SHARE = 0.03
// A test may fake the clock.
const uptime = process.uptime.bind(process)
/** A session keeps the code that it has seen in memory. */
const FILES_PER_SESSION = 10
/** After this many files of a process, a session also ends with a file that is too quick for its report to pay off. */
const FEWEST_FILES = 4
/** A report pays off if it takes less than this share of its file's time. */
const SHARE_OF_FILE = 0.1
let [secondsSpent, filesLeft, filesReported] = [0, 0, 0]
/** Starting coverage walks the whole heap, so files share a session. @type {import('node:inspector').Session | undefined} */
let session

/**
 * Gives the seconds that the work took.
 * @param {() => void} work
 */
function timed(work) {
  const began = uptime()
  work()
  const seconds = uptime() - began
  secondsSpent += seconds
  return seconds
}

/**
 * The session for the next file, which otherwise counts by whole modules. A process's first files always have one.
 *
 * Coverage without counts leaves V8's optimizer on.
 */
function coverageSession() {
  timed(() => {
    if (filesLeft-- > 0) return
    try {
      session?.disconnect()
      session = undefined
      if (secondsSpent > SHARE * uptime()) return
      session = new (require('node:inspector').Session)()
      session.connect()
      session.post('Profiler.enable')
      session.post('Profiler.startPreciseCoverage', { callCount: false, detailed: false })
      filesLeft = FILES_PER_SESSION - 1
    } catch {
      // This Node was built without an inspector, so every module counts whole.
      session = undefined
    }
  })
  return session
}

class Functions {
  /** @type {Evaluated[]} */
  modules = []
  /** @type {Set<string>} */
  textsTaken = new Set()
  needsWholeModules = false
  isReported = false

  session = coverageSession()
  began = uptime()

  /**
   * Notes the text of each function that code in this global scope turns into a string.
   * @param {typeof globalThis} scope
   */
  watchTexts(scope) {
    const { apply } = Reflect
    /** @type {() => string} */
    const watched = new Proxy(scope.Function.prototype.toString, {
      apply: (toString, self) => {
        const text = apply(toString, self === watched ? toString : self, [])
        this.textsTaken.add(text)
        return text
      },
    })
    scope.Function.prototype.toString = watched
  }

  /**
   * An edit in one function moves the lines of those below it. A test that speaks of stack traces may check those lines.
   * One that uses `vm` can take a function's text unseen.
   * @param {string} code
   */
  noteTestCode(code) {
    this.needsWholeModules ||= /\.stack\b|StackTrace|[cC]all[sS]ite|['"](node:)?vm['"]/.test(code)
  }

  /**
   * For each module, where the functions that ran and those that did not end. A module that is left out counts whole.
   *
   * A further report has only the paths of the modules in which more has run since. Those count whole after all.
   */
  report() {
    /** @type {Map<string, import('node:inspector').Profiler.FunctionCoverage[][]>} */
    const scripts = new Map(this.modules.map(module => [module.path, []]))
    // A session in the same thread answers before `post` returns.
    const seconds = timed(() => {
      this.session?.post('Profiler.takePreciseCoverage', (error, taken) => {
        for (const { url, functions } of error ? [] : taken.result) scripts.get(pathOf(url))?.push(functions)
      })
    })
    if (this.isReported) return [...scripts].filter(([, all]) => all.length > 0).map(([path]) => ({ path }))
    this.isReported = true
    // Jest runs its slowest files first, so the rest are likely to be quicker still.
    if (++filesReported >= FEWEST_FILES && seconds > SHARE_OF_FILE * (uptime() - this.began)) filesLeft = 0
    const texts = [...this.textsTaken]
    const uses = (this.needsWholeModules ? [] : this.modules).map(({ path, code, offset, variant }) => {
      const all = scripts.get(path) ?? []
      // The first function is the module itself. Its run is missing if a test has taken coverage of its own.
      const isKnown = all.length > 0 && all.every(functions => functions[0].ranges[0].count > 0)
      const ranges = all.flat().map(it => it.ranges[0])
      /** @param {boolean} hasRun */
      const ends = hasRun => ranges.filter(it => it.count > 0 === hasRun).map(it => it.endOffset - offset)
      const idle = ends(false)
      if (!code || !isKnown || idle.length === 0 || texts.some(text => code.includes(text))) return { path }
      return { path, variant, text: keepText(code), ran: ends(true), idle }
    })
    const whole = new Set(uses.filter(use => !use.text).map(use => use.path))
    return uses.filter(use => !whole.has(use.path))
  }
}

/** @param {string} url */
function pathOf(url) {
  try {
    return url.startsWith('file:') ? fileURLToPath(url) : url
  } catch {
    return url
  }
}

module.exports = { Functions }
