import * as z from 'zod'
import type { Account } from '../db/user-row.ts'
import { OutsideService } from '../http/outbound.ts'
import type { Scope } from '../scope.ts'
import { integer } from '../values/schemas.ts'

// The vendor answers 404 for a user that it does not know.
const REFUSALS = [401, 403, 404, 422]
const started = z.object({ session: z.object({ user_id: integer(0).nullable(), token: z.string() }) })

/** The vendor exports no hashes, so an imported user's first password is checked at the application they came from. */
export async function isLegacyPassword(scope: Scope, account: Account, password: string): Promise<boolean> {
  const { LEGACY_URL, LEGACY_APP_ID, LEGACY_AUTH_KEY } = scope.settings
  if (!LEGACY_URL || !password || account.imported_at === null || account.password_hash !== null) return false

  const name = account.login ? { login: account.login } : { email: account.email }
  const oldApplication = new OutsideService('The previous user service')
  const { status, body } = await oldApplication.ask(`${LEGACY_URL}/session`, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ application_id: LEGACY_APP_ID, auth_key: LEGACY_AUTH_KEY, user: { ...name, password } }),
  })
  if (REFUSALS.includes(status)) return false
  const session = started.safeParse(body).data?.session
  if (!session) throw oldApplication.failed(`unexpected ${status}`)
  const signOut = { method: 'DELETE', headers: { 'CB-Token': session.token } }
  scope.defer('end legacy session', oldApplication.ask(`${LEGACY_URL}/session`, signOut))
  // The login may have passed to someone else there since the import.
  return session.user_id === account.id
}
