import { isUtf8 } from 'node:buffer'
import { createReadStream } from 'node:fs'
import { createInterface } from 'node:readline'
import { analyse } from 'chardet'
import { Failure, UsageError } from '../command.ts'
import { tell } from '../progress.ts'

const SAMPLE_BYTES = 64 * 1024
const WESTERN = 'windows-1252'
const CODE_PAGES = [
  WESTERN,
  ...[1250, 1251, 1253, 1254, 1255, 1256, 1257].map((page) => `windows-${page}`),
  'macintosh',
]
const EAST_ASIAN = ['shift_jis', 'gb18030', 'big5', 'euc-kr']

// chardet needs running text, and a user list is names. A name keeps to one language's letters, which rules out most pages.
const LATIN_ALPHABETS = [
  'àâæçèéêëîïôœùûüÿ',
  'áéíñóúüàèìòùç',
  'áàâãçéêíóôõú',
  'äöüßéå',
  'æøåéü',
  'áæðéíóöúýþ',
  'ąćęłńóśźż',
  'áäčďéěíĺľňóôŕřšťúůýž',
  'áéíóöőúüű',
  'ăâîşţ',
  'čćđšž',
  'âçğıİîöşüû',
  'ąčęėįšųūžāēģīķļņ',
  'äõöüšž',
]
const SCRIPTS = ['Cyrillic', 'Greek', 'Hebrew', 'Arabic', 'Hangul'].map((script) => String.raw`\p{sc=${script}}`)
const PLAUSIBLE_WORD = new RegExp(
  `^(${[...LATIN_ALPHABETS.map((letters) => `a-z${letters}`), ...SCRIPTS, String.raw`\p{sc=Han}ぁ-ヿ`].map((letters) => `[${letters}]+`).join('|')})$`,
  'iu',
)
const WORD = /[^\0-@[-`{-\x7f\s‘’“”–—…€°«»]+/g

/** A file's text, a piece at a time. */
export async function* readText(path: string, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true })
  for await (const bytes of createReadStream(path)) yield decoder.decode(bytes, { stream: true })
  yield decoder.decode()
}

async function isValid(path: string, encoding: string): Promise<boolean> {
  try {
    for await (const _ of readText(path, encoding));
    return true
  } catch (error) {
    if (error instanceof RangeError)
      throw new UsageError(`--encoding ${encoding} is not known. Try a name such as ${WESTERN}`)
    if (error instanceof TypeError) return false
    throw error
  }
}

/** The whole file is checked before any of it is used, so that a late stray byte cannot stop an import halfway. */
export async function encodingOf(path: string, given: string | undefined): Promise<string> {
  const start = Buffer.concat(await createReadStream(path, { end: 255 }).toArray())
  if (/^(504b0304|d0cf11e0|1f8b)/.test(start.toString('hex'))) {
    throw new Failure('This is a workbook or an archive. Save it as CSV, or unpack it, and import that.')
  }
  const marked = given ?? markedEncoding(start)
  if (await isValid(path, marked ?? 'utf-8')) return marked ?? 'utf-8'
  if (marked) throw new Failure(`The file has bytes that are not ${marked}. Name its encoding with --encoding.`)
  const guess = await guessCodePage(path)
  return encodingOf(path, guess)
}

function markedEncoding(start: Buffer): string | undefined {
  const hex = start.toString('hex')
  if (hex.startsWith('efbbbf')) return 'utf-8'
  // With no mark, the zero half of an ASCII letter gives UTF-16 away.
  if (/^(fffe|..00)/.test(hex)) return 'utf-16le'
  return /^(feff|00)/.test(hex) ? 'utf-16be' : undefined
}

/** The cells that have a byte past ASCII. */
async function sampleOf(path: string): Promise<Buffer> {
  let sample = ''
  for await (const text of createReadStream(path, 'latin1')) {
    sample += `${text
      .split(/[,;\t"\r\n]/)
      .filter((cell: string) => /[\x80-\xff]/.test(cell))
      .join('\n')}\n`
    if (sample.length > SAMPLE_BYTES) break
  }
  return Buffer.from(sample, 'latin1')
}

async function firstLineNotUtf8(path: string): Promise<number> {
  let number = 0
  for await (const line of createInterface({
    input: createReadStream(path, 'latin1'),
    crlfDelay: Number.POSITIVE_INFINITY,
  })) {
    number++
    if (!isUtf8(Buffer.from(line, 'latin1'))) break
  }
  return number
}

async function guessCodePage(path: string): Promise<string> {
  const sample = await sampleOf(path)
  const readings = [...CODE_PAGES, ...EAST_ASIAN].map((encoding) => {
    const words = (new TextDecoder(encoding).decode(sample).match(WORD) ?? []).filter((word) => /\P{ASCII}/u.test(word))
    const plausible = words.filter(isPlausible)
    return {
      encoding,
      examples: words.slice(0, 3).join(', '),
      share: words.length ? plausible.length / words.length : 1,
    }
  })
  const bestShare = Math.max(...readings.map(({ share }) => share))
  const best = readings.filter(({ share }) => share === bestShare)
  const ranking = [WESTERN, ...analyse(sample).map(({ name }) => name.toLowerCase())]
  const choice = ranking.map((name) => best.find(({ encoding }) => encoding === name)).find(Boolean) ?? best[0]
  if (!choice || bestShare < 0.8) {
    throw new Failure(
      `Line ${await firstLineNotUtf8(path)} is not UTF-8, and the file's code page is unclear. Save it as UTF-8, or pass --encoding, such as ${WESTERN}.`,
    )
  }
  tell(
    `The file is not UTF-8. Reading it as ${choice.encoding}, which gives: ${choice.examples}. If that is wrong, pass --encoding.`,
  )
  return choice.encoding
}

/** One alphabet, no capital in mid-word, and not a run of accents, which is how other scripts look when misread. */
const isPlausible = (word: string): boolean =>
  PLAUSIBLE_WORD.test(word) && !/\p{Ll}[^\P{Lu}A-Z]/u.test(word) && !/[À-ž]{4}|^[À-ž]{2,}$/.test(word)
