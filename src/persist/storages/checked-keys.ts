// The keys of a save in a storage that has `getItem`, `setItem` and `removeItem` alone. Such a storage may drop a write
// without an error, as a cookie does, or damage what it is given. So each write is read back.
import { advice } from '../../platform.js'
import { isObject, isThenable } from '../../value/kind.js'
import { NoRoomError, isFull } from '../faults.js'
import { type Awaitable, type Task, wait } from '../task.js'
import type { KeyValueStorage } from './backend.js'
import { labelOf } from './stamps.js'

/** The suffix of a key on which a write is tried, where its failure costs nothing. */
export const TRIAL = '-trial'
/** A storage that can't read back what it has taken is known to fail only far past this many characters. */
const SURELY_READABLE = 128 * 1024

/** A text without what a storage that parses JSON may change, or `undefined` if it is no JSON. */
function normalized(text: string | undefined): string | undefined {
  const sorted = (_key: string, value: unknown) =>
    isObject(value) && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value
  try {
    return JSON.stringify(JSON.parse(text!), sorted)
  } catch {
    return undefined
  }
}

export class CheckedKeys {
  /** Known once the storage has answered with a promise. */
  isAsync = false
  /** Known once the first key beside the checkpoint is to be written. */
  private keepsKeysApart: boolean | undefined
  /** The length of the longest text that the storage has given. */
  private readable = SURELY_READABLE

  constructor(
    private readonly storage: KeyValueStorage,
    private readonly name: string,
  ) {}

  private call<T>(result: Awaitable<T>): Task<T> {
    this.isAsync ||= isThenable(result)
    return wait(result)
  }

  *read(suffix: string): Task<string | undefined> {
    // Some cookie helpers give '' for a key that is missing.
    const text = (yield* this.call(this.storage.getItem(this.name + suffix))) || undefined
    this.readable = Math.max(this.readable, text?.length ?? 0)
    if (text === undefined || typeof text === 'string') return text
    throw new TypeError("getItem must give text. Pass the storage itself, without zustand's createJSONStorage")
  }

  /** Without a text, the key is removed. */
  set(suffix: string, text: string | undefined): Task<unknown> {
    const key = this.name + suffix
    return this.call(text === undefined ? this.storage.removeItem(key) : this.storage.setItem(key, text))
  }

  /**
   * Gives the text as the storage now has it, or as it was given if another writer has replaced it already.
   * @param old Is put back if the text can't be read back, so that the last good save outlives the write.
   */
  *write(suffix: string, text: string, old: string | undefined): Task<string> {
    if (suffix && !(this.keepsKeysApart ??= yield* this.tryKeys()))
      throw new NoRoomError('The storage reads the dots in a key as a path', advice('Turn that off.'))
    if (text.length > this.readable) yield* this.tryText(text)
    return yield* this.writeOrPutBack(suffix, text, old)
  }

  /** A crash before the old text was put back would leave a save that can't be read, so a long text is tried aside. */
  private *tryText(text: string): Task {
    try {
      yield* this.writeOrPutBack(TRIAL, text, undefined)
    } catch (error) {
      // There may be room for the text in the place of the old one, though not beside it.
      if (!isFull(error) || (error instanceof NoRoomError && error.cause)) throw error
    } finally {
      yield* this.set(TRIAL, undefined)
    }
  }

  private *writeOrPutBack(suffix: string, text: string, old: string | undefined): Task<string> {
    yield* this.set(suffix, text)
    let stored: string | undefined
    try {
      stored = yield* this.read(suffix)
    } catch (cause) {
      yield* this.set(suffix, old)
      // If the old text can't be read either, it is the storage that has failed.
      yield* this.read(suffix)
      if (cause instanceof TypeError) throw cause
      const problem = `The storage can't read back the ${text.length} characters that it was given`
      throw new NoRoomError(problem, advice("Android's AsyncStorage reads up to 2 MB."), { cause })
    }
    if (stored?.trimEnd() === text.trimEnd()) return stored
    const json = stored === old ? undefined : normalized(stored)
    if (json && json === normalized(text)) return stored!
    // Another writer's text names another write as the last. If it names this one, the storage has changed it.
    const { lineage } = labelOf(text)
    if (json && (!lineage.length || `${lineage}` !== `${labelOf(stored!).lineage}`)) return text
    if (stored !== undefined && stored !== old) yield* this.set(suffix, old)
    throw new NoRoomError(
      `The storage did not keep the ${text.length} characters that it was given`,
      advice(
        'It is full, as a cookie is at 4 KB, it changes some characters, or its setItem returns before the write is done.',
      ),
    )
  }

  /**
   * electron-store reads the dots in a key as a path, so an entry's key would take the place of the checkpoint. That is
   * tried on keys that hold nothing. Such a storage then has no room for entries, and each commit is a checkpoint.
   */
  private *tryKeys(): Task<boolean> {
    const [outer, inner] = [TRIAL, `${TRIAL}.1`]
    try {
      yield* this.set(outer, '1')
      yield* this.set(inner, '2')
      return (yield* this.call(this.storage.getItem(this.name + outer))) === '1'
    } finally {
      yield* this.set(inner, undefined)
      yield* this.set(outer, undefined)
    }
  }
}
