import { Hono } from 'hono'
import * as z from 'zod'
import { contract } from '../http/contract.ts'
import type { AppEnv } from '../http/env.ts'
import { normalise } from '../http/normalise.ts'
import { flag, integer, mustBe, optional } from '../values/schemas.ts'
import { exportedJson, exportPage } from './export.ts'
import { importReport, importUsers } from './import.ts'
import { importFields } from './import-row.ts'
import { withAdminKey } from './key.ts'
import { pageJson } from './presenter.ts'

/** Moving users in and out in bulk. */
export const transferRoutes = new Hono<AppEnv>()

const MAX_IMPORT_BYTES = 4 * 1024 * 1024

transferRoutes.post(
  '/admin/users/import',
  withAdminKey,
  normalise(MAX_IMPORT_BYTES),
  contract({
    summary: 'Import up to 1,000 users',
    description: 'Keeps ids and dates. A bad row is reported and the rest go in. No existing user is changed.',
    body: z.object({ users: z.array(z.unknown(), mustBe('a list')), dry_run: optional(flag) }),
    checkedLater: { users: z.array(importFields) },
    reply: importReport,
  }),
  async (c) => {
    const { scope, input } = c.var
    return c.json(await importUsers(scope, input.users, input.dry_run ?? false))
  },
)

transferRoutes.get(
  '/admin/users/export',
  withAdminKey,
  normalise(),
  contract({
    summary: 'Export a page of users, with hashes and identities',
    query: z.object({ cursor: optional(integer(0)) }),
    reply: pageJson(exportedJson),
  }),
  async (c) => c.json(await exportPage(c.get('scope'), c.get('input').cursor ?? 0)),
)
