// Keeps the rows of a collection filtered, grouped and sorted, at a cost that follows what changes in it.
import { UsageError, invalidArgument } from '../errors.js'
import { hasSameElements } from '../patch/align.js'
import { BULK } from '../patch/patch.js'
import { advice } from '../platform.js'
import { ABSENT } from '../value/container.js'
import { holdsRows, visitDifferences } from '../value/differences.js'
import { grouped } from '../value/group.js'
import { describeValue, kindOf } from '../value/kind.js'
import { SortedTree } from '../value/sorted-tree.js'
import { isKeyBefore } from '../value/tables.js'
import { TreeCursor } from '../value/tree-cursor.js'
import { type Rank, compareAnyKeys, compareOrders, orderOf, rankComparer } from './order.js'
import { type Rows, TreeRows } from './rows.js'

type RowFunction = (row: unknown, key: unknown) => unknown

export interface IndexOptions {
  readonly where?: RowFunction | undefined
  readonly orderBy?: RowFunction | undefined
  readonly descending?: boolean | undefined
  readonly groupOf?: RowFunction | undefined
}

interface Filed extends Rank {
  readonly group: unknown
}

/** What stood at a rank of a group, and what stands there now. Either may be `ABSENT`. */
interface Move {
  readonly rank: Filed
  readonly old: unknown
  readonly row: unknown
}

interface Group {
  readonly tree: SortedTree<Rank, unknown>
  readonly rows: Rows<unknown>
}

/** Where more than this share of a group changes, sorting it anew costs less. */
const MOST_MOVES = 1 / 4

export class SortedGroups {
  /** Grows when a group begins or ends. */
  keysVersion = 0
  private readonly options: IndexOptions
  private readonly compare: (a: Rank, b: Rank) => number
  private readonly groups = new Map<unknown, Group>()
  /** By key. A row that `where` has dropped keeps its entry, since V8 is slow to find one that comes and goes. */
  private readonly ranks = new Map<unknown, Filed | undefined>()
  private readonly noRows = new TreeRows(SortedTree.of(isKeyBefore, [], []))
  private sortedKeys: { version: number; keys: readonly unknown[] } = { version: -1, keys: Object.freeze([]) }
  private collection: unknown = undefined
  private lastSerial = 0

  constructor(options: IndexOptions) {
    this.options = options
    this.compare = rankComparer(!!options.orderBy, !!options.descending)
  }

  /** They are sorted only when they are read. */
  get keys(): readonly unknown[] {
    const { sortedKeys: last, groups, keysVersion } = this
    if (last.version === keysVersion) return last.keys
    const keys = Object.freeze([...groups.keys()].sort(compareAnyKeys))
    this.sortedKeys = { version: keysVersion, keys: hasSameElements(keys, last.keys) ? last.keys : keys }
    return this.sortedKeys.keys
  }

  rowsOf(group: unknown): Rows<unknown> {
    return this.groups.get(group)?.rows ?? this.noRows
  }

  /** Takes in a later snapshot, and gives the groups that it has changed. If it throws, nothing has changed. */
  update(given: unknown): unknown[] {
    const collection = given instanceof TreeRows ? given.slice() : given
    if (collection !== undefined && collection !== null && !holdsRows(kindOf(collection))) {
      const message = `The source of a view must hold a Table, a Map, a record or an array, not ${describeValue(collection)}.`
      throw new UsageError('INVALID_ARGUMENT', message)
    }
    const changes: { key: unknown; old: unknown; row: unknown; rank: Filed | undefined }[] = []
    visitDifferences(this.collection, collection, (key, old, row) => {
      changes.push({ key, old, row, rank: row === ABSENT ? undefined : this.rankOf(row, key) })
    })
    this.collection = collection

    const moves: Move[] = []
    for (const { key, old, row, rank } of changes) {
      const before = this.ranks.get(key)
      if (before && before !== rank) moves.push({ rank: before, old, row: ABSENT })
      if (rank) moves.push({ rank, old: before === rank ? old : ABSENT, row })
      if (row === ABSENT) this.ranks.delete(key)
      else if (before !== rank) this.ranks.set(key, rank)
    }
    return [...grouped(moves, ({ rank }) => rank.group)].filter(([key, own]) => this.move(key, own)).map(([key]) => key)
  }

  /** Gives the rank that the row already has, if that still holds. */
  private rankOf(row: unknown, key: unknown): Filed | undefined {
    const { where, orderBy, groupOf } = this.options
    if (where && !where(row, key)) return undefined
    const order = orderBy ? orderOf(orderBy(row, key), key) : 0
    const group = groupOf?.(row, key)
    if (Object(group) === group)
      throw invalidArgument(
        'The key of a group must be a primitive, since no two objects are the same key.',
        advice('For a Date, give its day as a string.'),
      )
    const known = this.ranks.get(key)
    if (known && Object.is(known.group, group) && !compareOrders(known.order, order)) return known
    return { order, key, serial: known?.serial ?? ++this.lastSerial, group }
  }

  /** Says whether the group's rows are now others. */
  private move(key: unknown, moves: readonly Move[]): boolean {
    const group = this.groups.get(key)
    const tree =
      group && moves.length <= Math.max(BULK, group.tree.size * MOST_MOVES)
        ? edited(group.tree, moves)
        : this.sortedAnew(group?.tree, moves)
    if (!group !== !tree.size) this.keysVersion++
    if (!tree.size) return this.groups.delete(key)
    const rows = new TreeRows(tree)
    const isSame = group && hasOnlyMoved(moves) && hasSameElements(group.rows.slice(), rows.slice())
    this.groups.set(key, { tree, rows: isSame ? group.rows : rows })
    return !isSame
  }

  private sortedAnew(old: Group['tree'] | undefined, moves: readonly Move[]): Group['tree'] {
    const entries: { rank: Rank; row: unknown }[] = []
    const moved = new Set<Rank>(old && moves.map(({ rank }) => rank))
    for (const cursor = old && new TreeCursor(() => old); cursor?.step();)
      if (!moved.has(cursor.key!)) entries.push({ rank: cursor.key!, row: cursor.value })
    for (const move of moves) if (move.row !== ABSENT) entries.push(move)
    const { compare } = this
    entries.sort((a, b) => compare(a.rank, b.rank))
    return SortedTree.of(
      (a, b) => compare(a, b) < 0,
      entries.map(({ rank }) => rank),
      entries.map(({ row }) => row),
    )
  }
}

function edited(tree: Group['tree'], moves: readonly Move[]): Group['tree'] {
  const copy = tree.copy()
  for (const { rank, row } of moves) copy.set(rank, row)
  return copy
}

/** Whether the same rows have left and entered, as when those of an array shift. Their order may then be the same too. */
function hasOnlyMoved(moves: readonly Move[]): boolean {
  const first = moves.find(({ row }) => row !== ABSENT)
  if (!moves.some(({ old }) => Object.is(old, first?.row))) return false
  const [left, entered] = [new Set(moves.map(({ old }) => old)), new Set(moves.map(({ row }) => row))]
  left.delete(ABSENT)
  entered.delete(ABSENT)
  return left.size === entered.size && [...entered].every((row) => left.has(row))
}
