// Workspaces for the tests of rage.exe. RAGE names that program, and Node is installed as its own
// installer would, with npm beside it.

import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { createRequire } from 'node:module'
import os from 'node:os'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

/** A script that notes its process id, starts a detached child that does so too, and never ends. */
export const FAMILY = `
  const [, , name] = process.argv
  fs.writeFileSync(name + '.pid', String(process.pid))
  if (name === 'parent') child_process.spawn(process.execPath, [__filename, 'child'], { detached: true })
  setInterval(() => {}, 1000)`

export function isAlive(pid) {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}

export async function until(what, condition) {
  for (const deadline = Date.now() + 60_000; !condition(); await sleep(50)) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${what}`)
  }
}

export class Repo {
  base = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'rage-test')))
  root = path.join(this.base, 'a repo')
  env = { ...process.env, RAGE_CACHE_DIR: path.join(this.base, 'cache'), NO_COLOR: '1' }

  constructor() {
    this.write('package.json', { name: 'root', workspaces: ['packages/*'] })
  }

  path(name) {
    return path.join(this.root, name)
  }

  write(name, content) {
    fs.mkdirSync(path.dirname(this.path(name)), { recursive: true })
    fs.writeFileSync(this.path(name), typeof content === 'string' ? content : JSON.stringify(content))
    return this
  }

  read(name) {
    return fs.existsSync(this.path(name)) ? fs.readFileSync(this.path(name), 'utf8').trim() : undefined
  }

  /** A file for Node, which has `fs`, `net` and `child_process` at hand. */
  script(name, code) {
    const imports = ['fs', 'net', 'child_process'].map((module) => `const ${module} = require('${module}');`)
    return this.write(name, `#!/usr/bin/env node\n${imports.join('')}\n${code}`)
  }

  package(name, scripts, needs = []) {
    const dependencies = Object.fromEntries(needs.map((need) => [need, '*']))
    return this.write(`packages/${name}/package.json`, { name, version: '1.0.0', scripts, dependencies })
  }

  /** Installs a program in `.bin` with the shims that npm itself writes. */
  async tool(name, code) {
    this.script(`node_modules/${name}/cli.js`, code)
    const shim = createRequire(path.join(process.execPath, '../node_modules/npm/package.json'))('cmd-shim')
    await shim(this.path(`node_modules/${name}/cli.js`), this.path(`node_modules/.bin/${name}`))
  }

  /** Starts rage. `ended` gives its exit code, its standard output, and all that it said. */
  start(words, cwd = '.') {
    const child = spawn(process.env.RAGE, words, { cwd: this.path(cwd), env: this.env, stdio: ['ignore', 'pipe', 'pipe'] })
    const ran = { stdout: '', said: '' }
    child.stdout.on('data', (text) => (ran.stdout += text))
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (ran.said += text))
    return { child, ended: once(child, 'close').then(([code]) => ({ ...ran, code })) }
  }

  /** Runs rage, which must end with this code. */
  async rage(words, { code = 0, cwd } = {}) {
    const ran = await this.start(typeof words === 'string' ? words.split(' ') : words, cwd).ended
    assert.equal(ran.code, code, ran.said)
    return ran
  }

  /** The ids of the two processes of FAMILY in a package, once both run. */
  async family(name) {
    const ids = () => ['parent', 'child'].map((member) => Number(this.read(`packages/${name}/${member}.pid`)))
    await until('the processes to start', () => ids().every((id) => id > 0))
    return ids()
  }
}
