#!/usr/bin/env node
// Wrangler needs a newer Node than many machines have, so on an older one this hands over to the packaged Node.
import { spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const cli = new URL('../dist/cli.js', import.meta.url)

if (Number.parseInt(process.versions.node, 10) >= 24) {
  await import(cli)
} else {
  const home = dirname(createRequire(import.meta.url).resolve('node/package.json'))
  const node = join(home, 'bin', process.platform === 'win32' ? 'node.exe' : 'node')
  if (!existsSync(node)) {
    console.error(
      'edge-users needs Node 24. Install it, or allow the install script of the package "node" and run: npm rebuild node',
    )
    process.exit(1)
  }
  const child = spawn(node, [fileURLToPath(cli), ...process.argv.slice(2)], { stdio: 'inherit' })
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal))
  child.on('exit', (code) => process.exit(code ?? 1))
}
