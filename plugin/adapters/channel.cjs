// How an adapter talks to rage: questions that wait for an answer, and marks that show in the trace.
'use strict'

const path = require('node:path')
const { threadId } = require('node:worker_threads')
// A test may spy on these functions, so they are taken before any test runs.
const { chmodSync, closeSync, constants, existsSync, openSync, readFileSync, writeFileSync, writeSync } = require('node:fs')
const { parse, stringify } = JSON

let lastNumber = 0

/** A name that no other process or thread of the task makes. */
function newName() {
  return `${process.pid}-${threadId}-${Math.round(process.uptime() * 1e6)}-${++lastNumber}`
}

/**
 * A path in the folder that rage has made for this run. Nothing in that folder is an input or an output.
 * @param {string[]} names
 */
function inFolder(...names) {
  return path.join(__dirname, ...names)
}

/**
 * Sends rage a message, and waits for the answer. Gives undefined if rage is no longer listening.
 * @param {object} message
 * @returns {any}
 */
function ask(message) {
  const name = newName()
  const [question, answer] = [inFolder('questions', name), inFolder('answers', name)]
  try {
    writeFileSync(question, stringify(message))
    const bell = openSync(inFolder('bell'), constants.O_WRONLY | constants.O_NONBLOCK)
    writeSync(bell, `${name}\n`)
    closeSync(bell)
    const nothing = new Int32Array(new SharedArrayBuffer(4))
    // rage removes the question once the answer is written.
    while (existsSync(question)) Atomics.wait(nothing, 0, 0, 0.5)
    return parse(readFileSync(answer, 'utf8'))
  } catch {
    return undefined
  }
}

/**
 * Says whose work this process does from now on: "runner", "search", or the name of a test file's report.
 *
 * The call has to change a file, as the eBPF tracer otherwise leaves out the reads that repeat earlier ones.
 * @param {string} part
 */
function mark(part) {
  try {
    chmodSync(`${__dirname}/parts/${part}`, 0o600)
  } catch {
    // A library such as mock-fs has replaced the file system, so the process reads no real file either.
  }
}

/**
 * Starts the report of one test file, to which `add` appends lines of JSON.
 * @returns {{ name: string, add(lines: object[]): void, close(): void }}
 */
function startReport() {
  const name = newName()
  const file = openSync(inFolder('parts', name), 'a')
  /** @param {object[]} lines */
  const add = lines => void writeSync(file, lines.map(line => `${stringify(line)}\n`).join(''))
  return { name, add, close: () => closeSync(file) }
}

/**
 * Keeps a text for rage to read, and gives its name. Equal texts are kept once.
 * @param {string} text
 */
function keepText(text) {
  const name = require('node:crypto').createHash('sha256').update(text).digest('hex')
  if (!existsSync(inFolder('texts', name))) writeFileSync(inFolder('texts', name), text)
  return name
}

module.exports = { ask, inFolder, keepText, mark, newName, startReport }
