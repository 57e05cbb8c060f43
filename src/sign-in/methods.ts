import * as z from 'zod'
import { refuseFlood } from '../http/client.ts'
import { invalidFields } from '../http/errors.ts'
import { typedPassword } from '../passwords/rules.ts'
import type { Scope } from '../scope.ts'
import type { SessionWithUser } from '../sessions/store.ts'
import { NEEDS_LOGIN_OR_EMAIL } from '../users/fields.ts'
import { flag, optional, storable } from '../values/schemas.ts'
import type { Admit } from './admission.ts'
import { signInOrUp } from './auto-create.ts'
import { signInAsGuest } from './guest.ts'
import { type Credentials, signInWithPassword } from './password.ts'

// Long enough for another service's token.
const name = optional(storable(8192))

export const passwordFields = z.object({ login: name, email: name, password: typedPassword })

/** Loose, because a guest or a user who is signed up on the way brings profile fields along. */
export const sessionUserFields = passwordFields.extend({ guest: optional(flag) }).loose()

export interface SignInRequest {
  user: z.output<typeof sessionUserFields>
  /** Only `POST /session` makes users on the way. */
  mayCreate: boolean
}

function credentialsOf({ login, email, password }: z.output<typeof passwordFields>): Credentials {
  const name = login ?? email
  if (!name) throw invalidFields({ login: [NEEDS_LOGIN_OR_EMAIL] })
  return { field: login ? 'login' : 'email', name, password }
}

/** Picks the way of signing in that a request asks for. */
export async function signIn(scope: Scope, { user, mayCreate }: SignInRequest, admit: Admit): Promise<SessionWithUser> {
  await refuseFlood(scope, 'sign-in')
  if (user.guest) return signInAsGuest(scope, user, admit)
  const credentials = credentialsOf(user)
  if (!credentials.password) throw invalidFields({ password: ['is required'] })
  if (mayCreate && scope.settings.AUTO_CREATE_USERS) return signInOrUp(scope, credentials, user, admit)
  return signInWithPassword(scope, credentials, admit)
}
