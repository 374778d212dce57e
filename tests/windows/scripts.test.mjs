// Scripts start as they do under npm and pnpm.

import assert from 'node:assert/strict'
import { execSync } from 'node:child_process'
import test from 'node:test'

import { Repo } from './support.mjs'

const WORDS = ['a b', '', 'x&echo bad>bad', '"&echo bad>bad&"', '%PATH%', '50%', 'a%20b', '%%1', '^!(a)|<b>', 'C:\\my files\\', '\\"', 'é日']
const NOTE_WORDS = `fs.writeFileSync('words', JSON.stringify(process.argv.slice(2)))`

test('tasks run in order, with their hooks, every time, and one note says so', async () => {
  const repo = new Repo()
  const note = (word) => `echo ${word}>> ..\\..\\order`
  repo.package('lib', { prebuild: note('pre'), build: `${note('lib')}&& echo printed` })
  repo.package('app', { build: note('app') }, ['lib'])
  await repo.rage('run build')
  const { said } = await repo.rage('run build')
  assert.deepEqual(repo.read('order').split(/\s+/), ['pre', 'lib', 'app', 'pre', 'lib', 'app'])
  assert.equal(said.split('not cached on Windows').length, 2, said)
  assert.match(said, /WSL/)
  assert.match((await repo.rage('logs lib#build')).said, /printed/)
})

test('a failing task fails the run, and skips those that need it', async () => {
  const repo = new Repo()
  await repo.tool('fail', 'console.error("the cause"); process.exit(256)')
  repo.package('lib', { build: 'node -e process.exit(256)' }).package('app', { build: 'echo ran> out' }, ['lib'])
  assert.match((await repo.rage('run build', { code: 1 })).said, /exit code 256/)
  assert.equal(repo.read('packages/app/out'), undefined)
  assert.match((await repo.package('lib', { build: 'fail' }).rage('run build', { code: 1 })).said, /the cause/)
  await repo.package('lib', { build: 'no-such-program' }).rage('run build', { code: 1 })
  await repo.rage('exec -- node -e process.exit(256)', { code: 1 })
  await repo.rage('exec -- node -e process.exit(7)', { code: 7 })
})

for (const script of ['node note.js', 'shim']) {
  test(`arguments reach \`${script}\` as text`, async () => {
    const repo = new Repo().script('packages/app/note.js', NOTE_WORDS).package('app', { build: script })
    await repo.tool('shim', NOTE_WORDS)
    await repo.rage(['run', 'build', '--', ...WORDS])
    assert.deepEqual(JSON.parse(repo.read('packages/app/words')), WORDS)
    assert.equal(repo.read('packages/app/bad'), undefined)
    assert.match((await repo.rage(['run', 'build', '--', 'a\nb'], { code: 2 })).said, /line break/)
  })
}

test('a script gets the variables that npm gives it, also with a strict list', async () => {
  const names = 'INIT_CWD npm_package_json npm_lifecycle_event npm_execpath NODE HOME SystemRoot ComSpec PATHEXT Wanted'.split(' ')
  const repo = new Repo().package('app', { build: 'node note.js' })
  repo.script('packages/app/note.js', `fs.writeFileSync('seen', ${JSON.stringify(names)}.map((it) => process.env[it]).join('\\n'))`)
  repo.write('rage.json', { tasks: { build: { env: ['WANTED'] } } }).env.Wanted = 'yes'
  execSync('npm run build', { cwd: repo.path('packages/app'), env: repo.env, stdio: 'pipe' })
  const byNpm = repo.read('packages/app/seen')
  await repo.write('packages/app/seen', '').rage('run build', { cwd: 'packages/app' })
  assert.equal(repo.read('packages/app/seen').toLowerCase(), byNpm.toLowerCase())
})

test('with a setting that rage does not know, the manager starts the script', async () => {
  const repo = new Repo().script('packages/app/note.js', NOTE_WORDS).package('app', { build: 'node note.js' })
  const { said } = await repo.write('.npmrc', 'novel-setting=1').rage(['run', 'build', '--', 'a b'])
  assert.match(said, /npm starts each script/)
  assert.equal(repo.read('packages/app/words'), '["a b"]')
})
