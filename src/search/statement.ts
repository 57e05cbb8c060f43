import { type SQL, sql } from 'drizzle-orm'
import { compile } from '../db/query.ts'
import { selectUsers, type User } from '../db/user-row.ts'
import { EVERYONE } from '../users/tags.ts'
import { goneGuests, singleTagOf, withHits } from './plan.ts'
import { allOf, predicateOf, sortKeyOf } from './predicates.ts'
import type { Search } from './query.ts'

/** Every row carries the total. An empty page is one row with no user. */
type Row = { total: number } & (User | { id: null })

export interface Page {
  total: number
  users: User[]
}

const SELECT_USERS = sql.raw(compile(selectUsers()).text.replace(/ from "users"$/, ''))

/** The plain list and a single tag have a kept count. Anything else is counted. */
function totalOf({ conditions }: Search, now: number): SQL {
  const key = conditions.length === 0 ? EVERYONE : singleTagOf(conditions[0])
  if (key === undefined || conditions.length > 1) return sql`(select count(*) from hits)`
  return sql`coalesce((select members from totals where tag_key = ${key}), 0)
    - (select count(*) from ${goneGuests(now)} and ${allOf(conditions.map(predicateOf))})`
}

/** One statement for a page and its total. Only ids are sorted; whole rows are read for the page alone. */
export function searchStatement(search: Search, now: number): SQL<Row> {
  const { order, limit, offset } = search
  const direction = sql.raw(order.descending ? 'desc' : 'asc')
  const sorted = (key: SQL): SQL =>
    order.field === 'id' ? sql`id ${direction}` : sql`${key} ${direction}, id ${direction}`
  return sql`${withHits(search, now)}
    ${SELECT_USERS}, total from (select ${totalOf(search, now)} as total)
    left join users not indexed on id in (select id from hits order by ${sorted(sql`sort_key`)} limit ${limit} offset ${offset})
    order by ${sorted(sortKeyOf(order))}`
}

export const pageOf = (rows: Row[]): Page => ({
  total: rows[0]?.total ?? 0,
  users: rows.filter((row): row is Row & User => row.id !== null),
})
