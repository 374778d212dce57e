// vite-tsconfig-paths has tsconfck list every folder to find the TypeScript configs. Only the configs that it finds count,
// so that a new source or test does not rerun every file.
'use strict'

const fs = require('node:fs')
const Module = require('node:module')
const path = require('node:path')

const WALKER = '/tsconfck/src/find-all.js'
/** The plugin's `configNames` can add others. Those show by being read. */
const USUAL_NAMES = ['tsconfig.json', 'jsconfig.json']
/** How often the walk waits a millisecond for other reads to end, before it counts as any other listing. */
const PATIENCE = 50

/**
 * Has tsconfck's walks count as a search. The function that this gives ends that, and gives what the walks found.
 * @param {typeof import('./rage.cjs')} rage
 */
exports.watchWalks = rage => {
  const { readdir, readFileSync } = fs
  const { readFile } = fs.promises
  /** For each JSON file that a walk saw, whether it is a config. @type {Map<unknown, boolean>} */
  const seen = new Map()
  let [isOver, waiting] = [false, 0]

  /** @type {(folder: string, options: any, done: (error: any, entries?: any[]) => void, patience: number) => void} */
  const search = (folder, options, done, patience) => {
    // A search takes in all that the process does meanwhile, so no other read may be under way.
    const isBusy = process.getActiveResourcesInfo().some(name => name.startsWith('FSReq'))
    if (isOver || (isBusy && patience === 0)) return readdir(folder, options, done)
    if (isBusy) {
      waiting++
      return void setTimeout(() => {
        waiting--
        search(folder, options, done, patience - 1)
      }, 1)
    }
    const endSearch = rage.beginSearch()
    try {
      const [error, entries] = list(folder, options)
      for (const entry of entries.filter(entry => entry.isFile() && entry.name.endsWith('.json'))) {
        const file = path.join(folder, entry.name)
        seen.set(file, seen.get(file) || USUAL_NAMES.includes(entry.name))
      }
      // This goes on to the folders below, within the same search.
      done(error, entries)
    } finally {
      endSearch()
    }
  }
  /** @type {(folder: any, options: any, done: any) => void} */
  const watched = (folder, options, done) =>
    rage.callerOf(watched).includes(WALKER) ? search(folder, options, done, PATIENCE) : readdir(folder, options, done)
  /** @type {(read: Function) => (file: unknown, ...rest: unknown[]) => unknown} */
  const noting = read => (file, ...rest) => {
    if (seen.has(file)) seen.set(file, true)
    return read(file, ...rest)
  }
  Object.assign(fs, { readdir: watched, readFileSync: noting(readFileSync) })
  Object.assign(fs.promises, { readFile: noting(readFile) })
  Module.syncBuiltinESMExports()

  return () => {
    isOver = true
    if (waiting > 0) throw new Error('a plugin is still looking for TypeScript configs')
    return [...seen.keys()].filter(file => seen.get(file)).sort().join('\n')
  }
}

/** @type {(folder: string, options: any) => [unknown, fs.Dirent[]]} */
function list(folder, options) {
  try {
    return [null, /** @type {any[]} */ (fs.readdirSync(folder, options))]
  } catch (error) {
    return [error, []]
  }
}
