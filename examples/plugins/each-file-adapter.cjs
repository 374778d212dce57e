// The adapter of each-file.mjs. rage loads it into each Node process of the task, before that process's own code.
const childProcess = require('node:child_process')
const path = require('node:path')

/** @param {typeof import('../../plugin/adapters/rage.cjs')} rage */
exports.start = rage => {
  if (path.basename(process.argv[1] ?? '') !== 'each-file') return
  rage.checkIn()
  const { spawnSync } = childProcess

  /** @type {(program: string, words: string[], options: object) => { status: number | null }} */
  const runFile = (program, words, options) => {
    const file = { path: path.resolve(words[0]), project: '' }
    if (rage.select([file]).length === 0) return { status: 0 }
    const part = rage.beginFile(file)
    const result = spawnSync(program, words, options)
    part.end()
    rage.finished(file, result.status === 0 ? 'passed' : 'failed')
    return result
  }
  Object.assign(childProcess, { spawnSync: runFile })
}
