import type { MutGuardError } from '../../errors.js'

export interface PersistStatus {
  /**
   * - `'loading'`: the save is being read. Async writes wait, and synchronous ones are refused.
   * - `'ready'`: commits are saved.
   * - `'recovered'`: the same, but the save was damaged, or parts of it broke the rules and were set aside.
   * - `'memory'`: there is no storage. Commits go on, and are not saved.
   * - `'locked'`: the save must not be touched, so commits to saved slices are refused.
   * - `'disposed'`: commits go on, and are no longer saved.
   */
  readonly phase: 'loading' | 'ready' | 'recovered' | 'memory' | 'locked' | 'disposed'
  /** The reason for the phase, or else why the last write failed, or why commits are waiting for IndexedDB. */
  readonly error: MutGuardError | undefined
}

/** The read side of a zustand store, for `useStore`. */
export interface ReadonlyStore<T> {
  getState(): T
  getInitialState(): T
  subscribe(listener: (state: T, previous: T) => void): () => void
}

interface Audience {
  publish(status: PersistStatus): void
  report(error: MutGuardError): void
}

/** What the app is told of one session. */
export class Status implements PersistStatus {
  phase: PersistStatus['phase'] = 'loading'
  error: MutGuardError | undefined
  /** Why the storage keeps the save waiting. It is shown for as long as that lasts. */
  private trouble: MutGuardError | undefined

  constructor(private audience: Audience | undefined) {}

  set(phase: PersistStatus['phase'], error?: MutGuardError): void {
    if (phase === this.phase && error?.message === this.error?.message) return
    this.phase = phase
    this.error = error
    this.show(phase === 'locked' || phase === 'recovered' ? error : undefined)
  }

  setTrouble(trouble: MutGuardError | undefined): void {
    if (trouble?.message !== this.trouble?.message) this.show((this.trouble = trouble))
  }

  private show(news: MutGuardError | undefined): void {
    const { phase, error, trouble, audience } = this
    audience?.publish({ phase, error: phase === 'locked' ? error : (trouble ?? error) })
    if (news) audience?.report(news)
  }

  silence(): void {
    this.audience = undefined
  }
}
