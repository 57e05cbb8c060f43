// Runs on the machine's own Node, before any dependency exists.
import { execSync } from 'node:child_process'
import { statSync } from 'node:fs'

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies…')
  // Standard output may be an export. The warnings are about this Node, which nothing else runs on.
  execSync('npm ci --include=dev --loglevel=error', { stdio: ['ignore', 2, 2] })
}
