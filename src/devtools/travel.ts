// Time travel, which must never carry one save's data into another.
import { StorageError } from '../errors.js'
import type { Edit, EditOptions, Extensible, TransactionRecord } from '../index.js'

/** Whether the save was cleared or switched. All that came before may then be another user's. */
export function isReset({ outcome, origin }: TransactionRecord<unknown>): boolean {
  return outcome === 'committed' && origin === 'reset'
}

export interface Leg extends EditOptions {
  /** Called when the commit's turn has come. */
  edit(): Edit<unknown>
}

/**
 * Makes the commits in order, and stops at one that is refused. A commit may wait for the next save to load, so it is
 * refused if there has been a reset since this call. The async commit suits every storage, and is done at once where
 * there is nothing to wait for.
 */
export async function travel(store: Extensible<unknown>, legs: readonly Leg[]): Promise<void> {
  let wasReset = false
  const extension = store.use({ record: (record) => void (wasReset ||= isReset(record)) })
  try {
    for (const { edit, ...options } of legs) {
      await extension.commitAsync(() => {
        if (!wasReset) return edit()
        throw new StorageError(
          'SAVE_CHANGED',
          `The save was cleared or switched after this ${options.origin} was asked for, so it was not made. Start again from the present state.`,
        )
      }, options)
    }
  } finally {
    extension.dispose()
  }
}
