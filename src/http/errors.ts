import type { ContentfulStatusCode } from 'hono/utils/http-status'
import type * as z from 'zod'
import { SchemaMissing, StorageError } from '../db/database.ts'
import { describeFault } from '../log.ts'
import { SettingsError } from '../settings.ts'

/** Messages by field. `base` holds those that belong to no field. */
export type Faults = Record<string, string[]>

/** Every refusal that a client can get. */
export class ApiError extends Error {
  constructor(
    readonly status: ContentfulStatusCode,
    readonly errors: Faults | string[],
    readonly extras: { retryAfter?: number; logged?: string } = {},
  ) {
    super(`Refused with ${status}`)
  }

  /** The messages as whole sentences, for a page. */
  get sentences(): string[] {
    return Array.isArray(this.errors) ? this.errors : sentencesOf(this.errors)
  }
}

export const sentencesOf = (faults: Faults): string[] =>
  Object.entries(faults).flatMap(([field, messages]) =>
    messages.map((message) => (field === 'base' ? message : `${field} ${message}`)),
  )

export function faultsOf(error: z.core.$ZodError): Faults {
  const faults: Faults = {}
  for (const { path, message } of error.issues) {
    const field = String(path.findLast((step) => typeof step === 'string') ?? 'base')
    faults[field] = [...new Set([...(faults[field] ?? []), message])]
  }
  return faults
}

export const unreadable = (why: string): ApiError => new ApiError(400, { base: [why] })
export const tokenRequired = (): ApiError => new ApiError(401, ['Token is required'])
export const unauthorized = (): ApiError => new ApiError(401, ['Unauthorized'])
/** The JS SDK renews its session on exactly these words. */
export const sessionGone = (): ApiError => new ApiError(401, { base: ['Required session does not exist'] })
export const forbidden = (why: string): ApiError => new ApiError(403, { base: [why] })
export const needUser = (): ApiError => forbidden('Forbidden. Need user.')
export const notFound = (what: string): ApiError => new ApiError(404, { base: [`${what} not found`] })
export const tooLarge = (why: string): ApiError => new ApiError(413, { base: [why] })
export const invalid = (why: string): ApiError => new ApiError(422, { base: [why] })
export const invalidFields = (faults: Faults): ApiError => new ApiError(422, faults)

export const tooMany = (why: string, retryAfter: number): ApiError => new ApiError(429, { base: [why] }, { retryAfter })

/** `logged` goes to the log, so it must hold no one's data. */
export const unavailable = (why: string, logged: string): ApiError =>
  new ApiError(503, { base: [why] }, { retryAfter: 5, logged })

export function asApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error
  if (error instanceof SettingsError) return unavailable(error.message, error.message)
  if (error instanceof SchemaMissing) {
    return unavailable('The database is not migrated. Run `wrangler d1 migrations apply DB`', error.message)
  }
  if (error instanceof StorageError) return unavailable('Storage is unavailable. Try again shortly', error.message)
  return new ApiError(500, { base: ['Internal error'] }, { logged: describeFault(error) })
}
