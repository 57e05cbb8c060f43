import { and, eq, gt } from 'drizzle-orm'
import type { Context, MiddlewareHandler } from 'hono'
import { deleteCookie, getCookie, setCookie } from 'hono/cookie'
import { timingSafeEqual } from 'hono/utils/buffer'
import { adminKeyOf } from '../admin/key.ts'
import { build } from '../db/query.ts'
import { consoleSessions } from '../db/schema.ts'
import type { AppEnv } from '../http/env.ts'
import { forbidden } from '../http/errors.ts'
import type { Scope } from '../scope.ts'
import { hmac, randomHex, sha256, toHex } from '../values/secrets.ts'
import { HOUR } from '../values/time.ts'

export const CONSOLE = '/console'
export const SIGN_IN = `${CONSOLE}/sign-in`

const COOKIE = 'edge_users_console'
const LIFETIME = 12 * HOUR

/** What a page needs of its request. `csrf` goes into each of its forms. */
export interface Visit {
  app: string
  csrf: string
}

export type ConsoleEnv = AppEnv & { Variables: { visit: Visit } }

/** Keyed with the admin key, so that changing the key ends every console session. */
const hashOf = async (scope: Scope, token: string): Promise<string> =>
  toHex(await hmac('SHA-256', adminKeyOf(scope), token))

export async function startConsoleSession(c: Context<ConsoleEnv>): Promise<void> {
  const scope = c.get('scope')
  const token = randomHex(32)
  await scope.db.all(
    build.insert(consoleSessions).values({ token_hash: await hashOf(scope, token), expires_at: scope.now + LIFETIME }),
  )
  const secure = c.req.url.startsWith('https:')
  setCookie(c, COOKIE, token, { path: CONSOLE, httpOnly: true, sameSite: 'Strict', secure, maxAge: LIFETIME })
}

export async function endConsoleSession(c: Context<ConsoleEnv>): Promise<void> {
  const scope = c.get('scope')
  const tokenHash = await hashOf(scope, getCookie(c, COOKIE) ?? '')
  await scope.db.all(build.delete(consoleSessions).where(eq(consoleSessions.token_hash, tokenHash)))
  deleteCookie(c, COOKIE, { path: CONSOLE })
}

const FORGED = 'This form did not come from the console, or it is out of date. Reload the page and try again'

/** Covers the sign-in form too, which has no session to tie a token to. */
export const refuseForeignForms: MiddlewareHandler<ConsoleEnv> = (c, next) => {
  const site = c.req.header('Sec-Fetch-Site') ?? 'same-origin'
  if (c.req.method === 'POST' && site !== 'same-origin') throw forbidden(FORGED)
  return next()
}

export const withConsoleSession: MiddlewareHandler<ConsoleEnv> = async (c, next) => {
  const scope = c.get('scope')
  const token = getCookie(c, COOKIE) ?? ''
  const isLive = and(
    eq(consoleSessions.token_hash, await hashOf(scope, token)),
    gt(consoleSessions.expires_at, scope.now),
  )
  const [session] = token ? await scope.db.all(build.select().from(consoleSessions).where(isLive)) : []
  if (!session) return c.redirect(SIGN_IN, 303)

  const csrf = await sha256(`csrf ${token}`)
  const sent = c.get('params').csrf
  if (c.req.method === 'POST' && !(typeof sent === 'string' && (await timingSafeEqual(sent, csrf))))
    throw forbidden(FORGED)
  c.set('visit', { app: scope.settings.APP_NAME, csrf })
  return next()
}
