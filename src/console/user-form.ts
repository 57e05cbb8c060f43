import type { Account } from '../db/user-row.ts'
import type { Params } from '../http/env.ts'
import { asApiError, type Faults } from '../http/errors.ts'

/** The form's profile fields, by the API's names. */
export const FORM_FIELDS = {
  login: 'Login',
  email: 'E-mail',
  full_name: 'Full name',
  phone: 'Phone',
  tag_list: 'Tags',
  website: 'Website',
  avatar: 'Avatar',
  timezone: 'Time zone',
  external_id: 'External id',
  external_user_id: 'External user id',
  facebook_id: 'Facebook id',
  twitter_id: 'Twitter id',
  blob_id: 'Blob id',
  custom_data: 'Custom data',
} as const

export type FormField = keyof typeof FORM_FIELDS
export type FormValues = Partial<Record<FormField, string>>

/** What a form shows: the stored or typed values, and the faults of a try that failed. */
export interface FormState {
  values: FormValues
  faults: Faults
}

const NAMES = Object.keys(FORM_FIELDS) as FormField[]

export const storedValues = (account: Account): FormValues =>
  Object.fromEntries(NAMES.map((name) => [name, String(account[name === 'tag_list' ? 'user_tags' : name] ?? '')]))

export const typedValues = (params: Params): FormValues =>
  Object.fromEntries(NAMES.flatMap((name) => (typeof params[name] === 'string' ? [[name, params[name]]] : [])))

/** A browser rewrites line breaks and NULs, so a field that differs only in those was not edited. */
export function editedValues(typed: FormValues, stored: FormValues): FormValues {
  const echoOf = (name: FormField): string =>
    (stored[name] ?? '').replace(/\r\n?|\n/g, name === 'custom_data' ? '\r\n' : '').replaceAll('\0', '\ufffd')
  return Object.fromEntries(
    NAMES.flatMap((name) => (name in typed && typed[name] !== echoOf(name) ? [[name, typed[name]]] : [])),
  )
}

/** Field faults go back onto the form. Any other error is thrown on. */
export function formFaults(error: unknown): Faults {
  const { status, errors } = asApiError(error)
  if (status !== 422 || Array.isArray(errors)) throw error
  return errors
}
