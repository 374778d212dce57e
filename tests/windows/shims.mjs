// Gives each link in a `.bin` folder that Linux has filled the `.cmd` shim that npm would write on Windows.
// Its arguments are that folder and npm's own.

import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'

const [, , folder, npm] = process.argv
const shim = createRequire(path.join(npm, 'package.json'))('cmd-shim')
for (const entry of fs.readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isSymbolicLink())) {
  const link = path.resolve(folder, entry.name)
  const target = fs.realpathSync(link)
  await shim(target, link)
}
