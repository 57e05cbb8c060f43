import { LOCAL_AUTH_KEY, SECRET_SETTINGS, SETTING_NAMES, type Settings } from '../settings.ts'

const OWASP_ITERATIONS = 600_000
const SHORTEST_SAFE_KEY = 20

/** The settings in force. A secret shows only that it is set. */
export function shownSettings(settings: Settings): Record<string, unknown> {
  const shown = SETTING_NAMES.map((name) => {
    const value = settings[name] ?? null
    return [name, value !== null && SECRET_SETTINGS.includes(name) ? '(hidden)' : value]
  })
  return Object.fromEntries(shown)
}

/** Settings that are valid, but unfit for production. Each says how to mend it. */
export function settingWarnings(settings: Settings): string[] {
  const checks: [isUnfit: boolean, advice: string][] = [
    [
      (settings.AUTH_KEY ?? LOCAL_AUTH_KEY) === LOCAL_AUTH_KEY,
      'AUTH_KEY is the local default. `edge-users deploy` makes a deployment its own.',
    ],
    [
      (settings.ADMIN_KEY ?? '').length < SHORTEST_SAFE_KEY,
      `ADMIN_KEY is short enough to guess. Set a random one of ${SHORTEST_SAFE_KEY} characters or more.`,
    ],
    [
      !settings.MAIL_FROM,
      'MAIL_FROM is not set, so a real provider will refuse all mail. Set it to an address on your domain.',
    ],
    [
      settings.PASSWORD_ITERATIONS < OWASP_ITERATIONS,
      `PASSWORD_ITERATIONS is below ${OWASP_ITERATIONS}, which OWASP asks for. Remove the setting.`,
    ],
  ]
  return checks.filter(([isUnfit]) => isUnfit).map(([, advice]) => advice)
}
