import { StorageError, messageOf, sentences } from '../errors.js'
import { rescueSuffix } from '../persist/format/suffixes.js'
import { type Task, TaskQueue, wait } from '../persist/task.js'
import { advice } from '../platform.js'
import { isEqual } from '../value/equal.js'
import { isThenable } from '../value/kind.js'
import type { PersistStorage } from './types.js'

/** A storage of zustand's `persist`, which holds back writes to a save that was not loaded until that has a copy. */
export class Gate implements PersistStorage {
  readonly storage: PersistStorage
  private readonly report: (error: unknown) => void
  /** The names under which the last read found a save. */
  private readonly found = new Set<string>()
  private readonly needsCopy = new Set<string>()
  /** There is none until a save has been refused, and writes go straight through. */
  private queue: TaskQueue | undefined

  constructor(storage: PersistStorage, report: (error: unknown) => void) {
    this.storage = storage
    this.report = report
  }

  getItem(name: string): unknown {
    const note = (saved: unknown) => {
      if (saved) this.found.add(name)
      else this.found.delete(name)
      return saved
    }
    const read = this.storage.getItem(name)
    return isThenable(read) ? read.then(note) : note(read)
  }

  setItem(name: string, value: unknown): unknown {
    if (!this.queue) return this.storage.setItem(name, value)
    const written = this.queue.run(this.write(name, value))
    // zustand 4's `persist` gives this promise to nobody.
    if (written instanceof Promise) written.catch(this.report)
    return written
  }

  removeItem(name: string): unknown {
    return this.storage.removeItem(name)
  }

  /** Has the save that was just read copied before the next write. Gives whether there was one. */
  keep(name: string): boolean {
    if (!this.found.has(name)) return false
    this.needsCopy.add(name)
    this.queue ??= new TaskQueue()
    return true
  }

  private *write(name: string, value: unknown): Task<unknown> {
    try {
      if (this.needsCopy.has(name)) yield* copyAside(this.storage, name)
      this.needsCopy.delete(name)
    } catch (cause) {
      const message = sentences(
        `The change was not saved: it would replace the save "${name}", which was not loaded and could not be copied: ${messageOf(cause)}.`,
        advice('To give that up, call persist.clearStorage().'),
      )
      throw new StorageError('STORAGE_FAILED', message, { cause })
    }
    return yield* wait(this.storage.setItem(name, value))
  }
}

function* copyAside(storage: PersistStorage, name: string): Task {
  const saved = yield* wait(storage.getItem(name))
  for (let number = 1; saved; number++) {
    const key = name + rescueSuffix(number)
    const earlier = yield* wait(storage.getItem(key))
    if (!earlier) yield* wait(storage.setItem(key, saved))
    if (!earlier || isEqual(earlier, saved)) return
  }
}
