// The state machine of a session, and its one queue. docs/contributing/architecture.md has a drawing of it.
import { type MutGuardError, StorageError } from '../../errors.js'
import { codeOf, loadingError, saveChangedError, storageError } from '../faults.js'
import type { SaveEvent } from '../save.js'
import { Latch, type Task, TaskQueue, wait } from '../task.js'
import type { Status } from './status.js'

type State = 'loading' | 'memory' | 'current' | 'updating' | 'locked' | 'retrying' | 'closed'
type Transition = 'findNoStorage' | 'update' | 'settle' | 'rest' | 'fail' | 'close'

/** A transition that a state doesn't list leaves it as it is. */
const NEXT: Record<State, Partial<Record<Transition, State>>> = {
  loading: { findNoStorage: 'memory', settle: 'current', fail: 'locked', close: 'closed' },
  memory: { close: 'closed' },
  current: { update: 'updating', fail: 'locked', close: 'closed' },
  updating: { settle: 'current', rest: 'current', fail: 'locked', close: 'closed' },
  locked: { update: 'retrying', close: 'closed' },
  retrying: { settle: 'current', rest: 'locked', fail: 'locked', close: 'closed' },
  closed: {},
}

/** Of two events, the later in this list says what the store has to do for both. */
const BY_WEIGHT: readonly SaveEvent['type'][] = ['changed', 'overwritten', 'lost', 'cleared']

export class Machine {
  state: State = 'loading'
  /** What reads have found, and the store has yet to take in. Nothing is written to the save until it has. */
  event: SaveEvent | undefined
  hasLoaded = false
  /** Keeps the reads and writes of the save in order. No task in it waits for the store, which may be waiting for it. */
  readonly queue = new TaskQueue()
  /** Is shut while the store is being brought up to date, which only one task does at a time. */
  readonly updating = new Latch(true)

  constructor(
    readonly status: Status,
    private readonly onError: (error: MutGuardError) => void,
  ) {}

  get isClosed(): boolean {
    return this.state === 'closed'
  }

  private go(transition: Transition): boolean {
    const next = NEXT[this.state][transition]
    if (next) this.updating.set((this.state = next) === 'updating' || next === 'retrying')
    return !!next
  }

  findNoStorage(error: MutGuardError | undefined): void {
    this.go('findNoStorage')
    this.status.set('memory', error)
  }

  /** Begins to bring the store up to date. Gives `false` in a state that allows no update. */
  update(): boolean {
    return this.go('update')
  }

  /** Ends an update in which the store has taken in the save. Without a phase, the status stays as it is. */
  settle(phase?: 'ready' | 'recovered', error?: StorageError): void {
    this.hasLoaded = true
    this.go('settle')
    if (phase) this.status.set(phase, error)
  }

  /** Ends an update that has found nothing to do. */
  rest(): void {
    this.go('rest')
  }

  fail(error: MutGuardError): void {
    this.go('fail')
    this.status.set('locked', error)
  }

  close(): void {
    this.go('close')
    this.status.silence()
  }

  hear(event: SaveEvent): void {
    const types = [this.event?.type, event.type]
    this.event = this.event ? { type: BY_WEIGHT.findLast((type) => types.includes(type))! } : event
  }

  /** @param rest What is still to be taken in. */
  noteApplied(rest?: SaveEvent): void {
    this.event = rest
  }

  requireUnlocked(): void {
    const { phase, error } = this.status
    if (phase === 'loading') throw loadingError()
    if (phase === 'locked') throw new StorageError((error as StorageError).code, error!.message, { cause: error })
  }

  requireCurrent(): void {
    if (this.event) throw saveChangedError()
  }

  *inOrder<T>(task: Task<T>): Task<T> {
    return yield* wait(this.queue.run(task))
  }

  /** Runs a task that no commit depends on, and only reports its failure. Gives whether another writer was ahead of it. */
  *attempt(task: Task): Task<boolean> {
    try {
      yield* task
    } catch (error) {
      if (codeOf(error) === 'SAVE_CHANGED') return true
      this.onError(storageError(error, 'the save stays as it was, untidied'))
    }
    return false
  }

  /** The same, for a write to the save. */
  tidy(task: Task): Task<boolean> {
    return this.attempt(this.inOrder(task))
  }
}
