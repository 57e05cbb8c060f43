// Edge Users, answering with what each request cost in D1 in place of its reply.
import worker from '../../dist/worker.js'

export default {
  async fetch(request, env) {
    const cost = { trips: 0, read: 0, written: 0, databaseBytes: 0 }
    const DB = {
      prepare: (sql) => env.DB.prepare(sql),
      async batch(statements) {
        const results = await env.DB.batch(statements)
        cost.trips++
        for (const { meta } of results) {
          cost.read += meta.rows_read
          cost.written += meta.rows_written
          cost.databaseBytes = meta.size_after
        }
        return results
      },
    }
    const deferred = []
    const response = await worker.fetch(request, { ...env, DB }, { waitUntil: (work) => deferred.push(work) })
    await Promise.all(deferred)
    return Response.json(cost, { status: response.status })
  },
}
