// Step 4 of a commit.
import { MutGuardError, StorageError, asyncStorageError, messageOf } from '../errors.js'
import { isThenable } from '../value/kind.js'
import type { Origin } from './api.js'
import type { Engine } from './engine.js'
import type { Change, Hooks } from './hooks.js'

/** Origins that tell of what is already saved. */
export const isAlreadySaved = (origin: Origin) => origin === 'load' || origin === 'remote' || origin === 'reset'

/** Runs each extension's `save` in turn. If one fails, those before it take theirs back. */
export function save(
  engine: Engine,
  change: Change<unknown>,
  author: Hooks<unknown> | undefined,
): Promise<void> | undefined {
  if (!engine.hooks.length) return undefined
  const savers = engine.hooks.filter((hooks) => hooks.save && !(hooks === author && isAlreadySaved(change.origin)))
  const fail = (cause: unknown, at: number): never => {
    for (const hooks of savers.slice(0, at)) {
      new Promise((resolve) => resolve(hooks.revert?.(change))).catch((error) => engine.report(error))
    }
    throw cause instanceof MutGuardError
      ? cause
      : new StorageError('STORAGE_FAILED', `The change could not be saved, so it was not made: ${messageOf(cause)}`, {
          cause,
        })
  }
  const saveFrom = (start: number): Promise<void> | undefined => {
    for (let at = start; at < savers.length; at++) {
      try {
        const pending = engine.readOnly(() => savers[at]!.save!(change))
        if (!isThenable(pending)) continue
        if (change.canWait)
          return Promise.resolve(pending).then(
            () => saveFrom(at + 1),
            (cause) => fail(cause, at),
          )
        pending.then(() => savers[at]!.revert?.(change)).then(undefined, (error) => engine.report(error))
        throw asyncStorageError()
      } catch (cause) {
        fail(cause, at)
      }
    }
    return undefined
  }
  return saveFrom(0)
}
