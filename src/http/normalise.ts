import type { MiddlewareHandler } from 'hono'
import { getPath } from 'hono/utils/url'
import { readBody } from './body.ts'
import type { AppEnv, Params } from './env.ts'
import { nest, splitForm } from './form.ts'
import { enforceLimits, MAX_BODY_BYTES } from './limits.ts'

/** The path that routes see: without the `.json` that the JS SDK adds, and without a trailing slash. */
export const canonicalPath = (request: Request): string => getPath(request).replace(/(\.json)?\/?$/, '') || '/'

/** Gathers the query string and the body into one record. The body wins where both have a name. */
export async function readParams(request: Request, maxBytes: number): Promise<Params> {
  const { url } = request
  const query = url.includes('?') ? nest(splitForm(url.slice(url.indexOf('?') + 1))) : {}
  const params = request.body ? { ...query, ...nest(await readBody(request, maxBytes)) } : query
  for (const [name, value] of Object.entries(params)) enforceLimits(name, value)
  return params
}

/** After this, no route needs to know which dialect its client speaks. */
export const normalise = (maxBytes: number = MAX_BODY_BYTES): MiddlewareHandler<AppEnv> =>
  async function normalised(c, next) {
    c.set('params', await readParams(c.req.raw, maxBytes))
    return next()
  }
