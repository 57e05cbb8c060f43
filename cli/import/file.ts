import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { Failure } from '../command.ts'
import { tell } from '../progress.ts'
import { csvRows, findHeader } from './csv.ts'
import { encodingOf, readText } from './encoding.ts'
import { jsonRows, looksLikeJson } from './json.ts'
import { fieldOf, type Row } from './row.ts'

const START_CHARACTERS = 256 * 1024

/** Works out a file's encoding and format from its content. Each call of the result reads it from the top. */
export async function openFile(given: string, givenEncoding: string | undefined): Promise<() => AsyncIterable<Row>> {
  const path = await rereadable(given)
  const encoding = await encodingOf(path, givenEncoding)
  let start = ''
  for await (const piece of readText(path, encoding)) {
    start += piece
    if (start.length > START_CHARACTERS) break
  }
  if (!start.trim()) tell('The file is empty.')
  if (!start.trim() || looksLikeJson(start)) return () => jsonRows(readText(path, encoding), start)

  const header = findHeader(start)
  const unknown = header.headings.filter((heading) => heading && !fieldOf(heading))
  if (unknown.length) tell(`These columns are no user fields, and are left out: ${unknown.join(', ')}`)
  return () => csvRows(readText(path, encoding), header)
}

/** A pipe can be read only once, so it is copied to a private file first. */
async function rereadable(path: string): Promise<string> {
  const stats = path === '-' ? undefined : statSync(path, { throwIfNoEntry: false })
  if (path !== '-' && (!stats || stats.isDirectory())) throw new Failure(`There is no file ${path}`)
  if (stats?.isFile()) return path
  const folder = mkdtempSync(join(tmpdir(), 'edge-users-'))
  process.on('exit', () => rmSync(folder, { recursive: true }))
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
  const copy = join(folder, 'users')
  await pipeline(stats ? createReadStream(path) : process.stdin, createWriteStream(copy))
  return copy
}
