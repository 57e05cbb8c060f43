import { Hono } from 'hono'
import * as z from 'zod'
import type { UserId } from '../db/user-row.ts'
import { refuseFlood } from '../http/client.ts'
import { contract } from '../http/contract.ts'
import type { AppEnv } from '../http/env.ts'
import { sessionGone, unauthorized } from '../http/errors.ts'
import { authKeyOf } from '../http/scope.ts'
import type { Scope } from '../scope.ts'
import { EXPIRY_HEADER, withToken, withTokenInHeaderOrQuery } from '../sessions/guards.ts'
import { presentSession, sessionJson } from '../sessions/presenter.ts'
import { handOverSession, type SessionWithUser, startSession, tokenExists } from '../sessions/store.ts'
import { mintToken, publishToken, setTrust } from '../sessions/tokens.ts'
import { LOCAL_AUTH_KEY } from '../settings.ts'
import { presentUser, userJson, userReply } from '../users/presenter.ts'
import { int64, integer, optional, storable } from '../values/schemas.ts'
import { formatReadableTime } from '../values/time.ts'
import { admitTo, commitSession } from './admission.ts'
import { namesUser, passwordFields, providerFields, sessionUserFields, signIn } from './methods.ts'

/** Getting a token, making it a user's, and asking whose it is. */
export const signInRoutes = new Hono<AppEnv>()

const sessionReply = z.strictObject({ session: sessionJson.extend({ token: z.string(), user: userJson.optional() }) })

function presentOwnSession(scope: Scope, session: SessionWithUser, token: string) {
  const user = session.user ? presentUser(session.user) : undefined
  return { session: { ...presentSession(session, scope.settings.APP_ID), token, user } }
}

// Older SDKs add a `signature`. Current ones sign nothing, so it would prove nothing and is not read.
const sessionBody = z.object({
  // A wrong id of any kind is a 401, like a wrong key.
  application_id: optional(storable(255).meta({ type: ['integer', 'string'] })),
  auth_key: optional(storable(4096)),
  nonce: optional(int64),
  timestamp: optional(integer(0)),
  user: optional(sessionUserFields),
  ...providerFields.shape,
})

signInRoutes.post(
  '/session',
  contract({
    summary: 'Start a session',
    description: 'With no `user` or `provider`, the token is an application token.',
    body: sessionBody,
    example: { application_id: 1, auth_key: LOCAL_AUTH_KEY, user: { login: 'dacia', password: 'petU4or!' } },
    status: 201,
    reply: sessionReply,
  }),
  async (c) => {
    const { scope, input } = c.var
    if (Number(input.application_id) !== scope.settings.APP_ID || input.auth_key !== authKeyOf(scope)) {
      throw unauthorized()
    }
    const { token, tokenHash } = await mintToken()
    const start = (userId: UserId | null) => [startSession(scope, tokenHash, userId, input)]
    const request = { ...input, user: input.user ?? {}, maySignUp: true }
    if (!namesUser(request)) await refuseFlood(scope, 'session')
    const session = namesUser(request)
      ? await signIn(scope, request, admitTo(scope, tokenHash, start))
      : await commitSession(scope, tokenHash, start(null))
    publishToken(scope, tokenHash, session.id)
    return c.json(presentOwnSession(scope, session, token), 201, {
      [EXPIRY_HEADER]: formatReadableTime(session.expires_at),
    })
  },
)

signInRoutes.get('/session', withToken, contract({ summary: 'Get this session', reply: sessionReply }), (c) => {
  const { session, token } = c.get('caller')
  return c.json(presentOwnSession(c.get('scope'), session, token))
})

signInRoutes.get(
  '/session/verify',
  withTokenInHeaderOrQuery,
  contract({
    summary: 'Vouch for a token to another service',
    description: 'Answers 401 for anything but a live user token.',
    query: z.object({ token: optional(storable(4096)) }),
    reply: userReply,
  }),
  (c) => {
    const { user } = c.get('caller')
    if (!user) throw sessionGone()
    return c.json({ user: presentUser(user) })
  },
)

signInRoutes.post(
  '/login',
  withToken,
  contract({
    summary: 'Sign in, keeping the token',
    example: { login: 'dacia', password: 'petU4or!' },
    body: passwordFields.extend(providerFields.shape),
    reply: userReply,
  }),
  async (c) => {
    const { scope, caller, input } = c.var
    const { tokenHash } = caller
    const handOver = (userId: UserId) => [tokenExists(tokenHash), handOverSession(scope, tokenHash, userId)]
    const { login, email, password, ...provider } = input
    const request = { ...provider, user: { login, email, password }, maySignUp: false }
    const { user } = await signIn(scope, request, admitTo(scope, tokenHash, handOver))
    if (!user) throw sessionGone()
    setTrust(tokenHash, true)
    return c.json({ user: presentUser(user) })
  },
)
