import { Hono } from 'hono'
import { adminRoutes } from './admin/routes.ts'
import { transferRoutes } from './admin/transfer-routes.ts'
import { consoleRoutes } from './console/routes.tsx'
import { healthRoutes } from './health.ts'
import { allowBrowsers } from './http/cors.ts'
import type { AppEnv } from './http/env.ts'
import { envelope, replyWithError } from './http/envelope.ts'
import { notFound } from './http/errors.ts'
import { canonicalPath, normalise } from './http/normalise.ts'
import { withScope } from './http/scope.ts'
import { referenceRoutes } from './reference/routes.tsx'
import { resetPageRoutes } from './reset/page-routes.tsx'
import { resetRoutes } from './reset/routes.ts'
import { listRoutes } from './search/list-routes.ts'
import { lookupRoutes } from './search/lookup-routes.ts'
import { sessionRoutes } from './sessions/routes.ts'
import { signInRoutes } from './sign-in/routes.ts'
import { accountRoutes } from './users/routes.ts'

/** A request goes one way: normalise, authenticate, validate, act, present. */
export const app = new Hono<AppEnv>({ getPath: canonicalPath })

app.use(envelope, withScope, allowBrowsers)
// The import reads its larger body itself, once it has seen the admin key.
app.route('/', transferRoutes)
app.use(normalise())

app.route('/', healthRoutes)
app.route('/', signInRoutes)
app.route('/', sessionRoutes)
app.route('/', accountRoutes)
app.route('/', listRoutes)
app.route('/', lookupRoutes)
app.route('/', resetRoutes)
app.route('/', resetPageRoutes)
app.route('/', adminRoutes)
app.route('/', referenceRoutes(app.routes))
app.route('/console', consoleRoutes)

app.notFound(() => {
  throw notFound('Path')
})
app.onError(replyWithError)
