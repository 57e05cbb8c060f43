// Loaded into a command that is being measured: writes its peak memory, in KiB, to descriptor 3.
import { existsSync, readFileSync, writeSync } from 'node:fs'

const STATUS = '/proc/self/status'

process.on('exit', () => {
  // On Linux, maxRSS starts from that of the parent process.
  const peak = existsSync(STATUS)
    ? /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1]
    : process.resourceUsage().maxRSS
  writeSync(3, String(peak))
})
