import * as z from 'zod'
import { anyReply, type Call, sendOnce, type Target } from './load.ts'
import type { Job } from './ours.ts'
import { inThousands, type Person, prefixesAmong, someoneAmong } from './people.ts'
import { type Runtime, startRuntime } from './runtime.ts'

export const startBetterAuth = (folder: string): Promise<Runtime> =>
  startRuntime(folder, { rival: 'bench/workers/better-auth.js' }, { compatibilityFlags: ['nodejs_compat'] })

/** The same users in better-auth's own schema, read by an admin, since only an admin may read others there. */
export async function prepareBetterAuth(
  { miniflare, originOf }: Runtime,
  count: number,
): Promise<Partial<Record<Job, Target>>> {
  const origin = await originOf('rival')
  await sendOnce(origin, {}, { path: '/migrate', expected: [] }, anyReply)
  const admin = { name: 'Operator', email: 'operator@example.com', password: 'a password' }
  const signUp = { path: '/api/auth/sign-up/email', body: admin, expected: [] }
  const { token } = await sendOnce(origin, { origin }, signUp, z.object({ token: z.string() }))

  const database = await miniflare.getD1Database('DB')
  await database.prepare("update user set role = 'admin'").run()
  const insert = database.prepare(`insert into user (id, name, email, emailVerified, createdAt, updatedAt, role, banned)
    select value ->> 'id', value ->> 'full_name', value ->> 'email', 0, value ->> 'created_at', value ->> 'created_at', 'user', 0
    from json_each(?)`)
  for (const people of inThousands(count)) await insert.bind(JSON.stringify(people)).run()

  const someone = (n: number): Person => someoneAmong(count, n)
  const target = (call: (n: number) => Call): Target => ({
    origin,
    headers: { authorization: `Bearer ${token}` },
    call,
  })
  const startingWith = (field: 'name' | 'email'): Target => {
    const prefixes = prefixesAmong(count, field)
    return target((n) => {
      const { prefix, total } = prefixes(n)
      return {
        path: `/api/auth/admin/list-users?searchField=${field}&searchOperator=starts_with&searchValue=${prefix}&limit=5`,
        expected: [`"total":${total},`, `"${field}":"${prefix}`],
      }
    })
  }
  return {
    'Read by id': target((n) => ({
      path: `/api/auth/admin/get-user?id=${someone(n).id}`,
      expected: [someone(n).email],
    })),
    'Session check': target(() => ({ path: '/api/auth/get-session', expected: [admin.email] })),
    'Prefix, 1 in 10,000 matches': startingWith('email'),
    'Prefix, 1 in 100 matches': startingWith('name'),
  }
}
