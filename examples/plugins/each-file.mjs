// A plugin that adds a test runner: `each-file A B`, which starts `node A` and then `node B`.
import { readFileSync } from 'node:fs'

const testAdapter = readFileSync(new URL('each-file-adapter.cjs', import.meta.url), 'utf8')
console.log(JSON.stringify({ version: 1, id: 'each-file', tools: ['each-file'], testAdapter }))
