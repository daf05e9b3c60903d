// One piece of code serves synchronous and asynchronous storage: it pauses only when it meets a promise.
import { isThenable } from '../value/kind.js'

export type Awaitable<T> = T | PromiseLike<T>
export type Task<T = void> = Generator<PromiseLike<unknown>, T, unknown>

/** The `await` of a task. */
export function* wait<T>(value: Awaitable<T>): Task<T> {
  return (isThenable(value) ? yield value : value) as T
}

/** Gives the result at once, unless the task has to wait. */
export function run<T>(task: Task<T>, step = task.next()): T | Promise<T> {
  if (step.done) return step.value
  return Promise.resolve(step.value).then(
    (value) => run(task, task.next(value)),
    (error) => run(task, task.throw(error)),
  )
}

/** Runs tasks one at a time, and at once when none is running. A task that another's callback adds waits for that one. */
export class TaskQueue {
  /** Is shut while a task runs that has begun at once. */
  private readonly first = new Latch()
  private last: Promise<unknown> | undefined

  /** Resolves when the tasks that are running or waiting now have ended. There is none if it is idle. */
  get busy(): Promise<unknown> | undefined {
    return this.last ?? this.first.busy
  }

  run<T>(task: Task<T>): T | Promise<T> {
    const { busy } = this
    if (!busy) return this.runFirst(task)
    const result = busy.then(() => run(task))
    const done = () => void (this.last === last && (this.last = undefined))
    const last = (this.last = result.then(done, done))
    return result
  }

  private runFirst<T>(task: Task<T>): T | Promise<T> {
    let result: T | Promise<T> | undefined
    this.first.set(true)
    try {
      return (result = run(task))
    } finally {
      if (result instanceof Promise) result.then(this.endFirst, this.endFirst)
      else this.endFirst()
    }
  }

  private readonly endFirst = () => this.first.set(false)
}

/** Something that is shut for a time, and can be waited for. */
export class Latch {
  private opened: Promise<void> | undefined
  private open: (() => void) | undefined

  constructor(private isShut = false) {}

  /** Resolves when it next opens. There is none while it is open. */
  get busy(): Promise<void> | undefined {
    return this.isShut ? (this.opened ??= new Promise((resolve) => (this.open = resolve))) : undefined
  }

  set(isShut: boolean): void {
    this.isShut = isShut
    if (!isShut) this.opened = this.open = void this.open?.()
  }
}
