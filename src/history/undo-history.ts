import { type StoreApi, createStore } from 'zustand/vanilla'
import { shallow } from 'zustand/vanilla/shallow'
import { checkDuration, noSuchSlice, requireArgument } from '../errors.js'
import type { Extensible, Extension, TransactionRecord } from '../index.js'
import { warnOfIgnored } from '../mistakes.js'
import { advice } from '../platform.js'
import { Omission, type Omitted } from '../value/omission.js'
import { type Move, Steps } from './steps.js'
import { Taker } from './take.js'
import { Tracked } from './tracked.js'

export interface HistoryOptions<T> {
  /** How many steps to keep. 100 by default. */
  limit?: number | undefined
  /** The slices to track. Undo and redo never touch the others. */
  slices?: readonly (keyof T & string)[] | undefined
  /**
   * Paths that undo neither records nor restores.
   * @example ['nodes.*.selected', 'nodes.*.measured']
   */
  omit?: Omitted | undefined
  /** Commits less than this far apart are one step, if they have the same label and change the same place. */
  groupMs?: number | undefined
}

export interface HistoryStatus {
  readonly canUndo: boolean
  readonly canRedo: boolean
  /** The label of the transaction that `undo` would take back. */
  readonly undoLabel: string | undefined
  readonly redoLabel: string | undefined
}

export interface UndoHistory {
  /** Commits the opposite of the last step. Gives `false` if there is none, and throws if the commit is refused. */
  undo(): boolean
  redo(): boolean
  /** The same, but waits for open transactions and for the storage. */
  undoAsync(): Promise<boolean>
  redoAsync(): Promise<boolean>
  /**
   * Takes back the latest step that was made with this `group`, and forgets it. Later steps stay, and if one of them has
   * changed the same data, it throws `ConflictError`. Gives `false` if there is no such step.
   * @example if (event.key === 'Escape') history.cancel(dragId)
   */
  cancel(group: unknown): boolean
  cancelAsync(group: unknown): Promise<boolean>
  /** Forgets the step that `undo` would take, as one that a rule refuses for good. Gives `false` if there is none. */
  skip(): boolean
  /** Forgets every step. The state stays as it is. */
  clear(): void
  /**
   * A read-only zustand store.
   * @example const { canUndo, undoLabel } = useStore(history.status)
   */
  readonly status: Pick<StoreApi<HistoryStatus>, 'getState' | 'getInitialState' | 'subscribe'>
  /** Forgets every step, and stops tracking. */
  dispose(): void
}

/**
 * Undo and redo of this tab's transactions.
 * @example
 * const history = undoHistory(store, { slices: ['todos'], groupMs: 500 })
 * history.undo()
 */
export function undoHistory<T>(store: Extensible<T>, options: HistoryOptions<NoInfer<T>> = {}): UndoHistory {
  requireArgument(
    typeof store?.use === 'function',
    'undoHistory() takes a store, a MutGuard, or a zustand store made with guarded().',
  )
  requireArgument(options && typeof options === 'object', 'The options of undoHistory() must be an object.')
  warnOfIgnored(options, advice('undoHistory(): limit, slices, omit, groupMs'))
  const { limit = 100, slices, omit, groupMs = 0 } = options
  requireArgument(
    limit === Infinity || (Number.isInteger(limit) && limit > 0),
    `limit must be a number of steps, 1 or more, not ${String(limit)}.`,
  )
  requireArgument(slices === undefined || Array.isArray(slices), 'slices must be a list of slice names.')
  checkDuration('groupMs', groupMs)

  const probe = store.use({})
  probe.dispose()
  const names = probe.sliceNames
  // A lone object's field may have no initial value.
  for (const name of slices ?? []) if (names && !names.includes(name)) throw noSuchSlice(name, names)
  const omission = omit === undefined ? undefined : new Omission(omit, names, { remembers: true })
  const steps = new Steps(limit, groupMs, new Tracked(store.getState(), slices && [...new Set(slices)], omission))
  const readStatus = (): HistoryStatus => {
    const [undo, redo] = [steps.undo.top, steps.redo.top]
    return Object.freeze({ canUndo: !!undo, canRedo: !!redo, undoLabel: undo?.label, redoLabel: redo?.label })
  }
  const { getState, getInitialState, setState, subscribe } = createStore(readStatus)
  const extension: Extension<T> = store.use({
    ignoresTime: !groupMs,
    record(record) {
      if (record.outcome !== 'committed') return
      steps.record(record as TransactionRecord<unknown>, record.author === extension)
      publish()
    },
    transactionEnded: () => taker.wake(),
  })

  function publish(): void {
    const status = readStatus()
    try {
      if (!shallow(status, getState())) setState(status, true)
    } catch (error) {
      extension.report(error)
    }
  }

  function clear(): void {
    steps.clear()
    publish()
    taker.wake()
  }

  const taker = new Taker(extension, steps, publish)
  let isDisposed = false
  const isUpToDate = () => isDisposed || Object.is(steps.tracked.whole, store.getState())
  return {
    undo: () => taker.take({ name: 'undo' }, isUpToDate()),
    redo: () => taker.take({ name: 'redo' }, isUpToDate()),
    undoAsync: () => taker.takeAsync({ name: 'undo' }),
    redoAsync: () => taker.takeAsync({ name: 'redo' }),
    cancel: (group) => taker.take(cancelling(group), isUpToDate()),
    cancelAsync: async (group) => taker.takeAsync(cancelling(group)),
    skip: () => taker.skip(isUpToDate()),
    clear,
    status: { getState, getInitialState, subscribe },
    dispose() {
      isDisposed = true
      extension.dispose()
      clear()
    },
  }
}

function cancelling(group: unknown): Move {
  requireArgument(group !== undefined, 'cancel() takes the value that the commits were given as their group option.')
  return { name: 'cancel', group }
}
