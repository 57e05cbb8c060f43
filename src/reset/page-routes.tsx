import { Hono } from 'hono'
import * as z from 'zod'
import { audit } from '../audit/events.ts'
import type { Account } from '../db/user-row.ts'
import { refuseFlood } from '../http/client.ts'
import type { AppEnv } from '../http/env.ts'
import { ApiError, asApiError } from '../http/errors.ts'
import { pageHeaders } from '../http/page.tsx'
import { Outbox } from '../mail/outbox.ts'
import { liftBlock } from '../passwords/attempts.ts'
import { ownsLink, RESET_PAGE } from '../passwords/links.ts'
import { passwordFault } from '../passwords/rules.ts'
import type { Scope } from '../scope.ts'
import { findAccount, someUser } from '../users/find.ts'
import { passwordChange } from '../users/password.ts'
import { sha256 } from '../values/secrets.ts'
import { DeadLink, type FormFaults, ResetDone, ResetForm, TryAgain } from './pages.tsx'

/** The page that a mailed link opens. */
export const resetPageRoutes = new Hono<AppEnv>()

const text = z.string().catch('')
const formFields = z.object({ token: text, password: text, password_confirmation: text })

const GONE = 410
const deadLink = (): ApiError => new ApiError(GONE, { base: ['This link no longer works'] })

async function ownerOf(scope: Scope, tokenHash: string): Promise<Account> {
  const [account] = await scope.db.all(findAccount(ownsLink(tokenHash, scope.now), scope.now))
  if (!account) throw deadLink()
  return account
}

async function resetPassword(scope: Scope, tokenHash: string, account: Account, password: string): Promise<void> {
  const outbox = new Outbox(scope)
  await scope.db.batch([
    // Of two submissions that race, the second finds the link gone.
    someUser(scope, ownsLink(tokenHash, scope.now), deadLink()),
    ...(await passwordChange(scope, account.id, password, outbox)),
    liftBlock(account.id),
    audit(scope, account.id, 'password_reset', 'user'),
  ])
  outbox.dispatch()
}

// Mail scanners open links, so opening one changes nothing.
resetPageRoutes.get(RESET_PAGE, pageHeaders, async (c) => {
  const { scope, params } = c.var
  const { token } = formFields.parse(params)
  const account = await ownerOf(scope, await sha256(token))
  return c.html(<ResetForm settings={scope.settings} account={account} token={token} />)
})

resetPageRoutes.post(RESET_PAGE, pageHeaders, async (c) => {
  const { scope, params } = c.var
  await refuseFlood(scope, 'reset')
  const { token, password, password_confirmation } = formFields.parse(params)
  const tokenHash = await sha256(token)
  const account = await ownerOf(scope, tokenHash)
  const faults: FormFaults = {
    password: passwordFault(password, scope.settings),
    password_confirmation: password.normalize() === password_confirmation.normalize() ? undefined : 'does not match',
  }
  if (faults.password || faults.password_confirmation) {
    return c.html(<ResetForm settings={scope.settings} account={account} token={token} faults={faults} />, 422)
  }
  await resetPassword(scope, tokenHash, account, password)
  return c.html(<ResetDone app={scope.settings.APP_NAME} />)
})

resetPageRoutes.onError((error, c) => {
  const { status, sentences } = asApiError(error)
  const app = c.get('scope').settings.APP_NAME
  return c.html(status === GONE ? <DeadLink app={app} /> : <TryAgain app={app} why={sentences.join('. ')} />, status)
})
