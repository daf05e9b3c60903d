import { UsageError, invalidArgument } from '../errors.js'
import { advice } from '../platform.js'
import { ABSENT, refuseWrite } from '../value/container.js'
import { describeValue, isObject } from '../value/kind.js'
import { INSPECT, type InspectArguments, printAs, showContents } from '../value/printing.js'
import { SortedTree } from '../value/sorted-tree.js'
import { type AnyTable, compareKeys, isKeyBefore, isTableKey, supportTables } from '../value/tables.js'
import { TreeCursor } from '../value/tree-cursor.js'

type Key = string | number
type Tree = SortedTree<Key, unknown>
type Entry = readonly [unknown, unknown]

/**
 * A Map for large collections, with string and number keys, in key order. A commit costs about the same at any size.
 * @example
 * const store = createStore({ todos: new Table<string, Todo>() })
 * store.mutate('todos', (todos) => void todos.set(todo.id, todo))
 */
export interface Table<K extends string | number, V> extends Map<K, V> {
  readonly [Symbol.toStringTag]: 'Table'
}

interface TableConstructor {
  new <K extends string | number = string, V = unknown>(entries?: Iterable<readonly [K, V]> | null): Table<K, V>
  readonly prototype: Table<string | number, unknown>
}

function checkedKey(key: unknown): Key {
  // As in a Map, -0 is filed as 0.
  if (isTableKey(key)) return key === 0 ? 0 : key
  throw new UsageError('INVALID_ARGUMENT', `The key of a Table is a string or a number, not ${describeValue(key)}.`)
}

function notPairsError(furtherAdvice?: string | void): UsageError {
  return invalidArgument(
    'new Table() takes [key, value] pairs, as a Map does.',
    advice('For a list, give rows.map((row) => [row.id, row]).'),
    furtherAdvice,
  )
}

function treeOfEntries(entries: Iterable<Entry>): Tree {
  if (typeof entries[Symbol.iterator] !== 'function')
    throw notPairsError(advice('For a record, give Object.entries(record).'))
  const [keys, values]: [Key[], unknown[]] = [[], []]
  let isSorted = true
  // A save has its rows in order, and not sorting them again takes a twentieth off the time of a load.
  for (const entry of entries) {
    if (!Array.isArray(entry)) throw notPairsError()
    const key = checkedKey(entry[0])
    isSorted &&= !keys.length || isKeyBefore(keys[keys.length - 1]!, key)
    keys.push(key)
    values.push(entry[1])
  }
  if (isSorted) return SortedTree.of(isKeyBefore, keys, values)
  // Of two entries with one key, the later stays.
  const rows = new Map(keys.map((key, at) => [key, values[at]]))
  const sorted = [...rows.keys()].sort(compareKeys)
  return SortedTree.of(
    isKeyBefore,
    sorted,
    sorted.map((key) => rows.get(key)),
  )
}

export const Table = class Table {
  // Private to the engine, so that nothing which lists properties meets it, and so that it works in a frozen object.
  #tree: Tree

  static {
    // A draft or a view of `auto` passes for a Table, and has no tree.
    const treeOf = (table: object) => (#tree in table ? table.#tree : treeOfEntries(table as AnyTable))
    supportTables({
      prototype: this.prototype,
      create: (entries) => new this(entries) as unknown as AnyTable,
      indexOf: (table, key) => treeOf(table).indexOf(key as Key),
      visitDifferences: (before, after, visit) => treeOf(before).visitDifferences(treeOf(after), visit),
      liveKeys(read) {
        const keys = new TreeCursor(() => treeOf(read())).iterator((key) => key)
        return () => keys.next()
      },
    })
  }

  constructor(entries?: Iterable<Entry> | null) {
    if (new.target !== Table)
      throw invalidArgument("A Table can't be extended.", advice('Hold it in a field of your class.'))
    this.#tree = isObject(entries) && #tree in entries ? entries.#tree.copy() : treeOfEntries(entries ?? [])
    showContents(this)
  }

  get size(): number {
    return this.#tree.size
  }

  get [Symbol.toStringTag](): string {
    return 'Table'
  }

  has(key: unknown): boolean {
    return isTableKey(key) && this.#tree.get(key) !== ABSENT
  }

  get(key: unknown): unknown {
    const value = isTableKey(key) ? this.#tree.get(key) : undefined
    return value === ABSENT ? undefined : value
  }

  set(key: unknown, value: unknown): this {
    this.#writable().set(checkedKey(key), value)
    return this
  }

  delete(key: unknown): boolean {
    const tree = this.#writable()
    const { size } = tree
    if (isTableKey(key)) tree.set(key, ABSENT)
    return tree.size < size
  }

  clear(): void {
    this.#writable()
    this.#tree = treeOfEntries([])
  }

  getOrInsert(key: unknown, value: unknown): unknown {
    return this.getOrInsertComputed(key, () => value)
  }

  getOrInsertComputed(key: unknown, compute: (key: unknown) => unknown): unknown {
    this.#writable()
    if (!this.has(key)) this.set(key, compute(key))
    return this.get(key)
  }

  keys(): IterableIterator<Key> {
    return new TreeCursor(() => this.#tree).iterator((key) => key)
  }

  values(): IterableIterator<unknown> {
    return new TreeCursor(() => this.#tree).iterator((_, value) => value)
  }

  entries(): IterableIterator<[Key, unknown]> {
    return new TreeCursor(() => this.#tree).iterator((key, value) => [key, value])
  }

  [Symbol.iterator](): IterableIterator<[Key, unknown]> {
    return this.entries()
  }

  forEach(visit: (value: unknown, key: unknown, table: this) => void, thisArg?: unknown): void {
    if (typeof visit !== 'function') throw new TypeError(`${String(visit)} is not a function`)
    for (const cursor = new TreeCursor(() => this.#tree); cursor.step();)
      visit.call(thisArg, cursor.value, cursor.key, this)
  }

  [INSPECT](...args: InspectArguments): unknown {
    return printAs('Table', new Map(this), ...args)
  }

  #writable(): Tree {
    return Object.isExtensible(this) ? this.#tree : refuseWrite()
  }
} as unknown as TableConstructor
