// The adapter for Jest, which runs many files in one process, each with modules of its own.
//
// What that process remembers from file to file counts for every file: the modules that Node itself loads, how imports
// resolve, and what a transformer reads.
'use strict'

const fs = require('node:fs')
const Module = require('node:module')
const path = require('node:path')

/** @typedef {typeof import('./rage.cjs')} Rage */

const KNOWN_MAJORS = [29, 30]
const PROGRAM = /\/(jest|jest-cli)\/bin\/jest\.js$/
/** The reporters that only print for people to read. */
const CONSOLE_REPORTERS = ['default', 'summary', 'github-actions', 'agent']
/** The transformers that look at one module at a time. Others may check types across modules. */
const SINGLE_FILE_TRANSFORMERS = /\/(babel-jest|@swc\/jest|esbuild-jest|@sucrase\/jest-plugin|next\/dist\/build\/swc)\//

/** The classes of the environments that remember nothing from file to file. @type {Set<unknown>} */
const stockEnvironments = new Set()
/** The file that this process is running. @type {{ part: ReturnType<Rage['beginFile']>, modules: string[] } | undefined} */
let current
/** Whether the files have been chosen, so that Jest reads modules only to run them or to show a failure. */
let isRunningFiles = false
let fileCount = 0

/** @param {Rage} rage */
exports.start = rage => {
  const program = process.argv[1] && fs.existsSync(process.argv[1]) ? fs.realpathSync(process.argv[1]) : ''
  if (!PROGRAM.test(program)) return
  rage.checkIn()
  const major = parseInt(require(path.join(program, '../../package.json')).version)
  if (!KNOWN_MAJORS.includes(major)) return rage.runWhole(`rage does not know Jest ${major}`)
  adaptPackages(rage)
  watchExitCode(rage)
}

/**
 * Jest sets its own exit code only as it exits. An earlier one is for something else, such as a log after a test has ended.
 * @param {Rage} rage
 */
function watchExitCode(rage) {
  const { exit } = process
  const look = () => {
    process.off('exit', look)
    if (process.exitCode) rage.noteStrayFailure()
  }
  process.prependListener('exit', look)
  process.exit = code => {
    look()
    return exit.call(process, code ?? process.exitCode)
  }
}

/** @param {Rage} rage */
exports.work = rage => {
  isRunningFiles = true
  adaptPackages(rage)
}

/**
 * Changes each of Jest's packages as Node loads it.
 * @param {Rage} rage
 */
function adaptPackages(rage) {
  /** @type {[RegExp, (rage: Rage, loaded: any) => void][]} */
  const adaptations = [
    [/\/graceful-fs\/graceful-fs\.js$/, adaptReads],
    [/\/jest-resolve\/build\/index\.js$/, adaptResolver],
    [/\/jest-runtime\/build\/index\.js$/, adaptRuntime],
    [/\/jest-runner\/build\/index\.js$/, adaptRunner],
    [/\/jest-environment-(node|jsdom)\/build\/index\.js$/, (_, loaded) => stockEnvironments.add(loaded.exports.default)],
  ]
  /** @type {any} */
  const modules = Module.prototype
  const { load } = modules
  /** @param {string} file */
  modules.load = function (file) {
    rage.forAllFiles(() => load.call(this, file))
    adaptations.find(([pattern]) => pattern.test(file))?.[1](rage, this)
  }
}

/**
 * Has these methods of an object count for every file.
 * @param {Rage} rage
 * @param {any} object
 * @param {string[]} names
 */
function shareMethods(rage, object, names) {
  for (const name of names.filter(name => typeof object[name] === 'function')) {
    const method = object[name]
    object[name] = function (/** @type {unknown[]} */ ...words) {
      return rage.forAllFiles(() => method.apply(this, words))
    }
  }
}

/**
 * Jest reads modules through its own graceful-fs, which the tests do not get.
 * @type {(rage: Rage, loaded: any) => void}
 */
function adaptReads(rage, { exports: graceful }) {
  const { readFileSync } = graceful
  /** @type {(file: any, options: any) => any} */
  graceful.readFileSync = (file, options) => {
    if (isRunningFiles && !rage.isBusyForAll() && typeof file === 'string' && path.isAbsolute(file)) {
      try {
        const content = readFileSync(rage.asModule(file), options)
        current?.modules.push(file)
        return content
      } catch {
        // The error has to name the path as the caller gave it.
      }
    }
    return readFileSync(file, options)
  }
}

/** @type {(rage: Rage, loaded: any) => void} */
function adaptResolver(rage, { exports: { default: resolver } }) {
  shareMethods(rage, resolver, ['findNodeModule', 'findNodeModuleAsync'])
}

/** @param {any} config */
function projectOf({ displayName, rootDir }) {
  return displayName?.name ?? rootDir
}

/** @type {(rage: Rage, loaded: any) => void} */
function adaptRuntime(rage, loaded) {
  const Plain = loaded.exports.default
  class Runtime extends Plain {
    /** @param {any[]} words */
    constructor(...words) {
      super(...words)
      const [config, environment, , transformer, , , file] = words
      if (isRunningFiles) beginFile(rage, this, { path: file, project: projectOf(config) }, config, environment, transformer)
    }

    /**
     * The map of the tree says which test files there are. The rest of what it says is in the key of `select`.
     * @param {unknown[]} words
     */
    static async createHasteMap(...words) {
      const map = await super.createHasteMap(...words)
      const { build } = map
      map.build = () => {
        const endSearch = rage.beginSearch()
        return build.call(map).finally(endSearch)
      }
      return map
    }
  }
  loaded.exports = Object.defineProperty({ ...loaded.exports, default: Runtime }, '__esModule', { value: true })
}

/** @type {(rage: Rage, runtime: any, file: import('./rage.cjs').TestFile, config: any, environment: any, transformer: any) => void} */
function beginFile(rage, runtime, file, config, environment, transformer) {
  const functions = rage.forAllFiles(() => new (require('./functions.cjs').Functions)())
  const number = ++fileCount
  endFile()
  // Any other environment may give the tests a helper that reads a file once, and keeps its content for later files.
  const part = rage.beginFile(file, functions, !stockEnvironments.has(environment.constructor))
  current = { part, modules: [file.path] }
  functions.watchTexts(environment.global)
  shareMethods(rage, environment, ['setup', 'teardown', 'handleTestEvent'])

  /** @param {string} module */
  const shareIfTypesAreChecked = module => {
    const entry = config.transform.find((/** @type {string[]} */ [pattern]) => new RegExp(pattern).test(module))
    if (entry && !isSingleFileTransformer(entry[1]) && module !== file.path) fs.readFileSync(module)
  }
  for (const name of ['transform', 'transformAsync']) {
    const transform = transformer[name]
    /** @type {(module: string, options: any, source: string) => any} */
    transformer[name] = (module, options, source) => {
      const result = transform.call(transformer, module, options, source)
      if (module.includes('/node_modules/')) return result
      shareIfTypesAreChecked(module)
      if (module === file.path) functions.noteTestCode(source ?? result.code ?? '')
      // An ES module is not followed by function.
      const isPlain = name === 'transform' && !options.supportsStaticESM && module !== file.path
      const offset = runtime.constructModuleWrapperStart?.().length ?? 0
      functions.modules.push({ path: module, code: isPlain ? result.code : undefined, offset, variant: JSON.stringify(options) })
      // V8 would otherwise reuse an earlier file's compiled module, and it reports a function's run only once.
      return isPlain && functions.session ? { ...result, code: `${result.code}\n// ${number}` } : result
    }
  }
  shareMethods(rage, transformer, ['transform', 'transformAsync', 'transformJson'])

  const [{ teardown }, hasPendingWork] = [environment, watchWork(environment.global)]
  environment.teardown = async () => {
    environment.teardown = teardown
    try {
      return await teardown.call(environment)
    } finally {
      // What the file has left pending goes on beside the next file, and may run any function.
      functions.needsWholeModules ||= hasPendingWork()
      part.reportFunctions()
      endFile()
    }
  }
}

/**
 * Gives a function that says whether a timer, a request or a handle that was made since is still pending.
 * @param {any} scope The tests' global scope. Jest has timers of its own, so only those that are set there count.
 */
function watchWork(scope) {
  /** Node holds on to the pending ones, and a test may check that the others are collected. @type {WeakRef<any>[]} */
  const timers = []
  /** @type {(set: Function, self: unknown, words: unknown[]) => unknown} */
  const apply = (set, self, words) => {
    const timer = Reflect.apply(set, self, words)
    // jsdom's timers are numbers, and end with their window.
    if (typeof timer === 'object') timers.push(new WeakRef(timer))
    return timer
  }
  for (const name of ['setTimeout', 'setInterval', 'setImmediate'].filter(name => scope[name])) {
    scope[name] = new Proxy(scope[name], { apply })
  }
  const resources = () => process.getActiveResourcesInfo().filter(kind => !/Timeout|Immediate|Write|Pipe|TTY|Close/.test(kind))
  /** @type {(kinds: string[], kind: string) => number} */
  const count = (kinds, kind) => kinds.filter(other => other === kind).length
  const earlier = resources()
  return () =>
    timers.some(timer => timer.deref()?._destroyed === false) ||
    resources().some((kind, _, kinds) => count(kinds, kind) > count(earlier, kind))
}

/** Jest tears a file's environment down before it tells the outcome, so a file that passes has always come here. */
function endFile() {
  current?.part.loaded(current.modules)
  current?.part.end()
  current = undefined
}

/**
 * ts-jest looks at one module at a time only with `isolatedModules`, which it works out from its config and tsconfig.json.
 * @param {string} transformer
 */
function isSingleFileTransformer(transformer) {
  if (!transformer.includes('/ts-jest/')) return SINGLE_FILE_TRANSFORMERS.test(transformer)
  /** @type {any[]} */
  const settings = require(transformer).TsJestTransformer?._cachedConfigSets ?? []
  return settings.length > 0 && settings.every(it => it.configSet.isolatedModules)
}

/** @type {(config: any, tests: any[]) => string | undefined} */
function reasonToRunWhole(config, tests) {
  const isReported = config.reporters?.some((/** @type {string[]} */ [name]) => !CONSOLE_REPORTERS.includes(name))
  const isStock = (/** @type {any} */ { context }) => context.config.runner.includes('/jest-runner/') && !context.config.runtime
  if (config.collectCoverage || process.env.NODE_V8_COVERAGE) return 'coverage is collected'
  if (isReported || config.json || config.outputFile || config.testResultsProcessor) return 'a report is written'
  if (config.updateSnapshot === 'all') return 'snapshots are updated'
  if (config.watch || config.watchAll || config.collectTests || config.detectLeaks) return 'it is no plain run of tests'
  if (config.workerThreads) return 'its files share threads'
  if (!tests.every(isStock)) return 'it has a runner of its own'
}

/**
 * The manual mocks and the packages that Jest found by name, which change what an import gives.
 * @param {any[]} tests
 */
function keyOf(tests) {
  const maps = [...new Set(tests.map(test => test.context))].map(({ config, moduleMap }) => {
    const { duplicates, map, mocks } = moduleMap.getRawModuleMap()
    const lists = [duplicates.keys(), map, mocks].map(items => [...items].map(item => JSON.stringify(item)).sort())
    return JSON.stringify([projectOf(config), ...lists])
  })
  return maps.sort().join('\n')
}

/** @type {(rage: Rage, loaded: any) => void} */
function adaptRunner(rage, loaded) {
  const runner = loaded.exports.default.prototype
  const { runTests } = runner
  /** @type {(tests: any[], watcher: any, options: { serial: boolean }) => Promise<void>} */
  runner.runTests = async function (tests, watcher, options) {
    const reason = reasonToRunWhole(this._globalConfig, tests)
    if (reason) {
      rage.runWhole(reason)
      return runTests.call(this, tests, watcher, options)
    }
    /** @param {any} test */
    const fileOf = test => ({ path: test.path, project: projectOf(test.context.config), test })
    this.on('test-file-failure', (/** @type {any[]} */ [test]) => rage.finished(fileOf(test), 'failed'))
    this.on('test-file-success', (/** @type {any[]} */ [test, result]) => rage.finished(fileOf(test), outcomeOf(result)))

    const files = tests.map(fileOf)
    /** @param {import('./rage.cjs').WantedModule} module */
    const transform = async ({ path: module, project, variant }) => {
      const { config } = files.find(file => file.project === project)?.test.context ?? {}
      const transformer = await loaded.require('@jest/transform').createScriptTransformer(config)
      const { code } = transformer.transform(module, JSON.parse(variant), fs.readFileSync(rage.asModule(module), 'utf8'))
      // V8 finds the errors that a parser alone does not, such as a name that is declared twice.
      require('node:vm').compileFunction(code)
      return code
    }
    const selected = await rage.selectByFunction(files, () => keyOf(tests), transform)
    isRunningFiles = true
    const { execArgv } = process
    // Jest's workers get this process's own arguments.
    if (!options.serial) process.execArgv = [...execArgv, ...rage.workerArguments(__filename)]
    try {
      if (selected.length > 0) await runTests.call(this, selected.map(file => file.test), watcher, options)
    } finally {
      process.execArgv = execArgv
      endFile()
    }
  }
}

/**
 * Jest fails a file that has no test, and may fail a run for a snapshot that no test uses.
 * @param {any} result
 * @returns {import('./rage.cjs').Outcome}
 */
function outcomeOf({ numFailingTests, testExecError, failureMessage, testResults, snapshot }) {
  if (numFailingTests > 0 || testExecError || failureMessage || testResults.length === 0) return 'failed'
  return snapshot.unchecked > 0 ? 'passed if the runner does' : 'passed'
}
