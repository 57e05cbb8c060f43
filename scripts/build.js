// Makes what a checkout does not hold: the browser libraries that the pages use.
import { cpSync } from 'node:fs'
import { createRequire } from 'node:module'

const { resolve } = createRequire(import.meta.url)

const VENDORED = {
  'pico.css': '@picocss/pico/css/pico.classless.min.css',
  'pico.LICENSE.txt': '@picocss/pico/LICENSE.md',
}

for (const [name, source] of Object.entries(VENDORED)) cpSync(resolve(source), `public/assets/vendor/${name}`)
