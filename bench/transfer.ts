import { spawn } from 'node:child_process'
import { createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { pathToFileURL } from 'node:url'
import { packagePath } from '../cli/project.ts'
import { exitCodeOf } from '../cli/wrangler.ts'
import { inThousands } from './people.ts'

export interface Transfer {
  seconds: number
  peakMegabytes: number
}

const REPORT_MEMORY = pathToFileURL(packagePath('bench/report-memory.js')).href

/** Runs the built command, and checks that it printed `lines` lines. */
export async function timeCommand(args: string[], adminKey: string, lines: number): Promise<Transfer> {
  const start = performance.now()
  const command = spawn(process.execPath, ['--import', REPORT_MEMORY, packagePath('bin/edge-users.js'), ...args], {
    env: { ...process.env, ADMIN_KEY: adminKey },
    stdio: ['ignore', 'pipe', 'inherit', 'pipe'],
  })
  let [printed, kilobytes] = [0, 0]
  command.stdout?.on('data', (chunk: Buffer) => {
    printed += chunk.toString('latin1').split('\n').length - 1
  })
  command.stdio[3]?.on('data', (chunk: Buffer) => {
    kilobytes = Number(chunk)
  })
  const code = await exitCodeOf(command)
  if (code !== 0 || printed !== lines) throw new Error(`${args[0]} ended with ${code}, after ${printed} lines`)
  return { seconds: (performance.now() - start) / 1000, peakMegabytes: (kilobytes * 1024) / 1e6 }
}

/** Each user has the same hash, so that the database is as large as a real one. */
export function writeUsers(path: string, count: number, password_hash: string): Promise<void> {
  const lines = inThousands(count).map((people) =>
    people.map((user) => `${JSON.stringify({ ...user, password_hash })}\n`).join(''),
  )
  return pipeline(lines, createWriteStream(path))
}
