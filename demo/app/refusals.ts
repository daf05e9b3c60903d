// Turns mutguard's errors, which speak to programmers, into words for the person at the screen.
import { BorrowError, type Issue, MutGuardError, ValidationError } from 'mutguard'
import { store, synced } from './budget/store.js'
import { dismiss, notify } from './notify.js'
import { whenOutdated } from './outdated.js'
import { PlainError } from './plain-error.js'

export const OTHER_WRITER = synced ? 'Another tab or device' : 'Another tab'

const STORAGE_FULL = 'The storage is full, so nothing changed.'
const HELD = 'Another transaction is holding the budget. Try again when it has ended.'
const NO_BACKUP = 'That file is not an exported budget.'

const WORDS: Partial<Record<MutGuardError['code'], string>> = {
  CONFLICT: `${OTHER_WRITER} has changed the same thing.`,
  NO_SUCH_PATH: 'What it would change has been removed.',
  COMMIT_IN_PROGRESS: 'A large change is being saved. Try again in a moment.',
  STORAGE_FULL,
  STORAGE_FAILED: 'The browser’s storage has failed, so nothing changed.',
  SAVE_CHANGED: 'The budget has been changed or started over elsewhere. Try again.',
  SAVE_NEWER: 'It needs a newer version of this app.',
  NOT_STORABLE: 'It is too large to be saved.',
  IMPORT_INVALID: NO_BACKUP,
  MIGRATION_FAILED: NO_BACKUP,
  TOO_DEEP: NO_BACKUP,
}

export function explain(error: unknown): string {
  if (error instanceof PlainError) return error.message
  if (error instanceof ValidationError && error.issues[0]) return error.issues[0].message
  const words = error instanceof MutGuardError && WORDS[error.code]
  if (words) return words
  if (error instanceof BorrowError) return HELD
  if (error instanceof DOMException && error.name === 'QuotaExceededError') return STORAGE_FULL
  if (error instanceof DOMException && error.name === 'NotAllowedError') return 'The browser does not allow it.'
  console.error(error)
  return 'Something went wrong, and nothing changed.'
}

/** An async write would wait behind a leaked transaction, and land when nobody expects it any more. So it is refused, like the others. */
export function requireNoHolder(): void {
  if (store.openTransactions().some(({ optimistic, status }) => !optimistic && status === 'open'))
    throw new BorrowError('BORROWED', HELD)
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
