import { and, eq, isNotNull, sql } from 'drizzle-orm'
import { type Actor, audit } from '../audit/events.ts'
import { build, type Query } from '../db/query.ts'
import { users } from '../db/schema.ts'
import type { Account } from '../db/user-row.ts'
import { refuseFlood } from '../http/client.ts'
import { invalidFields } from '../http/errors.ts'
import { Outbox } from '../mail/outbox.ts'
import { liftBlock, userSubject, withAttempt } from '../passwords/attempts.ts'
import { verifyPassword } from '../passwords/hashing.ts'
import { killLinks } from '../passwords/links.ts'
import { passwordFault } from '../passwords/rules.ts'
import type { Scope } from '../scope.ts'
import { type Session, stillLive } from '../sessions/store.ts'
import { type Columns, columnsOf, tagKeysOf } from './columns.ts'
import { addFault, type Draft, draftOf, hasFaults, NEEDS_LOGIN_OR_EMAIL, type Profile, updateFields } from './fields.ts'
import { findAccount, foundUser, someUser, userExists } from './find.ts'
import { passwordChange, samePassword } from './password.ts'
import { replaceTags } from './tags.ts'
import { claiming, refuseFaults } from './uniqueness.ts'

const WRONG_OLD_PASSWORD = 'is incorrect'

/** One checked update, and the steps that carry it out. */
class Update {
  readonly draft: Draft<ReturnType<typeof updateFields.parse>>
  /** Only what differs from the stored profile. */
  readonly changes: Profile
  readonly outbox: Outbox

  constructor(
    private readonly scope: Scope,
    private readonly account: Account,
    private readonly actor: Actor,
    input: unknown,
  ) {
    this.draft = draftOf(updateFields, input)
    this.outbox = new Outbox(scope)
    const { password: _new, old_password: _old, ...profile } = this.draft.values
    this.changes = changesTo(account, profile)
    const { login = account.login, email = account.email } = this.changes
    if (!login && !email && !this.draft.faults.email) addFault(this.draft, 'login', NEEDS_LOGIN_OR_EMAIL)
  }

  async refuseIfFaulty(): Promise<void> {
    if (hasFaults(this.draft))
      await refuseFaults(this.scope, columnsOf(this.changes), this.draft.faults, this.account.id)
  }

  /** Writes the profile in one batch with `first`. */
  async commit(first: Query[]): Promise<Account> {
    const { scope, account, actor, changes } = this
    const columns = columnsOf(changes)
    const names = Object.keys(changes).join(', ')
    const profile = names ? [...profileChange(scope, account.id, columns, this.outbox)] : []
    const writes = [...first, ...profile, ...(names ? [audit(scope, account.id, 'updated', actor, names)] : [])]
    const outcome = findAccount(eq(users.id, account.id), scope.now)
    const updated = await claiming(scope, columns, () => scope.db.commit(writes, outcome), account.id)
    this.outbox.dispatch()
    return foundUser(updated)
  }
}

function changesTo(account: Account, profile: Profile): Profile {
  const stored: Record<string, unknown> = { ...account, tag_list: account.user_tags ?? '' }
  const differs = ([name, value]: [string, unknown]): boolean =>
    (Array.isArray(value) ? value.join(',') : value) !== stored[name]
  return Object.fromEntries(Object.entries(profile).filter(differs))
}

function* profileChange(scope: Scope, id: number, columns: Columns, outbox: Outbox): Generator<Query> {
  if (columns.email !== undefined) {
    yield outbox.notice('email_changed', id, sql`email_key is not ${columns.email_key}`)
    yield killLinks(id)
  }
  yield build
    .update(users)
    .set({ ...columns, updated_at: scope.now })
    .where(eq(users.id, id))
  if (columns.login === null || columns.email === null) {
    // A parallel update may have cleared the other one.
    const isNamed = and(eq(users.id, id), isNotNull(sql`coalesce(login, email)`))
    yield someUser(scope, isNamed, invalidFields({ login: [NEEDS_LOGIN_OR_EMAIL] }))
  }
  if (columns.user_tags !== undefined) yield* replaceTags(id, tagKeysOf(columns))
}

/** An operator's update. It needs no old password, and a new one lifts a sign-in block. */
export async function updateAsAdmin(scope: Scope, account: Account, input: unknown): Promise<Account> {
  const update = new Update(scope, account, 'admin', input)
  const { password } = update.draft.values
  if (password) addFault(update.draft, 'password', passwordFault(password, scope.settings))
  await update.refuseIfFaulty()
  if (!password) return update.commit([userExists(scope, account.id)])
  return update.commit([
    userExists(scope, account.id),
    ...(await passwordChange(scope, account, password, update.outbox)),
    liftBlock(account.id),
    audit(scope, account.id, 'password_changed', 'admin'),
  ])
}

/** A user's update of their own account. */
export async function updateAsUser(scope: Scope, account: Account, session: Session, input: unknown): Promise<Account> {
  const update = new Update(scope, account, 'user', input)
  const { password, old_password } = update.draft.values
  if (password && old_password) addFault(update.draft, 'password', passwordFault(password, scope.settings))
  await update.refuseIfFaulty()
  if (!password) return update.commit([stillLive(session)])

  await refuseFlood(scope, 'sign-in')
  return withAttempt(scope, userSubject(account.id), [], async (attempt) => {
    // With no old password, this is right only if the current one was sent again, as Flutter does.
    if (!(await verifyPassword(old_password ?? password, account.password_hash, scope.settings.PASSWORD_ITERATIONS))) {
      await attempt.fail(audit(scope, account.id, 'sign_in_failed', 'user', 'old_password'))
      addFault(update.draft, 'old_password', old_password ? WRONG_OLD_PASSWORD : 'is required to set a new password')
      addFault(update.draft, 'password', passwordFault(password, scope.settings))
      await update.refuseIfFaulty()
    }
    if (!old_password) return update.commit([stillLive(session), attempt.release])
    return update.commit([
      stillLive(session),
      samePassword(scope, account, invalidFields({ old_password: [WRONG_OLD_PASSWORD] })),
      attempt.release,
      ...(await passwordChange(scope, account, password, update.outbox, session.id)),
      audit(scope, account.id, 'password_changed', 'user'),
    ])
  })
}
