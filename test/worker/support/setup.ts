import { applyD1Migrations } from 'cloudflare:test'
import { env } from 'cloudflare:workers'
import { afterEach, beforeAll, beforeEach, vi } from 'vitest'
import { emptyDatabase, START } from './state.ts'

beforeAll(() => applyD1Migrations(env.DB, env.MIGRATIONS))

beforeEach(async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date(START) })
  await emptyDatabase()
})

afterEach(() => {
  vi.restoreAllMocks()
})
