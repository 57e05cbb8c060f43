import { betterAuth } from 'better-auth'
import { getMigrations } from 'better-auth/db/migration'
import { admin, bearer } from 'better-auth/plugins'

const optionsFor = (request, env) => ({
  database: env.DB,
  baseURL: new URL(request.url).origin,
  secret: 'a secret for the benchmark and nothing else',
  emailAndPassword: { enabled: true },
  plugins: [admin(), bearer()],
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
})

// Built once for the isolate, which is its fastest use.
let auth

export default {
  async fetch(request, env) {
    if (request.url.endsWith('/migrate')) {
      await (await getMigrations(optionsFor(request, env))).runMigrations()
      return Response.json({})
    }
    auth ??= betterAuth(optionsFor(request, env))
    return auth.handler(request)
  },
}
