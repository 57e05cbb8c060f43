import { formatCount } from '../cli/command.ts'
import { median } from './load.ts'
import type { Ours } from './ours.ts'

/** Requests a second in each round, by contender. */
export type Rates = Record<string, number[]>

export function printTable(title: string, [headings = [], ...rows]: string[][]): void {
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |`
  console.log(`\n${title}\n\n${[line(headings), `|${'---|'.repeat(headings.length)}`, ...rows.map(line)].join('\n')}`)
}

const round = (value: number): string => (value < 20 ? value.toFixed(1) : formatCount(Math.round(value)))

export const withSpread = (rates: number[] | undefined): string =>
  rates ? `${round(median(rates))} (${round(Math.min(...rates))}–${round(Math.max(...rates))})` : ''

export const ratio = (over: number[] | undefined, under: number[] | undefined): string =>
  over && under ? `${(median(over) / median(under)).toFixed(2)}x` : ''

export async function printCosts(sizes: Ours[]): Promise<void> {
  const transfers = [['Users', 'Import', 'Export', 'Bytes a user']]
  for (const { count, imported, exported, costs } of sizes) {
    const byJob = await costs()
    printTable(`D1's work for one request at ${formatCount(count)} users`, [
      ['Job', 'Trips', 'Rows read', 'Rows written'],
      ...Object.entries(byJob).map(([job, { trips, read, written }]) => [
        job,
        ...[trips, read, written].map(formatCount),
      ]),
    ])
    transfers.push([
      formatCount(count),
      ...[imported, exported].map(({ seconds, peakMegabytes }) => `${round(seconds)} s, ${round(peakMegabytes)} MB`),
      round((byJob['Sign-up']?.databaseBytes ?? 0) / count),
    ])
  }
  printTable("The command's time and peak memory, and the database's size", transfers)
}
