// Chooses the save that a store is loaded from, and decides what its faults mean.
import { StorageError, UsageError, ValidationError, messageOf, sentences } from '../../errors.js'
import type { Origin } from '../../index.js'
import { advice } from '../../platform.js'
import type { Recovery } from '../features/recovery.js'
import { GapError } from '../journal/journal.js'
import type { Save } from '../save.js'
import { rescueText } from '../storages/rescued.js'
import type { Task } from '../task.js'
import type { Parts } from './parts.js'

/** How a load has ended. */
export interface Outcome {
  /** What was damaged or set aside. */
  readonly error?: StorageError | undefined
  /** This tab's `repair` has removed a part of another tab's work. */
  readonly hasDropped: boolean
}

function damageError(cause: unknown): StorageError {
  const message = `The save is damaged: ${messageOf(cause)}. The last good state is in use, and rescued() gives the raw text.`
  return new StorageError('SAVE_DAMAGED', message, { cause })
}

export function unacceptableError(cause: unknown): StorageError {
  const problem = `Another tab or process has saved what this one can't accept: ${messageOf(cause)}.`
  const remedy = advice("It is left untouched, and can't be changed from here. Reload the app.")
  return new StorageError('SAVE_NEWER', sentences(problem, remedy), { cause })
}

/**
 * Loads the whole state: from the primary's save, or else from the first mirror that has a good one. Throws what locks
 * the save.
 * @param origin With `'remote'` the tab is running: mirrors are not read, and the save may be another release's work.
 * @param onLoaded Called before the subscribers are told.
 */
export function* loadFirstGood(parts: Parts, origin: Origin, onLoaded: (outcome: Outcome) => void): Task {
  const { primary, mirrors, machine, loader } = parts
  let ownFault: unknown
  let firstFault: unknown

  function* loadFrom({ stored, keys }: Save): Task<boolean> {
    const isOwn = stored === primary.save.stored
    const { saved, damage } = stored
    const mayRecover = origin === 'load' || primary.due?.isDamaged
    if (damage && !mayRecover && !(damage instanceof GapError)) throw unacceptableError(damage)
    // The mirrors may hold more than the damaged save. They are copied aside before a subscriber of the load can commit
    // and overwrite them.
    if (isOwn && damage && saved && origin === 'load') yield* mirrors.rescue()
    let fault = damage
    let isLoaded = false
    try {
      if (saved) yield* loader.load(saved, origin, (recovery) => settle(recovery, isOwn, damage))
      isLoaded = saved !== undefined
    } catch (error) {
      if (error instanceof StorageError || error instanceof UsageError) throw error
      if (origin !== 'load' && (error instanceof ValidationError || !mayRecover)) throw unacceptableError(error)
      fault ??= error
    }
    if (fault && !isOwn) yield* machine.attempt(rescueText(keys, stored.rawText))
    if (isOwn) ownFault = fault
    firstFault ??= fault
    return isLoaded
  }

  function settle(recovery: Recovery | undefined, isOwn: boolean, damage?: unknown): void {
    const fault = firstFault ?? damage
    const { news, hasDropped } = primary.settle(recovery, origin, { isOwn, isDamaged: !!(isOwn ? damage : ownFault) })
    onLoaded({ error: fault ? damageError(fault) : (recovery?.error ?? news), hasDropped })
  }

  if (yield* loadFrom(primary.save)) return
  for (const mirror of origin === 'load' ? yield* mirrors.sources() : []) {
    const isReadable = yield* mirror.read()
    if (machine.isClosed || (isReadable && (yield* loadFrom(mirror.save)))) return
  }
  if (!machine.isClosed) settle(undefined, false)
}
