import { MutGuardError, StorageError, messageOf, sentences } from '../errors.js'
import { advice } from '../platform.js'
import { deliver } from '../reports.js'

export const codeOf = (error: unknown) => (error as { code?: unknown } | undefined)?.code

const FULL_CODES =
  /^(QuotaExceededError|QUOTA_EXCEEDED_ERR|NS_ERROR_DOM_QUOTA_REACHED|NS_ERROR_FILE_NO_DEVICE_SPACE|ENOSPC|EDQUOT|SQLITE_FULL|STORAGE_FULL)$/
/** For storages that give a text alone: SQLite, an extension's storage, and a wrapper around another error. */
const FULL_TEXTS =
  /\b(SQLITE_FULL|disk is full|no space left|QUOTA_?BYTES|QuotaExceededError|quota (has been |was |bytes )?exceeded|exceeded the quota)/i

export function isFull(error: unknown): boolean {
  const { name, code, path } = (error ?? {}) as Record<string, unknown>
  // The message of a file system's error holds the path, which may say anything.
  return (
    FULL_CODES.test(`${name}`) ||
    FULL_CODES.test(`${code}`) ||
    (!path && !(error instanceof MutGuardError) && FULL_TEXTS.test(messageOf(error)))
  )
}

/** A storage has not kept what it was given, though it threw nothing itself. What follows from that is the caller's to say. */
export class NoRoomError extends Error {
  readonly code = 'STORAGE_FULL'

  constructor(
    problem: string,
    readonly advice: string | void,
    options?: ErrorOptions,
  ) {
    super(problem, options)
  }
}

/** @param outcome Completes "The storage failed, so …". */
export function storageError(cause: unknown, outcome: string): MutGuardError {
  if (cause instanceof MutGuardError) return cause
  if (!isFull(cause))
    return new StorageError('STORAGE_FAILED', `The storage failed, so ${outcome}: ${messageOf(cause)}`, { cause })
  const { message, advice: remedy } =
    cause instanceof NoRoomError
      ? cause
      : { message: 'The storage is full', advice: advice('Remove some data, or use a larger storage.') }
  return new StorageError('STORAGE_FULL', sentences(`${message}, so ${outcome}.`, remedy), { cause })
}

export function saveChangedError(): StorageError {
  const problem = 'Another tab or process has changed the save, so this change was not made.'
  return new StorageError('SAVE_CHANGED', sentences(problem, advice('The store is catching up: try again.')))
}

export function rewritingError(): StorageError {
  const problem = 'The save has to be rewritten in IndexedDB first, so this change was not made.'
  return new StorageError('STORAGE_ASYNC', sentences(problem, advice('Try again, or use mutateAsync(), which waits.')))
}

export function loadingError(): StorageError {
  const remedy = advice('Await its ready promise, or write with mutateAsync(), which waits.')
  return new StorageError('STORAGE_LOADING', sentences('The save is still loading.', remedy))
}

export function blockedError(what: string, cause?: unknown): StorageError {
  return new StorageError(
    'STORAGE_BLOCKED',
    `${what} is not available, so changes are kept in memory only, and end with the page.`,
    { cause },
  )
}

/** A fault in the app's callback must not stop the bookkeeping around it. */
export function guarded<E>({ report }: { report(error: unknown): void }, callback: (value: E) => void) {
  return (value: E) => {
    try {
      callback(value)
    } catch (error) {
      report(error)
    }
  }
}

/** The same, for the app's `onError` or `onConflict`. */
export function reporting<E>(extension: { report(error: unknown): void }, callback: (error: E) => void) {
  return (error: E) => deliver(() => guarded(extension, callback)(error))
}
