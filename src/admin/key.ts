import type { MiddlewareHandler } from 'hono'
import { timingSafeEqual } from 'hono/utils/buffer'
import { guard } from '../http/contract.ts'
import type { AppEnv } from '../http/env.ts'
import { forbidden, unauthorized } from '../http/errors.ts'
import { countGuess } from '../passwords/attempts.ts'
import type { Scope } from '../scope.ts'

export const ADMIN_HEADER = 'CB-Administration-API-Key'

export function adminKeyOf({ settings }: Scope): string {
  if (!settings.ADMIN_KEY) throw forbidden('Administration is off until the ADMIN_KEY secret is set')
  return settings.ADMIN_KEY
}

/** Wrong keys are counted for each address alone, so that strangers cannot lock the operator out. */
export async function checkAdminKey(scope: Scope, given: string | undefined): Promise<void> {
  const key = adminKeyOf(scope)
  if (!given) throw unauthorized()
  const isRight = await timingSafeEqual(given, key)
  await countGuess(scope, `admin ${scope.address}`, !isRight)
  if (!isRight) throw unauthorized()
}

export const withAdminKey = guard<MiddlewareHandler<AppEnv>>('admin', async (c, next) => {
  await checkAdminKey(c.get('scope'), c.req.header(ADMIN_HEADER))
  return next()
})
