// Hides the secrets in values, paths and patches.
import { withPath } from '../patch/patch.js'
import type { Patch, Path } from '../types.js'
import { ABSENT, defineField, freeze, isAccessor, keysOf, readKey, shallowCopy } from '../value/container.js'
import { visitDifferences } from '../value/differences.js'
import { type Kind, isObject, kindOf } from '../value/kind.js'
import { type Pattern, PatternMatch } from '../value/patterns.js'
import { type AnyTable, tables } from '../value/tables.js'

export const REDACTED = '[redacted]'
/** Stands for a secret on the way to an export, which has to tell it from a user's own "[redacted]". */
export const SECRET = Symbol(REDACTED)

interface Masked {
  readonly value: unknown
  /** The values that were taken out. */
  readonly secrets: readonly unknown[]
}

const NONE: readonly unknown[] = []

/** Each method adds the values that it takes out to `found`, so that they can be kept out of messages too. */
export class Mask {
  private readonly root: PatternMatch
  private readonly standIn: string | symbol
  /** Snapshots share most of their parts, so each part is masked once. */
  private readonly caches = new Map<PatternMatch, WeakMap<object, Masked>>()
  private readonly lastTables = new Map<PatternMatch, { real: object; shown: AnyTable; secretsByKey: AnyTable }>()

  constructor(patterns: readonly Pattern[], standIn: string | symbol = REDACTED) {
    this.standIn = standIn
    this.root = new PatternMatch(patterns)
  }

  get isEmpty(): boolean {
    return this.root.isClear
  }

  /** Lets go of the state that it has seen, as at a log-out. */
  forgetState(): void {
    this.lastTables.clear()
  }

  matchAt(path: Path): PatternMatch {
    return this.root.along(path)
  }

  state(state: unknown, found?: unknown[]): unknown {
    return this.value(state, this.root, found)
  }

  /** Cuts the path where it enters a secret. */
  path(path: Path, found?: unknown[]): Path {
    const shown: unknown[] = []
    let match = this.root
    for (const key of path) {
      if (match.isNamed) {
        found?.push(key)
      } else {
        match = match.below(key)
        shown.push(isObject(key) ? this.value(key, match, found) : key)
      }
    }
    return shown
  }

  /** The result applies to the masked state as the patch does to the real one. */
  patch(patch: Patch, found?: unknown[]): Patch {
    const path = this.path(patch.path, found)
    const value = this.value(patch.value, this.matchAt(patch.path), found)
    if (path.length < patch.path.length) return withPath({ op: 'replace', path: patch.path, value: this.standIn }, path)
    return withPath(patch.op === 'remove' ? patch : { ...patch, value }, path)
  }

  private value(value: unknown, match: PatternMatch, found: unknown[] | undefined): unknown {
    if (match.isClear || (!match.isNamed && !isObject(value))) return value
    const kind = kindOf(value)
    // An opaque object can't be copied without its secret, so it goes whole if a pattern could reach inside.
    if (match.isNamed || !kind) {
      found?.push(value)
      return this.standIn
    }
    if (kind === 'date' || kind === 'bytes') return value
    let cache = this.caches.get(match)
    if (!cache) this.caches.set(match, (cache = new WeakMap()))
    let masked = cache.get(value as object)
    if (!masked)
      cache.set(
        value as object,
        (masked = kind === 'table' ? this.table(value as object, match) : this.container(kind, value as object, match)),
      )
    if (found) for (const secret of masked.secrets) found.push(secret)
    return masked.value
  }

  /** Masks only the rows that differ from those of the last Table in such a place. */
  private table(real: object, match: PatternMatch): Masked {
    const last = this.lastTables.get(match)
    const [shown, secretsByKey] = [tables!.create(last?.shown ?? []), tables!.create(last?.secretsByKey ?? [])]
    visitDifferences(last?.real, real, (key, _, row) => {
      const secrets: unknown[] = []
      if (row === ABSENT) shown.delete(key)
      else shown.set(key, this.value(row, match.below(key), secrets))
      if (secrets.length) secretsByKey.set(key, secrets)
      else secretsByKey.delete(key)
    })
    this.lastTables.set(match, { real, shown, secretsByKey })
    freeze('table', shown)
    return secretsByKey.size
      ? { value: shown, secrets: [...secretsByKey.values()].flat() }
      : { value: real, secrets: NONE }
  }

  private container(kind: Kind, container: object, match: PatternMatch): Masked {
    const secrets: unknown[] = []
    const entries: [unknown, unknown][] = []
    const anyRow = kind === 'array' ? match.below(0) : undefined
    for (const key of keysOf(kind, container)) {
      const below = anyRow ?? match.below(key)
      const shownKey = isObject(key) ? this.value(key, below, secrets) : key
      if (kind === 'set') entries.push([shownKey, shownKey])
      // A getter on the copy computes from the masked fields.
      else if (kind !== 'object' || below.isNamed || !isAccessor(container, key))
        entries.push([shownKey, this.value(readKey(kind, container, key), below, secrets)])
    }
    if (!secrets.length) return { value: container, secrets: NONE }
    const copy = withEntries(kind, container, entries)
    freeze(kind, copy)
    return { value: copy, secrets }
  }
}

/** A copy of a container, of the same class, that holds these entries. */
export function withEntries(kind: Kind, container: object, entries: readonly [unknown, unknown][]): object {
  if (kind === 'map') return new Map(entries)
  if (kind === 'table') return tables!.create(entries)
  if (kind === 'set') return new Set(entries.map(([member]) => member))
  const copy = shallowCopy(kind, container)
  for (const [key, value] of entries) {
    if (kind === 'array') (copy as unknown[])[key as number] = value
    else defineField(copy, key as PropertyKey, value)
  }
  return copy
}
