import type { MiddlewareHandler } from 'hono'
import { raw } from 'hono/html'
import type { Child, FC } from 'hono/jsx'
import { secureHeaders } from 'hono/secure-headers'

/** A page runs no script, loads nothing from elsewhere, cannot be framed, and tells no one its address. */
export const pageHeaders: MiddlewareHandler = secureHeaders({
  contentSecurityPolicy: {
    defaultSrc: ["'none'"],
    styleSrc: ["'self'"],
    imgSrc: ["'self'", 'data:'],
    formAction: ["'self'"],
    baseUri: ["'none'"],
    frameAncestors: ["'none'"],
  },
  referrerPolicy: 'no-referrer',
  xFrameOptions: 'DENY',
  // This would bind the whole of the team's domain, which is theirs to decide.
  strictTransportSecurity: false,
})

export const Page: FC<{ title: string; children: Child }> = ({ title, children }) => (
  <>
    {raw('<!doctype html>')}
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="robots" content="noindex" />
        <title>{title}</title>
        <link rel="icon" href="/assets/icon.svg" />
        <link rel="stylesheet" href="/assets/vendor/pico.css" />
        <link rel="stylesheet" href="/assets/pages.css" />
      </head>
      <body>{children}</body>
    </html>
  </>
)

interface FieldProps {
  name: string
  label: string
  /** Reads on from the label, as in "is required". */
  fault?: string | undefined
  hint?: string | undefined
  value?: string | undefined
  multiline?: boolean
  [attribute: string]: unknown
}

/** A labelled input that shows its hint, or its fault in place of that. */
export const Field: FC<FieldProps> = ({ name, label, fault, hint, value, multiline, ...attributes }) => {
  const note = fault ? `${label} ${fault}` : hint
  const shared = {
    id: name,
    name,
    'aria-invalid': fault ? ('true' as const) : undefined,
    'aria-describedby': note ? `${name}-note` : undefined,
    ...attributes,
  }
  return (
    <div class="field">
      <label for={name}>{label}</label>
      {/* A browser drops a textarea's first line break. */}
      {multiline ? <textarea {...shared}>{`\n${value ?? ''}`}</textarea> : <input value={value} {...shared} />}
      {note && <small id={`${name}-note`}>{note}</small>}
    </div>
  )
}
