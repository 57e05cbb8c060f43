import * as z from 'zod'
import { MAX_PASSWORD_LENGTH, type Settings } from '../settings.ts'
import { numberAsText } from '../values/json.ts'
import { mustBe } from '../values/schemas.ts'
import { characterCount } from '../values/text.ts'

/** A password as typed: never trimmed. Empty counts as left out. */
export const typedPassword = z
  .preprocess(
    (value) => (value === '' || value === null ? undefined : numberAsText(value)),
    z.string(mustBe('text')).meta({ format: 'password' }).optional(),
  )
  .optional()

/** Why a password cannot be set, if it cannot. Sign-in never asks, so older passwords keep working. */
export function passwordFault(password: string | undefined, settings: Settings): string | undefined {
  if (!password) return 'is required'
  if (!password.isWellFormed()) return 'has a broken Unicode character'
  const length = characterCount(password.normalize('NFC'))
  const shortest = settings.PASSWORD_MIN_LENGTH
  if (length < shortest) return `is too short (minimum is ${shortest} characters)`
  return length > MAX_PASSWORD_LENGTH ? `is too long (maximum is ${MAX_PASSWORD_LENGTH} characters)` : undefined
}
