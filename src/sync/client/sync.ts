import { createStore } from 'zustand/vanilla'
import { shallow } from 'zustand/vanilla/shallow'
import { type MutGuardError, StorageError, requireArgument } from '../../errors.js'
import type { Extensible, Extension } from '../../index.js'
import { warnOfIgnored } from '../../mistakes.js'
import { guarded, reporting, storageError } from '../../persist/faults.js'
import { claim, noteClosing, pendingWrites } from '../../persist/session/claims.js'
import type { ReadonlyStore } from '../../persist/session/status.js'
import { lastSavedState, noteSaved, replacedError } from '../../persist/session/unsaved.js'
import type { MemoryStorage } from '../../persist/storages/memory.js'
import { isWebStorage } from '../../persist/storages/web-storage.js'
import { Latch, type Task, wait } from '../../persist/task.js'
import { advice } from '../../platform.js'
import type { Path, Snapshot } from '../../types.js'
import { isEqual } from '../../value/equal.js'
import { isObject } from '../../value/kind.js'
import { type SyncApp, definitionOf, requireName } from '../define.js'
import { type AnyStore, Judge } from '../protocol/judge.js'
import { Session } from './session.js'
import { type ArgsOf, type CallOf, FIRST_STATUS, type Rejection, type SyncStatus } from './status.js'
import type { Endpoint } from './transport.js'

export interface SyncOptions extends Endpoint {
  /** What is shared, such as a team or a document. */
  space: string
  /** The `id` that the server's `authenticate` gives. Each user has a copy of their own on a device. */
  userId: string
  /** A Web Storage for the device's copy. By default that is in IndexedDB, which commits reach through localStorage. */
  storage?: Omit<MemoryStorage, 'clear'> | undefined
  /** Told of each rejection, in its author's tab, or in one other if that has closed. By default it goes to `onError`. */
  onConflict?: ((error: Rejection['error']) => void) | undefined
  /** Told of faults that no commit throws, except the network's. By default they go to the store's `onError`. */
  onError?: ((error: MutGuardError) => void) | undefined
}

type Call<Args> = (
  ...args: undefined extends Args ? [args?: Args | Snapshot<Args>] : [args: Args | Snapshot<Args>]
) => void

export interface Synced<Schemas = {}> {
  readonly status: ReadonlyStore<SyncStatus<CallOf<Schemas>>>
  /** Resolves when the device's own copy has loaded, well or not, also offline. It never rejects. */
  readonly ready: Promise<void>
  /** Each call is a commit, and throws as `mutate` does. */
  readonly actions: { readonly [Name in keyof Schemas]: Call<ArgsOf<Schemas[Name]>> }
  /** Resolves once the server has decided each commit made so far: to `true` if it took them all. */
  confirmed(): Promise<boolean>
  /** Forgets one of `rejected`. */
  discard(id: string): void
  /** For log-out. Erases the device's copy, with its pending commits and rejections, and resets and stops every tab. */
  clear(): Promise<void>
  /** Stops. What is pending stays on the device, for the next `sync` of this user. */
  dispose(): void
}

function checkOptions({ url, space, userId, headers, fetch, storage }: SyncOptions): void {
  requireArgument(url && (typeof url === 'string' || url.href), 'sync() needs the url of its server.')
  requireName('The space', space)
  requireName('The userId', userId)
  requireArgument(!headers || isObject(headers) || typeof headers === 'function', 'headers is an object or a function.')
  requireArgument(!fetch || typeof fetch === 'function', 'fetch must be a function.')
  requireArgument(
    storage === undefined || (isObject(storage) && isWebStorage(storage)),
    'The storage of sync() is a Web Storage, with key and length, or memoryStorage().',
    advice('Leave it out for IndexedDB through localStorage, as on hybridStorage().'),
  )
}

/**
 * Shares a store with other devices and users. Each commit is saved on this device before it shows, and then sent.
 * @example const synced = sync(store, app, { url: '/api/sync', space: 'team-7', userId: 'ada' })
 */
export function sync<T, Schemas>(
  source: Extensible<T>,
  app: SyncApp<T, Schemas>,
  options: SyncOptions,
): Synced<Schemas> {
  const store = source as unknown as AnyStore
  requireArgument(typeof store?.use === 'function' && isObject(options), 'sync() takes a store, an app and options.')
  const definition = definitionOf(app, 'sync()')
  checkOptions(options)
  warnOfIgnored(options, advice('sync(): url, space, userId, headers, fetch, storage, onConflict, onError'))
  const judge = new Judge(store, definition)
  const { projection, defaults } = judge.spec
  const isSynced = (path: Path) => projection.reaches(path)
  const claims = claim(store, projection)
  const loading = new Latch(true)
  /** After a clear, the next user's `sync` takes the slices over. */
  const isSuperseded = () =>
    !claims.has(projection) && session.isOver && [...claims].some((other) => other.overlaps(projection))
  const extension: Extension<unknown> = store.use({
    ignoresTime: true,
    savesLast: true,
    prepare: (paths) => (!session.screen.hasLoaded && paths.some(isSynced) ? loading.busy : undefined),
    save(change) {
      if (isSuperseded()) extension.dispose()
      else if (session.handlesCommits) return session.committer.save(change)
    },
    revert: (change) => session.committer.revert(change),
    record: () => session.publish(),
  })

  const { getState, getInitialState, setState, subscribe } = createStore(() => FIRST_STATUS)
  const setStatus = guarded(extension, (next: SyncStatus) => {
    if (getState().phase !== 'disposed' && !shallow(next, getState())) setState(next, true)
  })
  const onError = reporting(extension, options.onError ?? extension.report)
  const onConflict = reporting(extension, options.onConflict ?? onError)
  const session: Session = new Session({
    store,
    definition,
    judge,
    extension,
    endpoint: { ...options },
    address: { name: definition.name, space: options.space, userId: options.userId },
    storage: options.storage as Storage | undefined,
    setStatus,
    onConflict,
    onError,
    onCleared: () => claims.delete(projection),
  })

  /** What the store holds from before may be another user's, and so may its undo steps and open forms. */
  function* resetEarlier(): Task {
    yield* wait(pendingWrites(store, []))
    const [state, initial] = [store.getState(), store.getInitialState()]
    if (lastSavedState(store) === initial && isEqual(projection.pick(state), defaults)) return
    const replaced = replacedError(store, projection, state, initial, 'sync()')
    try {
      yield* session.screen.reset(
        new StorageError('SAVE_CHANGED', 'sync() has begun, so the transaction was rolled back.'),
      )
    } catch (error) {
      onError(storageError(error, 'the store keeps its state until the load'))
    }
    if (replaced) onConflict(replaced)
  }
  const opening = session.open(resetEarlier())
  if (opening) void opening.then(() => loading.set(false))
  else loading.set(false)

  const call = (name: string) => (args: unknown) => {
    session.committer.act(name, args, session.handlesCommits)
    session.publish()
  }
  return {
    status: { getState, getInitialState, subscribe } as never,
    ready: Promise.resolve(loading.busy),
    actions: Object.fromEntries(Object.keys(definition.actions).map((name) => [name, call(name)])) as never,
    confirmed: () => loading.busy?.then(() => session.confirmed()) ?? session.confirmed(),
    discard: (id) => session.discard(id),
    async clear() {
      requireArgument(getState().phase !== 'disposed', 'This sync was disposed. Call sync() again.')
      try {
        const cleared = session.clear()
        if (cleared) noteClosing(cleared, store, [])
        await cleared
      } catch (cause) {
        throw storageError(cause, "the device's copy was not cleared")
      }
    },
    dispose() {
      if (getState().phase === 'disposed') return
      setStatus({ ...getState(), phase: 'disposed', connection: 'offline', progress: undefined, error: undefined })
      claims.delete(projection)
      // A write that is waiting for the load was asked for as one that is synced.
      const closing = extension.afterPrepared(isSynced, () => {
        if (session.handlesCommits) noteSaved(store, projection)
        extension.dispose()
        session.dispose()
      })
      if (closing) noteClosing(closing, store, [])
    },
  }
}
