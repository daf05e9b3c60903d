// Takes the fields that `omit` names out of a snapshot, and puts them into one that lacks them.
import { requireArgument, sentences } from '../errors.js'
import { advice } from '../platform.js'
import type { Path } from '../types.js'
import {
  ABSENT,
  freeze,
  inspectKeys,
  isAccessor,
  isIrregular,
  keysOf,
  markIrregular,
  readKey,
  readPath,
  shallowCopy,
} from './container.js'
import { holdsRows, visitDifferences } from './differences.js'
import { isEqual } from './equal.js'
import { idOf } from './identity.js'
import { type Kind, isObject, kindOf, rootInstances } from './kind.js'
import { PatternMatch, type Redact, parsePatterns } from './patterns.js'
import { type AnyTable, tables } from './tables.js'

/**
 * Paths to leave out. `*` is any one key, `**` is any number of keys, and a RegExp is a key at any depth. A list of keys
 * suits a key with a dot in it, and keeps a RegExp to one level, where it can't match the id of a row.
 * @example ['selection', 'nodes.*.dragging', ['nodes', '*', /^_/], ['hosts', 'example.com']]
 */
export type Omitted = Redact

/** A key with its value, and the container that it came from, which knows whether it is a getter. */
type Entry = [key: unknown, value: unknown, owner: object]

function entriesOf(kind: Kind, container: object): Entry[] {
  if (kind === 'array') return [...(container as unknown[])].map((row, index) => [index, row, container])
  // An instance that has just been loaded is not yet known to be one.
  const isInstance = kind === 'object' && Object.getPrototypeOf(container) !== Object.prototype
  const keys = isInstance ? inspectKeys(container) : keysOf(kind, container)
  const isGetter = (key: unknown) => isIrregular(container) && isAccessor(container, key)
  return keys.map((key) => [key, isGetter(key) ? undefined : readKey(kind, container, key), container])
}

/** A container of the class of `model`. */
function containerOf(kind: Kind, model: object, entries: readonly Entry[]): object {
  if (kind === 'map') return new Map(entries as unknown as [unknown, unknown][])
  const values = () => entries.map((entry) => entry[1])
  if (kind === 'set') return new Set(values())
  if (kind === 'array') return Object.assign(shallowCopy(kind, model), values())
  if (!isIrregular(model) && !entries.some((entry) => isIrregular(entry[2]))) return Object.fromEntries(entries)
  const copy = Object.create(Object.getPrototypeOf(model))
  for (const [key, value, owner] of entries) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key as PropertyKey)!
    Object.defineProperty(copy, key as PropertyKey, 'value' in descriptor ? { ...descriptor, value } : descriptor)
  }
  markIrregular(copy)
  if (rootInstances.has(model)) rootInstances.add(copy)
  return copy
}

interface Settings {
  /** Whether a row that has gone gets its own omitted fields when it is restored. */
  readonly remembers?: boolean
  /** The prototypes of opaque classes that are saved field by field, and so have to be stripped too. */
  readonly opens?: readonly unknown[]
}

export class Omission {
  readonly root: PatternMatch
  /** Snapshots share most of their parts, so each part is stripped once, and stays the same object. */
  private readonly caches = new Map<PatternMatch, WeakMap<object, object>>()
  private readonly originals: WeakMap<object, object> | undefined
  private readonly opens: readonly unknown[]
  private lastState: unknown
  /** The patterns that match at any depth, until one has been warned of. */
  private anywhere: readonly RegExp[]

  constructor(omit: Omitted, sliceNames: readonly string[] | undefined, { remembers, opens = [] }: Settings) {
    const patterns = parsePatterns(omit, sliceNames, 'omit')
    for (const pattern of patterns) {
      requireArgument(pattern.length, 'omit names the whole state.', advice('End each path with the key to leave out.'))
      // To `redact` a number stands for every row, which here would lose data that nobody has named.
      const index = pattern.find((segment) => typeof segment === 'string' && /^\d+$/.test(segment))
      requireArgument(
        index === undefined,
        `omit can't name the row ${index}, since rows move.`,
        advice(`Write * for every row, or /^${index}$/ in a list of keys for an object's key.`),
      )
    }
    this.root = new PatternMatch(patterns)
    this.anywhere = omit.filter((pattern) => pattern instanceof RegExp)
    this.opens = opens
    this.originals = remembers ? new WeakMap() : undefined
  }

  matchAt(path: Path): PatternMatch {
    return this.root.along(path)
  }

  /** Is told of each entry that is left out. A RegExp that was meant for fields may have matched the id of a row. */
  noteOmitted(kind: Kind | undefined, key: unknown, value: unknown): void {
    const isRow = typeof key === 'string' && (kind !== 'object' || idOf(value) === key)
    const pattern = isRow && this.anywhere.find((regExp) => key.search(regExp) >= 0)
    if (!pattern) return
    this.anywhere = []
    const remedy = advice(`To leave out the fields of rows, name their level, as in ['rows', '*', ${pattern}].`)
    console.warn(
      sentences(`mutguard: omit's ${pattern} matches the id "${key}", so that whole row is left out.`, remedy),
    )
  }

  stripState(state: unknown): unknown {
    const stripped = this.strip(state, this.root, this.lastState)
    this.lastState = state
    return stripped
  }

  /** @param earlier What was in its place before. In a Table or an array, only the rows that differ from that are looked at. */
  strip(value: unknown, match: PatternMatch, earlier?: unknown): unknown {
    if (match.isClear || !isObject(value)) return value
    const isOpened = !Array.isArray(value) && this.opens.includes(Object.getPrototypeOf(value))
    const kind = isOpened ? 'object' : kindOf(value)
    if (!holdsRows(kind)) return value
    const container = value as object
    if (!this.caches.has(match)) this.caches.set(match, new WeakMap())
    const cache = this.caches.get(match)!
    let stripped = cache.get(container)
    if (stripped) return stripped
    const known = kindOf(earlier) === kind ? cache.get(earlier as object) : undefined
    if (kind === 'table') stripped = this.stripTable(container, match, known, earlier)
    else if (kind === 'array') stripped = this.stripList(container, match.below(0), known, earlier)
    else stripped = this.stripEntries(kind, container, match, earlier)
    cache.set(container, stripped)
    if (stripped === container) return container
    if (Object.isFrozen(container)) freeze(kind, stripped)
    this.originals?.set(stripped, container)
    return stripped
  }

  /** Frozen arrays are copied before they are read, which is faster. */
  private stripList(list: object, match: PatternMatch, known: object | undefined, earlier: unknown): object {
    const rows = shallowCopy('array', list) as unknown[]
    const [olds, strippedOlds] = known ? [[...(earlier as unknown[])], [...(known as unknown[])]] : [[], []]
    let isSame = true
    for (let index = 0; index < rows.length; index++) {
      const row = rows[index]
      if (!isObject(row)) continue
      rows[index] = row === olds[index] ? strippedOlds[index] : this.strip(row, match, olds[index])
      isSame &&= rows[index] === row
    }
    return isSame ? list : rows
  }

  /** @param known The stripped form of `earlier`. */
  private stripTable(table: object, match: PatternMatch, known: object | undefined, earlier: unknown): object {
    const stripped = tables!.create((known ?? table) as AnyTable)
    let isSame = !known || known === earlier
    visitDifferences(known && earlier, table, (key, old, row) => {
      const below = match.below(key)
      const kept = below.isNamed ? ABSENT : this.strip(row, below, old)
      if (below.isNamed && row !== ABSENT) this.noteOmitted('table', key, row)
      isSame &&= Object.is(kept, row)
      if (kept === ABSENT) stripped.delete(key)
      else if (known || kept !== row) stripped.set(key, kept)
    })
    return isSame ? table : stripped
  }

  private stripEntries(kind: Kind, container: object, match: PatternMatch, earlier: unknown): object {
    let isSame = true
    const entries = entriesOf(kind, container).filter((entry) => {
      const [key, value] = entry
      const below = match.below(key)
      if (below.isNamed) this.noteOmitted(kind, key, value)
      if (below.isNamed) return (isSame = false)
      if (!isObject(value) || below.isClear) return true
      entry[1] = this.caches.get(below)?.get(value) ?? this.strip(value, below, readPath(earlier, [key]))
      isSame &&= entry[1] === value
      return true
    })
    return isSame ? container : containerOf(kind, container, entries)
  }

  /**
   * `value`, with the omitted fields of `own` in the place of any that it has. Where `own` has no such object, they
   * are those of `initial`.
   */
  restore(value: unknown, match: PatternMatch, own: unknown, initial: unknown): unknown {
    const kind = match.isClear ? undefined : kindOf(value)
    if (!holdsRows(kind) || value === own) return value
    const container = value as object
    // Filling an empty Table row by row would double the time of a load.
    const isAlike = (other: unknown) => kindOf(other) === kind && (kind !== 'table' || (other as AnyTable).size > 0)
    const model = [own, this.originals?.get(container), initial].find(isAlike) as object | undefined
    if (!model) return this.originals ? this.restoreRows(kind, container, match) : this.strip(container, match)
    const stripped = this.strip(model, match)
    if (stripped === container) return model
    if (kind !== 'table') return this.restoreEntries(kind, container, match, model, initial)
    const restored = tables!.create(model as AnyTable)
    visitDifferences(stripped, container, (key, _, row) => {
      const below = match.below(key)
      if (row === ABSENT) restored.delete(key)
      else if (!below.isNamed) restored.set(key, this.restore(row, below, restored.get(key), readPath(initial, [key])))
    })
    return restored
  }

  /** For a container that is new, but may hold rows that are remembered. */
  private restoreRows(kind: Kind, container: object, match: PatternMatch): object {
    const entries = entriesOf(kind, container)
    let isSame = true
    for (const entry of entries) {
      const [key, row] = entry
      entry[1] = this.restore(row, match.below(key), undefined, undefined)
      isSame &&= Object.is(entry[1], row)
    }
    if (isSame) return container
    return kind === 'table'
      ? tables!.create(entries.map(([key, row]) => [key, row]))
      : containerOf(kind, container, entries)
  }

  private restoreEntries(kind: Kind, container: object, match: PatternMatch, model: object, initial: unknown): object {
    const given = entriesOf(kind, container)
    const entries = given.filter(([key]) => !match.below(key).isNamed)
    let isSame = entries.length === given.length
    const findRow =
      kind === 'array' || kind === 'set' ? this.rowFinder([...(model as unknown[])], given.length) : undefined
    entries.forEach((entry, index) => {
      const [key, value] = entry
      const below = match.below(key)
      if (!isObject(value) || below.isClear) return
      entry[1] = findRow
        ? this.restore(value, below, findRow(value, index, below), undefined)
        : this.restore(value, below, readPath(model, [key]), readPath(initial, [key]))
      isSame &&= entry[1] === value
    })
    // The order of keys is data, so each goes back to its position.
    entriesOf(kind, model).forEach((entry, index) => {
      if (!match.below(entry[0]).isNamed) return
      entries.splice(index, 0, entry)
      isSame = false
    })
    return isSame ? container : containerOf(kind, container, entries)
  }

  /** Rows move. One without an `id` has to be unchanged, and as far from one end of its list as it was. */
  private rowFinder(rows: readonly unknown[], newLength: number) {
    let byId: Map<unknown, unknown> | undefined
    return (row: object, index: number, match: PatternMatch): unknown => {
      const id = idOf(row)
      if (id === undefined)
        return [rows[index], rows[index + rows.length - newLength]].find((old) => isEqual(this.strip(old, match), row))
      return idOf(rows[index]) === id ? rows[index] : (byId ??= new Map(rows.map((old) => [idOf(old), old]))).get(id)
    }
  }
}
