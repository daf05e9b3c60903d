// Stands between a guarded store and zustand's own `persist`, on either side of it.
import { UsageError, messageOf, sentences } from '../errors.js'
import { rescueSuffix } from '../persist/format/suffixes.js'
import { advice } from '../platform.js'
import type { Fields } from '../value/container.js'
import { kindOf } from '../value/kind.js'
import { Gate } from './gate.js'
import { updatedInCopy } from './thawed.js'
import type { Api, PersistApi, PersistOptions, PersistStorage } from './types.js'
import { changedKeys } from './update.js'

interface Host {
  set(fields: Fields): void
  report(error: unknown): void
}

export class TheirPersist {
  /** The state that it has just read from its storage. */
  private loaded: unknown
  private host: Host | undefined
  private persist: PersistApi | undefined
  private readonly gates = new WeakMap<PersistStorage, Gate>()

  /** `persist` begins to load as soon as it has put itself on the store, so that is the moment to step in. */
  constructor(api: Api) {
    const define = (enumerable: boolean) =>
      Object.defineProperty(api, 'persist', { configurable: true, enumerable, get: () => this.persist, set: adopt })
    const adopt = (persist: PersistApi | undefined) => {
      this.persist = persist
      define(true)
      if (!persist?.getOptions) return
      const { getOptions, setOptions } = persist
      persist.setOptions = (options) => setOptions({ ...options, ...this.wrapped(options) })
      persist.getOptions = () => {
        const options = getOptions()
        return options.storage instanceof Gate ? { ...options, storage: options.storage.storage } : options
      }
      setOptions(this.wrapped(getOptions()))
    }
    if (api.persist) adopt(api.persist)
    else define(false)
  }

  /** Until this is called there is no state to guard. */
  connect(host: Host): void {
    this.host = host
  }

  /** Whether a state is the one that has just been loaded. It says so once. */
  takeLoaded(state: unknown): boolean {
    const isLoaded = state !== undefined && state === this.loaded
    if (isLoaded) this.loaded = undefined
    return isLoaded
  }

  private wrapped({ storage, merge, onRehydrateStorage }: Partial<PersistOptions>): Partial<PersistOptions> {
    return {
      ...(storage && { storage: this.gateTo(storage) }),
      ...(merge && { merge: (saved, state) => (this.loaded = this.merged((current) => merge(saved, current), state)) }),
      ...(onRehydrateStorage && {
        onRehydrateStorage: (before) => {
          const callback = onRehydrateStorage(before)
          return callback && ((state, error) => this.afterLoad(state, (given) => callback(given, error)))
        },
      }),
    }
  }

  /** A `merge` may write to the state that it is given. lodash's would fail on a frozen one without an error, so it gets a copy. */
  private merged(merge: (state: unknown) => unknown, state: unknown): unknown {
    const { host } = this
    if (!host) return merge(state)
    try {
      return updatedInCopy(state, merge)
    } catch (cause) {
      const fate = this.keepRefusedSave() || '\nWhere there is no save, it is given undefined.'
      const message = `The merge of persist failed: ${messageOf(cause)}${fate}`
      host.report(new UsageError('INVALID_ARGUMENT', message, { cause }))
      throw cause
    }
  }

  /** Many apps set a flag on the state that this callback is given. It gets a copy, whose changes are committed. */
  private afterLoad(state: unknown, callback: (state: unknown) => void): void {
    const { host } = this
    if (!host || kindOf(state) !== 'object') return callback(state)
    const copy = { ...(state as Fields) }
    const unchanged = { ...copy }
    try {
      callback(copy)
      const keys = changedKeys(unchanged, Object.freeze(copy))
      if (keys.length) host.set(Object.fromEntries(keys.map((key) => [key, copy[key]])))
    } catch (cause) {
      // `persist` swallows it, and never counts as hydrated.
      const message = sentences(
        `The callback of onRehydrateStorage failed, so the store does not count as hydrated: ${messageOf(cause)}. It may assign to the fields of its state, but all inside those is frozen.`,
        advice('Change that with an action.'),
      )
      host.report(new UsageError('INVALID_ARGUMENT', message, { cause }))
      throw cause
    }
  }

  /** Copies a save that was not loaded, before any write can take its place. Gives what to tell of that. */
  keepRefusedSave(): string {
    const { name = '', storage } = this.persist?.getOptions() ?? {}
    if (!storage || !this.gateTo(storage).keep(name)) return ''
    return `\nThe save "${name}" was not loaded. Before the next write replaces it, it is copied to "${name}${rescueSuffix(1)}", or to the next free number.`
  }

  /** `persist` drops a load when it is given another storage. So each storage has one gate, from before its first read. */
  private gateTo(storage: PersistStorage): Gate {
    if (!this.gates.has(storage)) this.gates.set(storage, new Gate(storage, (error) => this.host?.report(error)))
    return this.gates.get(storage)!
  }
}
