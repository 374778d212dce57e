// A task's whole tree ends with it, and only then.

import assert from 'node:assert/strict'
import test from 'node:test'

import { FAMILY, Repo, isAlive, until } from './support.mjs'

const ended = (ids) => until('the processes to end', () => !ids.some(isAlive))

async function withFamily(config = {}) {
  const repo = new Repo().package('app', { build: 'family parent' }).write('rage.json', { tasks: { build: config } })
  await repo.tool('family', FAMILY)
  return repo
}

test('killing rage leaves no process', async () => {
  const repo = await withFamily()
  const { child } = repo.start(['run', 'build'])
  const ids = await repo.family('app')
  assert.ok(ids.every(isAlive))
  child.kill()
  await ended(ids)
})

test('a timeout leaves no process', async () => {
  const repo = await withFamily({ timeout: '10s' })
  assert.match((await repo.rage('run build', { code: 1 })).said, /timed out/)
  await ended(await repo.family('app'))
})

test('a daemon that a finished task has left lives on', async () => {
  const repo = new Repo().package('app', { build: 'node start.js' }).script('packages/app/family.js', FAMILY)
  const options = `{ detached: true, stdio: 'ignore' }`
  repo.script('packages/app/start.js', `child_process.spawn(process.execPath, ['family.js', 'parent'], ${options}).unref()`)
  await repo.rage('run build')
  const ids = await repo.family('app')
  assert.ok(ids.every(isAlive))
  for (const id of ids) process.kill(id)
})

test('a task waits until its server listens, and the server then ends', async () => {
  const repo = new Repo().package('app', { dev: 'node server.js', e2e: 'node client.js' })
  repo.write('rage.json', { tasks: { dev: { persistent: true, ready: { timeout: 60 } }, e2e: { dependsOn: ['dev'] } } })
  const listen = `const server = net.createServer((client) => client.end(String(process.pid)))
    server.listen(0, '127.0.0.1', () => fs.writeFileSync('port', String(server.address().port)))`
  repo.script('packages/app/server.js', `setTimeout(() => { ${listen} }, 1500)`)
  repo.script('packages/app/client.js', `net.connect(+fs.readFileSync('port'), '127.0.0.1').pipe(fs.createWriteStream('pid'))`)
  assert.match((await repo.rage('run e2e')).said, new RegExp(`:${repo.read('packages/app/port')}`))
  await ended([Number(repo.read('packages/app/pid'))])
})
