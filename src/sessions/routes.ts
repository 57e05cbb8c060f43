import { Hono } from 'hono'
import { contract, idOf } from '../http/contract.ts'
import type { AppEnv } from '../http/env.ts'
import { notFound } from '../http/errors.ts'
import { readingAsUser, withToken, withUser } from './guards.ts'
import { presentSession, sessionsReply } from './presenter.ts'
import { endSession, endSessionsOf, handOverSession, ownerOfToken, sessionBelongsTo, sessionsOf } from './store.ts'

/** Listing and ending sessions. Starting one is in `sign-in/`. */
export const sessionRoutes = new Hono<AppEnv>()

sessionRoutes.delete('/session', withToken, contract({ summary: 'End this session' }), async (c) => {
  await c.get('scope').db.all(endSession(c.get('caller').session.id))
  return c.body(null)
})

sessionRoutes.delete('/login', withToken, contract({ summary: 'Sign out, keeping the token' }), async (c) => {
  const scope = c.get('scope')
  await scope.db.all(handOverSession(scope, c.get('caller').tokenHash, null))
  return c.body(null)
})

sessionRoutes.get(
  '/session/list',
  readingAsUser,
  contract({ summary: 'List your live sessions', reply: sessionsReply }),
  async (c) => {
    const { scope, asUser } = c.var
    const [sessions] = await asUser.read(sessionsOf(ownerOfToken(asUser.tokenHash), scope.now))
    return c.json({ sessions: sessions.map((session) => presentSession(session, scope.settings.APP_ID)) })
  },
)

sessionRoutes.delete('/session/list', withUser, contract({ summary: 'End your other sessions' }), async (c) => {
  const { user, session } = c.get('caller')
  await c.get('scope').db.all(endSessionsOf(user.id, session.id))
  return c.body(null)
})

sessionRoutes.delete(
  '/session/:id{[0-9]+}',
  withUser,
  idOf('Session'),
  contract({ summary: 'End one of your sessions' }),
  async (c) => {
    const { id } = c.req.valid('param')
    await c.get('scope').db.batch([sessionBelongsTo(id, c.get('caller').user.id, notFound('Session')), endSession(id)])
    return c.body(null)
  },
)
