import { createStore } from 'zustand/vanilla'
import type { StoredClass } from '../../codec/codec.js'
import { type ConflictError, type MutGuardError, StorageError, invalidArgument, requireArgument } from '../../errors.js'
import type { Extensible, Extension, Guarded } from '../../index.js'
import { warnOfIgnored } from '../../mistakes.js'
import { advice } from '../../platform.js'
import type { Path } from '../../types.js'
import { isObject } from '../../value/kind.js'
import type { Omitted } from '../../value/omission.js'
import { guarded, loadingError, reporting, storageError } from '../faults.js'
import { exportOf } from '../features/export.js'
import { type ImportInput, readImport } from '../features/import.js'
import { shapeOf } from '../format/defaults.js'
import { type Migrations, checkVersions, specFor } from '../format/spec.js'
import { checkedStorages } from '../saves/open.js'
import type { PersistStorage } from '../storages/backend.js'
import { type Task, TaskQueue, run, wait } from '../task.js'
import { claim, noteClosing, pendingWrites } from './claims.js'
import { Loader } from './loader.js'
import type { Context } from './parts.js'
import { Session } from './session.js'
import type { PersistStatus, ReadonlyStore } from './status.js'
import { noteSaved, replacedError } from './unsaved.js'

export interface PersistOptions<T> {
  /** The key of the save. */
  name: string
  /** localStorage by default. Of a list, the first with data is read, the first decides a commit, and the rest are mirrors. */
  storage?: PersistStorage | readonly PersistStorage[] | undefined
  /** The slices to save, or the fields of a lone object. All by default. */
  slices?: readonly (keyof T & string)[] | undefined
  /**
   * Paths that are not saved, and that other tabs leave alone. A load gives them their default, where there is one.
   * @example ['selection', 'nodes.*.dragging']
   */
  omit?: Omitted | undefined
  /** The version of the state's layout. It starts at 1. */
  version?: number | undefined
  /** @example { 2: (stateOfVersion1: V1) => ({ ...stateOfVersion1, tags: [] }) } */
  migrations?: Migrations | undefined
  /** Classes that may be saved, by a name that must never change. */
  classes?: Readonly<Record<string, StoredClass>> | undefined
  /** Told of each commit of this tab that lost a race, or that the load replaced. By default it goes to `onError`. */
  onConflict?: ((error: ConflictError) => void) | undefined
  /** Told of faults that no commit throws. By default they go to the store's `onError`. */
  onError?: ((error: MutGuardError) => void) | undefined
}

export interface Persistence {
  readonly status: ReadonlyStore<PersistStatus>
  /** Resolves when loading has ended, well or not. It never rejects: `status` tells how it went. */
  readonly ready: Promise<void>
  /** Deletes the save, and puts the saved slices back to their initial values, in every tab. */
  clear(): Promise<void>
  /** Changes to another save, as at log-out. No state, open transaction or undo step carries over. */
  switchTo(name: string): Promise<void>
  /** The saved slices as JSON text. */
  export(): string
  /** Replaces the saved slices with an export, in one transaction, under the migrations and the rules. */
  import(textOrBytes: ImportInput): Promise<void>
  /** As texts: each save that could not be read, oldest first, and then what is set aside, or the save if it is locked. */
  rescued(): Promise<string[]>
  /** Deletes what was set aside or rescued, and nothing else. */
  discardRescued(): Promise<void>
  /** Stops saving. */
  dispose(): void
}

/** The options of zustand's `persist` that an app may bring along, and what takes the place of each. */
const zustandOptions = () => ({
  partialize: advice('Use slices or omit.'),
  migrate: advice('Use migrations.'),
  merge: advice('Defaults are filled in, and a migration can do the rest.'),
  skipHydration: advice('Call persist() when the save is to load.'),
  onRehydrateStorage: advice('Use ready or status.'),
})

function checkName(name: unknown): void {
  requireArgument(typeof name === 'string' && name, 'A save needs a name, which is its key in the storage.')
}

/**
 * Loads a store's save, and from then on saves each commit before it shows.
 * @example const saved = persist(store, { name: 'bank' })
 */
export function persist<T>(source: Extensible<T>, options: NoInfer<PersistOptions<T>>): Persistence {
  const store = source as Extensible<unknown>
  requireArgument(
    typeof store?.use === 'function' && isObject(options),
    'persist() takes a store or a MutGuard, and options with a name.',
  )
  const { name, storage, version = 1, migrations = {} } = options
  checkName(name)
  checkVersions(version, migrations)
  warnOfIgnored(
    // Those of zustand get a report of their own.
    Object.fromEntries(Object.entries(options).filter(([option]) => !(option in zustandOptions()))),
    advice('persist(): name, storage, slices, omit, version, migrations, classes, onConflict, onError'),
  )
  const given = [storage].flat()
  const storages = storage === undefined ? given : checkedStorages(given)

  const initial = store.getInitialState()
  const spec = specFor(store, options)
  const { projection } = spec
  const isSaved = (path: Path) => projection.reaches(path)
  const projections = claim(store, projection)
  const extension: Extension<unknown> = store.use({
    ignoresTime: true,
    prepare(paths) {
      if (!paths.some(isSaved)) return undefined
      return opening ? opening.then(() => writer.prepare()) : writer.prepare()
    },
    record: ({ outcome, origin, author }) =>
      outcome === 'committed' && author === extension && loader.onCommitted(origin),
    save: (change) => writer.write(change),
    revert: ({ previous, next, patches, inversePatches, ...change }) =>
      writer.write({
        ...change,
        previous: next,
        next: previous,
        patches: inversePatches,
        inversePatches: patches,
        canWait: true,
      }),
  })

  const status = createStore<PersistStatus>(() => ({ phase: 'loading', error: undefined }))
  const setStatus = guarded(extension, (next: PersistStatus) => status.setState(next, true))
  const onError = reporting(extension, options.onError ?? extension.report)
  for (const [option, remedy] of Object.entries(zustandOptions()))
    if (option in options) onError(invalidArgument(`persist() ignores zustand's option ${option}.`, remedy))
  const loader = new Loader(store, extension, spec, projections)
  const context: Context = {
    store,
    spec,
    loader,
    storages,
    setStatus,
    onError,
    onConflict: reporting(extension, options.onConflict ?? onError),
  }

  const lifecycle = new TaskQueue()
  const firstSession = new Session(context, name)
  let session = firstSession
  /** The session that saves commits. It lags behind `switchTo` until the writes from before that have ended. */
  let writer = session
  /** Set for as long as async transactions have to wait for a save to load. */
  let opening: Promise<void> | undefined

  function open(task: Task): Promise<void> {
    const result = lifecycle.run(task)
    result?.catch(() => {})
    const ended: Promise<void> | undefined = lifecycle.busy?.then(
      () => void (opening === ended && (opening = undefined)),
    )
    opening = ended
    return Promise.resolve(ended).then(() => result)
  }

  /**
   * Rolls back the open transactions on its slices. A write that waits only for its storage still lands, and its subscribers may open
   * more on the old state, so this gives the function that rolls those back too.
   */
  function abortOpen(reason: string): () => void {
    const cause = new StorageError('SAVE_CHANGED', `${reason}, so the transaction was rolled back.`)
    const mayLand = extension.abortAfterPrepare(cause, isSaved)
    const [isBeingSaved, state] = [store.openTransactions().length > 0, store.getState()]
    return () => void ((isBeingSaved || (mayLand && store.getState() !== state)) && extension.abortAt(cause, isSaved))
  }

  /**
   * Queues a clear or a switch. `begin` runs before this returns, but only once the change has its place in the queue,
   * since the app's callbacks may ask for another. It gives the writes to wait for.
   */
  function change(reason: string, begin: () => void | Promise<void>, task: (abortAgain: () => void) => Task) {
    let begun: { abortAgain: () => void; writes: void | Promise<void> } | undefined
    const beginOnce = () => (begun ??= { abortAgain: abortOpen(reason), writes: begin() })
    function* afterWrites(): Task {
      yield* wait(beginOnce().writes)
      yield* task(begun!.abortAgain)
    }
    const changed = open(afterWrites())
    beginOnce()
    return changed
  }

  function* start(): Task {
    yield* wait(pendingWrites(store, given))
    yield* firstSession.open()
  }

  function handOver(old: Session, next: Session): void {
    // The first save has had no chance to take or report what was committed before it.
    const isUnloaded = old === firstSession && !old.machine.hasLoaded && old.machine.state !== 'memory'
    const unsaved = isUnloaded && replacedError(store, projection, store.getState(), initial)
    writer = next
    old.stop()
    if (unsaved) context.onConflict(unsaved)
  }

  function* changeSession(old: Session, next: Session, abortAgain: () => void): Task {
    yield* old.close()
    try {
      yield* loader.reset(true, { before: abortAgain })
    } catch (cause) {
      const error = storageError(cause, 'the store still has the state of the last save')
      // The old state must not get into the new save.
      next.machine.fail(
        error instanceof StorageError ? error : new StorageError('STORAGE_FAILED', error.message, { cause }),
      )
      throw error
    }
    noteSaved(store, projection)
    yield* next.open()
  }

  function requireAttached(): void {
    requireArgument(status.getState().phase !== 'disposed', 'This persistence was disposed. Call persist() again.')
  }

  let ready = open(start())
  const { getState, getInitialState, subscribe } = status
  return {
    status: { getState, getInitialState, subscribe },
    get ready() {
      return ready
    },
    async clear() {
      requireAttached()
      return change(
        'The save was cleared',
        () => extension.afterPrepared(isSaved, () => {}),
        session.clear.bind(session),
      )
    },
    async switchTo(nextName) {
      requireAttached()
      checkName(nextName)
      const [old, next] = [session, (session = new Session(context, nextName))]
      old.machine.status.silence()
      function begin(): void | Promise<void> {
        const writes = extension.afterPrepared(isSaved, () => handOver(old, next))
        setStatus({ phase: 'loading', error: undefined })
        return writes
      }
      const switched = change('The store switched to another save', begin, (abort) => changeSession(old, next, abort))
      ready = switched.catch(() => {})
      return switched
    },
    export() {
      const { phase, error } = status.getState()
      // An export of the defaults would pass for a backup.
      if (phase === 'loading') throw loadingError()
      if (phase === 'locked' && !session.machine.hasLoaded) throw error
      return exportOf(
        { defaults: shapeOf(spec.defaults, session.defaults), state: projection.pick(store.getState()) },
        spec,
      )
    },
    async import(input) {
      requireAttached()
      const imported = projection.pick(readImport(input, spec, store.getState()))
      await (source as unknown as Guarded<unknown>).mutateAsync(
        (_, transaction) => void (transaction.draft = projection.merge(imported, store.getState())),
        { origin: 'import', label: 'import' },
      )
    },
    rescued: async () => (await ready, run(session.rescued())),
    async discardRescued() {
      requireAttached()
      return lifecycle.run(session.discardRescued())
    },
    dispose() {
      if (status.getState().phase === 'disposed') return
      session.machine.status.silence()
      setStatus({ phase: 'disposed', error: undefined })
      projections.delete(projection)
      function close(): void | Promise<void> {
        if (session.machine.hasLoaded) noteSaved(store, projection)
        extension.dispose()
        session.stop()
        return lifecycle.run(session.close())
      }
      // A transaction that is waiting for a storage was asked for as one that is saved, and so was typing behind it.
      const typing = extension.afterExpected()
      const closing = extension.afterPrepared(isSaved, () => (typing ? typing.then(close) : close()))
      if (closing) noteClosing(closing, store, given)
    },
  }
}
