import { suffixFor } from '../format/suffixes.js'
import { Alarm } from '../timers.js'
import type { StoredEntry } from './entries.js'

const LOOK_MS = 1000

/** Says when another tab's pending entries are adopted: once two looks at the outbox, a second apart, have found one. */
export class Adoption extends Alarm {
  private seen = new Set<string>()

  readonly lookSoon = (): void => this.set(LOOK_MS)

  /** Of the other tabs' entries that a look has found, gives those to adopt now. A page that loads adopts all. */
  choose(found: readonly StoredEntry[], isLoading: boolean): readonly StoredEntry[] {
    const keys = found.map(suffixFor)
    const isDue = isLoading || keys.some((key) => this.seen.has(key))
    this.seen = new Set(keys)
    if (keys.length && !isDue) this.lookSoon()
    return isDue ? found : []
  }
}
