import { AccessError, ClosedError, UsageError, requireArgument } from '../errors.js'
import { type Leak, MutGuard, type Transaction } from '../index.js'
import { warnOfIgnored } from '../mistakes.js'
import { DISPOSE, advice } from '../platform.js'
import type { Settings } from '../store/internal.js'
import { isThenable } from '../value/kind.js'

export interface LoopCellOptions<T> extends Pick<Settings, 'onLeak' | 'onError' | 'timeoutMs'> {
  /** Runs each time the value comes back, to wipe it for the next turn. If it throws, the cell is left empty. */
  onRelease?: ((value: T) => void) | undefined
  /** Names the cell in the report of a leak. */
  label?: string | undefined
}

/** The value of a `LoopCell`, on loan for one turn. */
export interface LoopHandle<T> {
  /** The value itself, not a copy or a draft. It can be assigned. Using this property throws once the turn has ended. */
  value: T
  /** Gives the value back. It does nothing if the turn has ended already. */
  release(): void
  /** Takes the value for good, which ends the loop. */
  consume(): T
  [Symbol.dispose](): void
}

/** What a cell shares with its handle. */
interface Shelf<T> {
  /** There is none while the value is out, and once it is gone. */
  content: { value: T } | undefined
  isEmpty: boolean
  readonly onRelease: ((value: T) => unknown) | undefined
}

const DONE = { done: true, value: undefined } as const

/**
 * Lends one value to each turn of a loop, until a turn consumes it.
 * @example
 * for (using turn of new LoopCell(new Uint8Array(1024))) {
 *   if (readInto(turn.value) === 0) turn.consume()
 * }
 */
export class LoopCell<T> implements Iterable<LoopHandle<T>>, AsyncIterable<LoopHandle<T>> {
  private readonly shelf: Shelf<T>
  /** A transaction on this is the loan, which brings the queue and the watchdog. The value never enters it. */
  private readonly lock: MutGuard<null>
  private readonly turnOptions: { label: string }

  constructor(value: T, options: NoInfer<LoopCellOptions<T>> = {}) {
    requireArgument(options && typeof options === 'object', 'new LoopCell() takes its options as an object.')
    warnOfIgnored(options, advice('A LoopCell: onRelease, onLeak, onError, timeoutMs, label'))
    const { onRelease, onLeak = warnOfLeak, onError, timeoutMs, label = 'LoopCell' } = options
    requireArgument(
      [onRelease, onLeak].every((option) => option === undefined || typeof option === 'function'),
      'The onRelease and onLeak options of a LoopCell must be functions.',
    )
    const shelf: Shelf<T> = { content: { value }, isEmpty: false, onRelease }
    const emptyAndReport = (leak: Leak) => {
      shelf.isEmpty = true
      onLeak(leak)
    }
    this.shelf = shelf
    this.lock = new MutGuard(null, { onLeak: emptyAndReport, onError, timeoutMs })
    this.turnOptions = { label }
  }

  /** With a tag of its own it stays opaque inside a store's state, and is never frozen. */
  get [Symbol.toStringTag](): string {
    return 'LoopCell'
  }

  /** Whether the value is gone for good: consumed, or lost with a leaked handle. */
  get isEmpty(): boolean {
    return this.shelf.isEmpty
  }

  /** Lends the value. Gives `undefined` while a handle is out, and once the cell is empty. */
  access(): LoopHandle<T> | undefined {
    const loan = this.lock.tryGuard(this.turnOptions)
    return loan && this.lend(loan)
  }

  // Neither iterator is a generator, whose frame would keep the last handle from being found leaked.
  [Symbol.iterator](): IterableIterator<LoopHandle<T>> {
    const next = () => {
      const handle = this.access()
      if (handle || this.isEmpty) return turnOf(handle)
      throw new AccessError(
        'BEING_WRITTEN',
        "The LoopCell's value is still out, so the next turn can't begin. End each turn with release(), consume() or using, or wait for it with for await.",
      )
    }
    return { next, [Symbol.iterator]: () => this[Symbol.iterator]() }
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<LoopHandle<T>> {
    const next = () => this.lock.guardAsync(this.turnOptions).then((loan) => turnOf(this.lend(loan)))
    return { next, [Symbol.asyncIterator]: () => this[Symbol.asyncIterator]() }
  }

  private lend(loan: Transaction<null>): LoopHandle<T> | undefined {
    if (!this.isEmpty) return new Handle(this.shelf, loan)
    loan.rollback()
    return undefined
  }
}

function turnOf<H>(handle: H | undefined): IteratorResult<H, undefined> {
  return handle ? { done: false, value: handle } : DONE
}

function warnOfLeak({ label, reason, stack }: Leak): void {
  console.warn(
    `mutguard: a handle of "${label}" leaked (${reason}). Its value may still be in use, so the cell is now empty. End each turn with release() or consume().${stack ? `\nIt was opened:\n${stack}` : ''}`,
  )
}

class Handle<T> implements LoopHandle<T> {
  private readonly shelf: Shelf<T>
  private readonly loan: Transaction<null>
  private content: { value: T } | undefined

  constructor(shelf: Shelf<T>, loan: Transaction<null>) {
    this.shelf = shelf
    this.loan = loan
    this.content = shelf.content
    shelf.content = undefined
  }

  get value(): T {
    return this.requireContent().value
  }

  set value(value: T) {
    this.requireContent().value = value
  }

  release(): void {
    const { content, shelf, loan } = this
    if (!content || loan.status !== 'open') return
    this.content = undefined
    try {
      requireSyncWipe(shelf.onRelease?.(content.value), content.value)
      shelf.content = content
    } catch (error) {
      // The next turn must not be lent a value that is half wiped.
      shelf.isEmpty = true
      throw error
    } finally {
      loan.rollback()
    }
  }

  consume(): T {
    const { value } = this.requireContent()
    this.content = undefined
    this.shelf.isEmpty = true
    this.loan.rollback()
    return value
  }

  [DISPOSE](): void {
    this.release()
  }

  private requireContent(): { value: T } {
    if (!this.content)
      throw new ClosedError('This handle was released or consumed. Get the next one from access().', 'committed')
    if (this.loan.status === 'open') return this.content
    throw new ClosedError('This handle was out past the timeoutMs of its LoopCell, which is now empty.', 'timeout')
  }
}

function requireSyncWipe(result: unknown, value: unknown): void {
  if (result === value || !isThenable(result)) return
  throw new UsageError(
    'ASYNC_RULE',
    'onRelease returned a promise, but the next turn does not wait. Await that work before release().',
  )
}
