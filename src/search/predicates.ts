import { type SQL, sql } from 'drizzle-orm'
import { listOf } from '../db/query.ts'
import { keyColumnOf } from '../users/columns.ts'
import { type Condition, FIELD_KINDS, type Field, type Order } from './query.ts'

// Field names come from FIELD_KINDS and operators from Bound, never from a request. Every value is bound.

export const allOf = (tests: SQL[]): SQL => (tests.length ? sql.join(tests, sql` and `) : sql`1`)

/** Text that spells no whole number has no value as one. */
function fieldValue(field: Field, asNumber: boolean): SQL {
  const column = `users.${keyColumnOf(field)}`
  const isText = FIELD_KINDS[field] === 'text'
  return sql.raw(
    asNumber && isText ? `case when trim(${column}, '+-0123456789') = '' then cast(${column} as integer) end` : column,
  )
}

export const sortKeyOf = (order: Order): SQL => fieldValue(order.field, order.asNumber)

/** Whether `value` passes the condition, before any negation. */
export function passes(value: SQL, condition: Condition): SQL {
  switch (condition.test) {
    case 'one of':
      // With a single value, an index gives its users in id order.
      return condition.values.length === 1
        ? sql`${value} = ${condition.values[0]}`
        : sql`${value} in ${listOf(condition.values)}`
    case 'during':
      return sql`exists (select 1 from ${listOf(condition.spans)} where ${value} between value ->> 0 and value ->> 1)`
    case 'range':
      return allOf(
        condition.bounds.map(
          ([operator, limit]) =>
            sql`${value} ${sql.raw(operator)} ${condition.asNumber ? sql`cast(${limit} as integer)` : limit}`,
        ),
      )
  }
}

/** Whether a row of `users` meets the condition. */
export function predicateOf(condition: Condition): SQL {
  const test =
    condition.field === 'user_tags'
      ? // A user has five tags at most, however many the condition lists.
        sql`exists (select 1 from user_tags own indexed by user_tags_user_id
          where own.user_id = users.id and ${passes(sql`own.tag_key`, condition)})`
      : passes(fieldValue(condition.field, condition.test === 'range' && condition.asNumber), condition)
  return condition.test !== 'range' && condition.negated ? sql`(${test}) is not 1` : test
}
