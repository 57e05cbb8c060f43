import * as z from 'zod'
import { tryJson } from './values/json.ts'
import { baseUrl, emailAddress, flag, integer, mustBe, optional, storable, webAddress } from './values/schemas.ts'
import { splitCommas } from './values/text.ts'
import { DAY, HOUR } from './values/time.ts'

/** The auth key of a local run. Without `AUTH_KEY` it is taken on a loopback host only. */
export const LOCAL_AUTH_KEY = 'local-auth-key'
export const LONGEST_SESSION = 30 * DAY
export const MAX_PASSWORD_LENGTH = 256
export const MAX_PASSWORD_ITERATIONS = 5_000_000

const text = storable(4096)
const withDefault = <Out>(schema: z.ZodType<Out>, value: Out): z.ZodType<Out> =>
  optional(schema).transform((given) => given ?? value)

const origins = text
  .transform((list) => splitCommas(list).map((origin) => origin.replace(/\/$/, '')))
  .refine(
    (list) => list.every((origin) => /^(\*|[a-z][\w+.-]*:\/\/[^/\s*]+)$/.test(origin)),
    'must be * or origins such as https://app.example.com, split by commas',
  )

/** A JSON object of texts, given as one or as its JSON text. */
const templates = z.preprocess(
  (value) => (typeof value === 'string' ? (tryJson(value) ?? value) : value),
  z.record(z.string(), z.string(mustBe('text')), mustBe('a JSON object')),
)

const requestTemplates = templates.refine(
  (all) => Object.values(all).every((template) => !template.replaceAll('#{login}', '').includes('#{')),
  'may use #{login} only: a password is never sent on',
)

const shape = {
  APP_ID: withDefault(integer(1), 1),
  APP_NAME: withDefault(storable(100), 'Edge Users'),
  AUTH_KEY: optional(text),
  ADMIN_KEY: optional(text),
  ALLOW_LIST_USERS: withDefault(flag, true),
  ENABLE_USERS_V1: withDefault(flag, true),
  AUTO_CREATE_USERS: withDefault(flag, false),
  ALLOW_GUESTS: withDefault(flag, true),
  SESSION_IDLE_SECONDS: withDefault(integer(1, LONGEST_SESSION), 2 * HOUR),
  PASSWORD_MIN_LENGTH: withDefault(integer(1, MAX_PASSWORD_LENGTH), 8),
  PASSWORD_ITERATIONS: withDefault(integer(1, MAX_PASSWORD_ITERATIONS), 600_000),
  PUBLIC_URL: optional(baseUrl),
  CORS_ORIGINS: withDefault(origins, ['*']),
  READ_REPLICAS: withDefault(flag, false),
  AUDIT_DAYS: withDefault(integer(1, 3650), 90),

  MAIL_TRANSPORT: withDefault(z.enum(['cloudflare', 'resend'], mustBe('cloudflare or resend')), 'cloudflare'),
  MAIL_FROM: optional(emailAddress),
  RESEND_API_KEY: optional(text),
  RESEND_URL: withDefault(baseUrl, 'https://api.resend.com'),

  FIREBASE_PROJECT_ID: optional(text.transform(splitCommas)),
  FIREBASE_URL: withDefault(baseUrl, 'https://www.googleapis.com'),
  FACEBOOK_APP_ID: optional(text),
  FACEBOOK_APP_SECRET: optional(text),
  FACEBOOK_URL: withDefault(baseUrl, 'https://graph.facebook.com'),
  TWITTER_CONSUMER_KEY: optional(text),
  TWITTER_CONSUMER_SECRET: optional(text),
  TWITTER_URL: withDefault(baseUrl, 'https://api.x.com'),
  CUSTOM_PROVIDER_URL: optional(webAddress),
  CUSTOM_PROVIDER_METHOD: withDefault(z.enum(['GET', 'POST'], mustBe('GET or POST')), 'GET'),
  CUSTOM_PROVIDER_PARAMS: withDefault(requestTemplates, { token: '#{login}' }),
  CUSTOM_PROVIDER_HEADERS: withDefault(requestTemplates, {}),
  CUSTOM_PROVIDER_MAPPING: withDefault(
    templates.refine((mapping) => mapping.uid?.includes('#{'), 'must map uid, such as {"uid":"#{user.id}"}'),
    { uid: '#{user.id}' },
  ),

  LEGACY_URL: optional(baseUrl),
  LEGACY_APP_ID: optional(integer(1)),
  LEGACY_AUTH_KEY: optional(text),
}

export type Settings = z.output<z.ZodObject<typeof shape>>
type Name = keyof Settings

export const SETTING_NAMES = Object.keys(shape) as Name[]

/** Settings whose values are never shown. A custom provider's request may have a key in any part. */
export const SECRET_SETTINGS: readonly Name[] = [
  'ADMIN_KEY',
  'RESEND_API_KEY',
  'FACEBOOK_APP_SECRET',
  'TWITTER_CONSUMER_SECRET',
  'CUSTOM_PROVIDER_URL',
  'CUSTOM_PROVIDER_PARAMS',
  'CUSTOM_PROVIDER_HEADERS',
  'LEGACY_AUTH_KEY',
]

const SET_TOGETHER: Name[][] = [
  ['FACEBOOK_APP_ID', 'FACEBOOK_APP_SECRET'],
  ['TWITTER_CONSUMER_KEY', 'TWITTER_CONSUMER_SECRET'],
  ['LEGACY_URL', 'LEGACY_APP_ID', 'LEGACY_AUTH_KEY'],
]

const schema = z.object(shape).superRefine((settings, context) => {
  const demand = (name: Name, reason: string): void => {
    if (settings[name] === undefined)
      context.addIssue({ code: 'custom', path: [name], message: `is required ${reason}` })
  }
  for (const group of SET_TOGETHER) {
    const given = group.find((name) => settings[name] !== undefined)
    if (given) for (const name of group) demand(name, `with ${given}`)
  }
  if (settings.MAIL_TRANSPORT === 'resend') demand('RESEND_API_KEY', 'when MAIL_TRANSPORT is resend')
})

/** Names the wrong settings, never their values. */
export class SettingsError extends Error {}

const parsed = new WeakMap<object, Settings>()

/** The Worker's variables and secrets, checked once for each isolate. */
export function readSettings(env: object): Settings {
  const known = parsed.get(env)
  if (known) return known
  const result = schema.safeParse(env)
  if (!result.success) {
    const faults = result.error.issues.map(({ path, message }) => `Setting ${path.join('.')} ${message}`)
    throw new SettingsError(faults.join('. '))
  }
  parsed.set(env, result.data)
  return result.data
}
