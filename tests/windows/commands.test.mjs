// The commands that only read the workspace speak of paths with slashes, as on other systems.

import assert from 'node:assert/strict'
import { execSync, spawnSync } from 'node:child_process'
import test from 'node:test'

import { Repo } from './support.mjs'

function workspace() {
  const repo = new Repo().package('lib', { build: 'echo' }).package('other', { build: 'echo' })
  return repo.package('app', { build: 'echo' }, ['lib']).write('packages/lib/src/deep/a.js', '1')
}

test('filters take names, and folders with either slash', async () => {
  const repo = workspace()
  for (const [filter, cwd, expected] of [
    ['app', '.', 'app#build lib#build'],
    ['./packages/o*', '.', 'other#build'],
    ['.\\packages\\lib', '.', 'lib#build'],
    ['../other', 'packages/app', 'other#build'],
  ]) {
    const { tasks } = JSON.parse((await repo.rage(`run build --dry=json --filter=${filter}`, { cwd })).stdout)
    assert.equal(tasks.map((task) => task.id).sort().join(' '), expected)
  }
  assert.match((await repo.rage('ls')).stdout, /packages\/lib/)
  assert.match((await repo.rage('graph build')).stdout, /lib#build/)
})

const skip = spawnSync('git', ['--version']).status !== 0 && 'git is not installed'

test('--affected takes the changed package and those that need it', { skip }, async () => {
  const repo = workspace()
  execSync('git init -qb main && git add -A && git -c user.name=t -c user.email=t@example.com commit -qm all', { cwd: repo.root })
  const { stdout } = await repo.write('packages/lib/src/deep/a.js', '2').rage('run build --affected --dry=json')
  assert.deepEqual(JSON.parse(stdout).tasks.map((task) => task.id), ['lib#build', 'app#build'])
})

test('prune copies the packages that are needed, whole', async () => {
  const [repo, packages] = [workspace(), { '': { name: 'root', workspaces: ['packages/*'] } }]
  for (const name of ['app', 'lib', 'other']) {
    packages[`packages/${name}`] = { version: '1.0.0', dependencies: name === 'app' ? { lib: '*' } : {} }
    packages[`node_modules/${name}`] = { resolved: `packages/${name}`, link: true }
  }
  await repo.write('package-lock.json', { lockfileVersion: 3, packages }).rage('prune app --docker')
  assert.equal(repo.read('out/full/packages/lib/src/deep/a.js'), '1')
  assert.equal(repo.read('out/full/packages/other/package.json'), undefined)
  const kept = Object.keys(JSON.parse(repo.read('out/package-lock.json')).packages).sort()
  assert.deepEqual(kept, ['', 'node_modules/app', 'node_modules/lib', 'packages/app', 'packages/lib'])
})

test('what needs the cache says so', async () => {
  for (const line of ['watch build', 'why app#build', 'audit', 'cache check', 'trace node', 'run build --verify']) {
    assert.match((await workspace().rage(line, { code: 2 })).said, /not available on Windows/)
  }
  assert.match((await workspace().rage('run build --ui=tui')).said, /view is not available on Windows/)
})
