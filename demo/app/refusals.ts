// Turns mutguard's errors, which speak to programmers, into words for the person at the screen.
import { BorrowError, ConflictError, type Issue, MutGuardError, StorageError, ValidationError } from 'mutguard'
import { synced } from './budget/store.js'
import { dismiss, notify } from './notify.js'
import { whenOutdated } from './outdated.js'

export const OTHER_WRITER = synced ? 'Another tab or device' : 'Another tab'

export function explain(error: unknown): string {
  if (error instanceof ValidationError && error.issues[0]) return error.issues[0].message
  if (error instanceof BorrowError) return 'Another transaction is holding the budget. Try again when it has ended.'
  if (error instanceof ConflictError) return `${OTHER_WRITER} has changed the same thing.`
  if (error instanceof StorageError && error.code === 'STORAGE_FULL') return 'The storage is full, so nothing changed.'
  if (error instanceof MutGuardError && error.code === 'COMMIT_IN_PROGRESS')
    return 'A large change is being saved. Try again in a moment.'
  if (error instanceof StorageError && (error.code === 'IMPORT_INVALID' || error.code === 'MIGRATION_FAILED'))
    return 'That file is not an exported budget.'
  return error instanceof Error ? error.message : String(error)
}

/** What the rules say of one field. An issue's path ends with the field's name. */
export function issueAt(issues: readonly Issue[], field: string): string | undefined {
  return issues.find(({ path }) => path.at(-1) === field)?.message
}

/** The same, for a field of `useTransaction`. A clash has a message of its own. */
export const refusalOf = ({ issues }: { issues: readonly Issue[] }) =>
  issues.find(({ rule }) => rule !== 'merge')?.message

export function issuesOf(error: unknown): readonly Issue[] {
  return error instanceof ValidationError ? error.issues : []
}

/** For an action that has no field to show its refusal beside. */
export async function attempt(what: string, action: () => unknown): Promise<void> {
  try {
    await action()
  } catch (error) {
    const notice = notify('bad', `Could not ${what}. ${explain(error)}`)
    whenOutdated(() => dismiss(notice), error)
  }
}
