import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, relative, resolve, sep } from 'node:path'
import { parseArgs } from 'node:util'
import { Failure } from './command.ts'

/** Both `cli/` and `dist/` stand at the top of the package. */
export const packagePath = (path: string): string => resolve(import.meta.dirname, '..', path)

const CONFIG_NAMES = ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml']
const PRIVATE_FILES = ['node_modules/', '.wrangler/', '.dev.vars*', '.edge-users/']

/** The user's folder, and what the flags meant for Wrangler say about it. */
export interface Project {
  folder: string
  configPath: string
  /** The flags that every Wrangler command needs in order to find the same Worker. */
  where: string[]
  env: string | undefined
  name: string | undefined
  persistTo: string | undefined
  isHttps: boolean
  /** From `--var`. */
  vars: Record<string, string>
}

export function openProject(args: string[]): Project {
  const text = { type: 'string' } as const
  const options = {
    config: { ...text, short: 'c' },
    env: { ...text, short: 'e' },
    name: text,
    'persist-to': text,
    'local-protocol': text,
  }
  const { values } = parseArgs({ args, options, strict: false })
  const given = (flag: string): string | undefined => (typeof values[flag] === 'string' ? values[flag] : undefined)
  const configPath = resolve(given('config') ?? CONFIG_NAMES.find((name) => existsSync(name)) ?? startProject())
  if (!readFileSync(configPath, 'utf8').includes('MAIL_QUEUE')) {
    throw new Failure(`${configPath} belongs to another Worker. Run edge-users in a folder of its own.`)
  }
  const env = given('env')
  // Wrangler takes any number of NAME:VALUE after one --var.
  const vars = args.map((arg) => /^(?:--var=)?([A-Z_]+):(.*)$/s.exec(arg)).filter((match) => match !== null)
  return {
    folder: dirname(configPath),
    configPath,
    where: ['--config', configPath, ...(env ? ['--env', env] : [])],
    env,
    name: given('name'),
    persistTo: given('persist-to'),
    isHttps: given('local-protocol') === 'https',
    vars: Object.fromEntries(vars.map((match) => match.slice(1))),
  }
}

/** Gives a folder its own `wrangler.toml`, which points at the installed package. It is the user's to edit from then on. */
function startProject(): string {
  const pathTo = (path: string): string => JSON.stringify(relative('.', packagePath(path)).replaceAll(sep, '/'))
  const config = readFileSync(packagePath('wrangler.toml'), 'utf8')
    .replace('"src/index.ts"', () => pathTo('dist/worker.js'))
    .replace('"migrations"', () => pathTo('migrations'))
    .replace('"public"', () => pathTo('public'))
  writeFileSync('wrangler.toml', config)
  const ignored = readIfThere('.gitignore').split(/\r?\n/)
  appendLines(
    '.gitignore',
    PRIVATE_FILES.filter((pattern) => !ignored.includes(pattern)),
  )
  console.error('Wrote wrangler.toml. Settings go under [vars] there.')
  return 'wrangler.toml'
}

export const readIfThere = (path: string): string => (existsSync(path) ? readFileSync(path, 'utf8') : '')

export function appendLines(path: string, lines: string[], mode?: number): void {
  if (lines.length === 0) return
  const gap = /[^\n]$/.test(readIfThere(path)) ? '\n' : ''
  appendFileSync(path, `${gap}${lines.join('\n')}\n`, { mode })
}
