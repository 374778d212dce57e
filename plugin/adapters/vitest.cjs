// The adapter for Vitest, whose main process reads and transforms the modules that each file's worker evaluates.
'use strict'

const fs = require('node:fs')
const Module = require('node:module')
const path = require('node:path')
const { pathToFileURL } = require('node:url')
const vm = require('node:vm')

/** @typedef {typeof import('./rage.cjs')} Rage */

const KNOWN_MAJORS = [3, 4, 5]
const POOLS = ['forks', 'threads']
/** The reporters that only print for people to read. */
const CONSOLE_REPORTERS = /^(Default|Basic|Verbose|Dot|Tree|Minimal|Agent|GithubActions|HangingProcess)Reporter$/
/** What both of Vitest's module runners put around a module's code. */
const [WRAPPER_START, WRAPPER_END] = [/^'use strict';async \([^)]*\)=>\{\{/, '\n}}']

/** @param {Rage} rage */
exports.start = rage => {
  const program = process.argv[1] && fs.existsSync(process.argv[1]) ? fs.realpathSync(process.argv[1]) : ''
  if (!program.endsWith('/vitest/vitest.mjs')) return
  rage.checkIn()
  const home = path.dirname(program)
  const major = parseInt(require(path.join(home, 'package.json')).version)
  if (!KNOWN_MAJORS.includes(major)) return rage.runWhole(`rage does not know Vitest ${major}`)
  const configsFound = require('./tsconfck.cjs').watchWalks(rage)
  /** @type {any} */
  const loader = Module
  const { runMain } = loader
  /** @param {unknown[]} words */
  loader.runMain = (...words) => {
    loader.runMain = runMain
    awaitInstance(home, major, vitest => adapt(rage, vitest, home, major, configsFound))
      .catch(error => rage.runWhole(`Vitest could not be adapted: ${error.message}`))
      .then(() => runMain(...words))
  }
}

/**
 * Vitest does not export its main class, but hands the instance to each reporter before it looks for test files.
 * @param {string} home
 * @param {number} major
 * @param {(vitest: any) => void} take
 */
async function awaitInstance(home, major, take) {
  /** @param {string} entry */
  const reporterIn = async entry => (await import(pathToFileURL(path.join(home, 'dist', entry)).href)).DefaultReporter
  // From Vitest 4.1 on, the entry for reporters prints a warning when it is imported.
  const reporter = (major > 3 && (await reporterIn('node.js'))) || (await reporterIn('reporters.js'))
  const base = Object.getPrototypeOf(reporter.prototype)
  const { onInit } = base
  /** @param {any} vitest */
  base.onInit = function (vitest) {
    base.onInit = onInit
    take(vitest)
    return onInit.call(this, vitest)
  }
}

/** @param {any} vitest */
function reasonToRunWhole(vitest) {
  const { config } = vitest
  if (config.coverage?.enabled || process.env.NODE_V8_COVERAGE) return 'coverage is collected'
  if (vitest.reporters.some((/** @type {any} */ it) => !CONSOLE_REPORTERS.test(it.constructor.name))) return 'a report is written'
  if (config.snapshotOptions?.updateSnapshot === 'all') return 'snapshots are updated'
  if (config.watch || config.mergeReports || process.argv[2] === 'bench' || config.inspector?.enabled) return 'it is no plain run of tests'
  for (const { config: project, vite } of vitest.projects) {
    const pool = config.poolOptions?.[project.pool] ?? {}
    const own = project.poolOptions?.[project.pool] ?? {}
    const isShared = [pool, own].some(it => it.isolate === false || it.singleFork || it.singleThread)
    if (project.browser?.enabled) return 'its files run in a browser'
    if (project.typecheck?.enabled) return 'it checks types too'
    if (!POOLS.includes(project.pool) || project.poolMatchGlobs?.length) return `rage does not know the pool ${project.pool}`
    if (project.isolate === false || isShared) return 'its files are not isolated'
    if (project.experimental?.viteModuleRunner === false) return 'its modules are loaded without Vite'
    if (!vite.environments) return 'rage does not know Vite before version 6'
  }
}

/**
 * @param {Rage} rage
 * @param {any} vitest
 * @param {string} home
 * @param {number} major
 * @param {() => string} configsFound
 */
function adapt(rage, vitest, home, major, configsFound) {
  const reason = reasonToRunWhole(vitest)
  if (reason) return rage.runWhole(reason)
  const preload = rage.workerArguments(__filename)
  for (const project of vitest.projects) {
    const { globTestFiles } = project
    project.globTestFiles = (/** @type {unknown[]} */ ...filters) => {
      const endSearch = rage.beginSearch()
      return globTestFiles.apply(project, filters).finally(endSearch)
    }
    if (major > 3) project.config.execArgv = [...project.config.execArgv, ...preload]
  }
  for (const pool of major > 3 ? [] : POOLS) {
    const options = (vitest.config.poolOptions ??= {})
    options[pool] = { ...options[pool], execArgv: [...(options[pool]?.execArgv ?? []), ...preload] }
  }

  // The sequencer gets the files after the global setup has run, and after Vitest's own `--shard` has chosen some.
  const sequencer = vitest.config.sequence.sequencer.prototype
  const { sort } = sequencer
  let isWatchingLoads = false
  /** @param {any[]} specifications */
  sequencer.sort = async function (specifications) {
    const sorted = await sort.call(this, specifications)
    const prepare = () => {
      if (!isWatchingLoads) watchLoads(rage, vitest, home)
      isWatchingLoads = true
      return configsFound()
    }
    const files = sorted.map((/** @type {any} */ it) => ({ path: it.moduleId, project: it.project.name, specification: it }))
    const selected = await rage.selectByFunction(files, prepare, module => transform(vitest, module))
    if (selected.length < files.length) vitest.config.passWithNoTests = true
    return selected.map((/** @type {any} */ file) => file.specification)
  }
  watchExitCode(rage, vitest)
  process.prependListener('exit', () => reportOutcomes(rage, vitest))
}

/**
 * Vitest sets its own exit code after the last file. An earlier one is for something else, such as a config's `onConsoleLog`.
 * @param {Rage} rage
 * @param {any} vitest
 */
function watchExitCode(rage, vitest) {
  const { report } = vitest
  /** @type {(event: string, ...words: unknown[]) => Promise<void>} */
  vitest.report = async (event, ...words) => {
    const isOfFile = event === 'onUserConsoleLog' || event === 'onTestModuleEnd'
    await report.call(vitest, event, ...words)
    if (isOfFile && process.exitCode) rage.noteStrayFailure()
  }
}

/**
 * @param {any} vitest
 * @param {import('./rage.cjs').WantedModule} module
 */
async function transform(vitest, { path: file, project: name, variant }) {
  const project = vitest.projects.find((/** @type {any} */ it) => it.name === name)
  const { code } = await (project.vitenode?.fetchModule(file, variant) ?? project.vite.environments[variant].transformRequest(file))
  // V8 finds the errors that a parser alone does not, such as a name that is declared twice.
  void new vm.Script(`'use strict';async ()=>{{${code}${WRAPPER_END}`)
  return code
}

/**
 * @param {Rage} rage
 * @param {any} vitest
 */
function reportOutcomes(rage, vitest) {
  const files = vitest.state.getFiles()
  /** @param {any} task */
  const hasFailed = task => task.result?.state === 'fail' || task.tasks?.some(hasFailed)
  // Vitest marks the tests that it cancels as skipped, and an error outside the tests may be any file's.
  const hasStrayError = vitest.state.getUnhandledErrors().length > 0
  const isInDoubt = vitest.isCancelling || vitest.config.bail > 0 || hasStrayError
  // Vitest does not wait for its last workers to end, so a failed teardown counts only if other files come after it.
  if (hasStrayError && !process.exitCode && !vitest.config.dangerouslyIgnoreUnhandledErrors) {
    rage.runWhole('a worker failed after Vitest had given its verdict')
  }
  for (const file of files) {
    const isOver = ['pass', 'skip', 'todo'].includes(file.result?.state)
    const outcome = hasFailed(file) ? 'failed' : isInDoubt ? 'passed if the runner does' : 'passed'
    if (isOver || outcome === 'failed') rage.finished({ path: file.filepath, project: file.projectName ?? '' }, outcome)
  }
}

/**
 * Tells apart the reads by which Vite and Vitest load a module. All other reads, such as a plugin's, count for every file.
 * @param {Rage} rage
 * @param {any} vitest
 * @param {string} home
 */
function watchLoads(rage, vitest, home) {
  /** The files that no plugin has loaded, and that Vite is about to read. @type {Set<unknown>} */
  const expected = new Set()
  /** The file for which a plugin is at work. Vue's plugin reads that file again, which only loads it too. */
  const inPlugin = new (require('node:async_hooks').AsyncLocalStorage)()
  const { readFileSync } = fs
  const { readFile } = fs.promises
  /** @type {(file: unknown, wrapper: Function) => file is string} */
  const isLoad = (file, wrapper) =>
    typeof file === 'string' &&
    path.isAbsolute(file) &&
    (expected.delete(file) || inPlugin.getStore() === file || rage.callerOf(wrapper).includes(`${pathToFileURL(home)}/`))
  /** @type {(file: any, options: any) => any} */
  const readSync = (file, options) => {
    try {
      if (isLoad(file, readSync)) return readFileSync(rage.asModule(file), options)
    } catch {
      // The error has to name the path as the caller gave it.
    }
    return readFileSync(file, options)
  }
  /** @type {(file: any, options: any) => Promise<any>} */
  const read = (file, options) =>
    isLoad(file, read) ? readFile(rage.asModule(file), options).catch(() => readFile(file, options)) : readFile(file, options)
  Object.assign(fs, { readFileSync: readSync })
  Object.assign(fs.promises, { readFile: read })
  Module.syncBuiltinESMExports()

  // A module that the main process evaluates, as for a server that the global setup started, counts for every file.
  let runner = vitest.runner
  while (!Object.hasOwn(runner, 'directRequest')) runner = Object.getPrototypeOf(runner)
  const { directRequest } = runner
  /** @type {(url: string, module: any, ...rest: unknown[]) => Promise<unknown>} */
  runner.directRequest = async function (url, module, ...rest) {
    await readFile(fileOf(module.file ?? module)).catch(() => {})
    return directRequest.call(this, url, module, ...rest)
  }

  // From Vitest 4 on, a worker evaluates a custom environment's modules unseen, so those count for every file too.
  process.prependListener('exit', () => {
    for (const { vite } of vitest.projects) {
      for (const file of vite.environments.__vitest__?.moduleGraph.fileToModulesMap.keys() ?? []) {
        if (!file.includes('/node_modules/') && fs.existsSync(file)) readFileSync(file)
      }
    }
  })

  /**
   * A module that a plugin fails on is never evaluated, so no worker can say which files asked for it. It counts for every file.
   * @type {(id: unknown, work: () => Promise<any>) => Promise<any>}
   */
  const runPlugins = (id, work) =>
    inPlugin.run(fileOf(id), work).catch(async (/** @type {unknown} */ error) => {
      await readFile(fileOf(id)).catch(() => {})
      throw error
    })
  const environments = vitest.projects.flatMap((/** @type {any} */ it) => Object.values(it.vite.environments))
  for (const environment of new Set(environments)) {
    const { pluginContainer: plugins, transformRequest } = environment
    const { load, transform } = plugins
    plugins.transform = (/** @type {unknown[]} */ ...words) => runPlugins(words[1], () => transform.apply(plugins, words))
    plugins.load = async (/** @type {string} */ id, /** @type {unknown[]} */ ...rest) => {
      const loaded = await runPlugins(id, () => load.call(plugins, id, ...rest))
      if ((loaded?.code ?? (typeof loaded === 'string' ? loaded : null)) === null) expected.add(id)
      return loaded
    }
    // A plugin may evaluate one module to transform another, as a macro does. That module counts for every file.
    environment.transformRequest = async (/** @type {string} */ url, /** @type {unknown[]} */ ...rest) => {
      const result = await transformRequest.call(environment, url, ...rest)
      const file = inPlugin.getStore() && (await environment.moduleGraph.getModuleByUrl(url))?.file
      if (file) await readFile(file).catch(() => {})
      return result
    }
  }
}

/**
 * A module's id without its query, such as `?raw`.
 * @param {unknown} id
 */
function fileOf(id) {
  return String(id).replace(/[?#].*/, '')
}

/**
 * Before Vitest 3.2, only a flag in the worker's state shows that a file is over.
 * @param {any} state
 * @param {() => void} listener
 */
function afterTests(state, listener) {
  if (state.onCleanup) return state.onCleanup(listener)
  /** @param {unknown} value */
  const set = value => {
    Object.defineProperty(state, 'environmentTeardownRun', { value, writable: true })
    listener()
  }
  Object.defineProperty(state, 'environmentTeardownRun', { set, configurable: true })
}

/**
 * The main process learns of a failure only by a message, so whatever could fail a file has run before the last of those.
 * That takes in what runs after the tests, such as the teardown of a fixture.
 * @param {() => void} listener
 */
function beforeEachMessage(listener) {
  const { isMainThread, MessagePort } = require('node:worker_threads')
  // Vitest has taken `process.send` for itself by now, which hands each message on to `_send`.
  /** @type {[any, string]} */
  const [sender, name] = isMainThread ? [process, '_send'] : [MessagePort.prototype, 'postMessage']
  const send = sender[name]
  sender[name] = function (/** @type {unknown[]} */ ...words) {
    listener()
    return send.apply(this, words)
  }
}

/**
 * Runs in each worker. The file is known by the time that its first module is evaluated.
 * @param {Rage} rage
 */
exports.work = rage => {
  const functions = new (require('./functions.cjs').Functions)()
  const { runInThisContext } = vm
  /** @type {{ path: string, part: ReturnType<Rage['beginFile']> } | undefined} */
  let current
  /** The modules of a custom environment come before the file. @type {string[]} */
  const loaded = []
  /** @type {(wrapped: string, options: any) => any} */
  const evaluate = (wrapped, options) => {
    const state = /** @type {any} */ (globalThis).__vitest_worker__
    const start = WRAPPER_START.exec(wrapped)?.[0]
    const id = String(options?.filename)
    if (!current && state?.filepath) {
      const part = rage.beginFile({ path: state.filepath, project: state.config.name ?? '' }, functions)
      current = { path: state.filepath, part }
      functions.watchTexts(globalThis)
      afterTests(state, () => beforeEachMessage(part.reportFunctions))
    }
    if (start && path.isAbsolute(id)) {
      loaded.push(id, fileOf(id))
      const { name, viteEnvironment, transformMode } = state?.environment ?? {}
      const variant = state?.moduleCache ? transformMode : (viteEnvironment ?? name)
      const code = wrapped.slice(start.length, -WRAPPER_END.length)
      // Code that ran before the file began, or under a second id, is not followed by function.
      const isPlain = current && !/[?#]/.test(id) && id !== current.path
      const file = fileOf(id)
      if (id === current?.path) functions.noteTestCode(code)
      if (!id.includes('/node_modules/')) functions.modules.push({ path: file, code: isPlain ? code : undefined, offset: start.length, variant })
    }
    if (current && current.path !== state.filepath) current.part.reused()
    if (loaded.length > 0) current?.part.loaded(loaded.splice(0))
    return runInThisContext(wrapped, options)
  }
  Object.assign(vm, { runInThisContext: evaluate })
}
