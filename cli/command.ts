export interface Command {
  summary: string
  help: string
  /** Gives the exit code. */
  run(args: string[]): Promise<number>
}

/** Ends a command with its message and exit code 1. */
export class Failure extends Error {}

/** The command line itself is wrong: exit code 2. */
export class UsageError extends Failure {}

export function oneOf<const Choice extends string>(flag: string, given: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((known) => known === given)
  if (!choice) throw new UsageError(`${flag} must be ${choices.join(' or ')}`)
  return choice
}

export const formatCount = (count: number): string => count.toLocaleString('en')
