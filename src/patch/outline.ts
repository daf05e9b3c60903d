// An outline is the net effect of any number of patches, as a tree. Unlike in patches, a row that moves is still the
// same row, and every index is one of the state before. That is what lets two changes be merged.
import type { Path } from '../types.js'
import { readPath } from '../value/container.js'
import { normalKey } from '../value/path.js'
import { countBelow } from './align.js'

/** A value gives way to an unrelated one. */
interface Write {
  readonly type: 'write'
  readonly old: unknown
  readonly value: unknown
}

/** Changes inside an object, a Map or a Set. */
export interface KeysOutline {
  readonly type: 'keys'
  readonly inside: ReadonlyMap<unknown, Outline>
  /** The positions of keys that are new or have moved, in rising order. Those that go last have none. */
  readonly placed: ReadonlyMap<unknown, number | undefined>
}

/** A row that is inserted or moved. */
export interface Placement {
  /** It goes ahead of the row that had this index, or last if this was the length. */
  readonly ahead: number
  /** Its old index, if it has moved. */
  readonly from?: number
  /** Its value, if it is new. */
  readonly value?: unknown
}

/** Changes inside an array. */
export interface RowsOutline {
  readonly type: 'rows'
  readonly inside: ReadonlyMap<unknown, Outline>
  readonly removed: ReadonlySet<number>
  /** In the order in which they end up. */
  readonly placed: readonly Placement[]
}

export type Outline = Write | KeysOutline | RowsOutline

export const movesRows = (outline: Outline) =>
  outline.type === 'rows' && (outline.removed.size > 0 || outline.placed.length > 0)

const knownIndexes = new WeakMap<RowsOutline, RowIndex>()

/** Where the rows of an array are after a change. */
export class RowIndex {
  /** The old indices of the rows that were removed or moved, in rising order. */
  readonly lifted: readonly number[]
  private readonly rows: RowsOutline
  private readonly aheads: readonly number[]
  /** For each row that moved, its position in `placed`. */
  private readonly moved = new Map<number, number>()

  /** Making one costs as much as the change, and it is asked for once for each row that is followed. */
  static of(rows: RowsOutline): RowIndex {
    if (!knownIndexes.has(rows)) knownIndexes.set(rows, new RowIndex(rows))
    return knownIndexes.get(rows)!
  }

  private constructor(rows: RowsOutline) {
    rows.placed.forEach(({ from }, position) => from !== undefined && this.moved.set(from, position))
    this.rows = rows
    this.aheads = rows.placed.map(({ ahead }) => ahead)
    this.lifted = [...rows.removed, ...this.moved.keys()].sort((a, b) => a - b)
  }

  hasMoved(index: number): boolean {
    return this.moved.has(index)
  }

  /** The new index of a row, or `undefined` if it was removed. */
  ofRow(index: number): number | undefined {
    if (this.rows.removed.has(index)) return undefined
    return this.moved.has(index) ? this.ofPlacement(this.moved.get(index)!) : this.ofGap(index, true)
  }

  ofPlacement(position: number): number {
    const ahead = this.aheads[position]!
    return ahead - countBelow(this.lifted, ahead) + position
  }

  /** The new index of the gap ahead of a row: before the rows that were placed there, or after them. */
  ofGap(ahead: number, isAfterPlaced: boolean): number {
    return ahead - countBelow(this.lifted, ahead) + countBelow(this.aheads, isAfterPlaced ? ahead + 1 : ahead)
  }
}

/** The key of a user's path as an outline has it. Users write `1` and `'1'` for both arrays and objects. */
export function keyInOutline({ type, inside }: KeysOutline | RowsOutline, key: unknown): unknown {
  return type === 'rows' ? Number(key) : inside.has(key) ? key : normalKey(key)
}

/** Where what was at `path` is after a change. It is nowhere if a row on the way to it was removed or replaced. */
export function follow(path: Path, change: Outline | undefined): Path | undefined {
  const place = [...path]
  let outline = change
  for (let depth = 0, isRow = false; outline; depth++) {
    if (outline.type === 'write') return isRow || leadsThroughArray(outline.old, path.slice(depth)) ? undefined : place
    if (depth === path.length) break
    const key = keyInOutline(outline, path[depth])
    isRow = outline.type === 'rows'
    if (outline.type === 'rows') place[depth] = RowIndex.of(outline).ofRow(key as number)
    if (isRow && place[depth] === undefined) return undefined
    outline = outline.inside.get(key)
  }
  return place
}

const leadsThroughArray = (value: unknown, path: Path) =>
  path.some((_, depth) => Array.isArray(readPath(value, path.slice(0, depth))))

/** The part of a change that is inside the value at `path`, if it leaves the way there in place. */
export function outlineAt(change: Outline | undefined, path: Path): Outline | undefined {
  let outline = change
  for (const key of path)
    outline = outline && outline.type !== 'write' ? outline.inside.get(keyInOutline(outline, key)) : undefined
  return outline
}

/** Whether a change alters the value at `path`, or moves rows on the way to it. */
export function reaches(change: Outline | undefined, path: Path): boolean {
  let outline = change
  for (const key of path) {
    if (!outline || outline.type === 'write' || movesRows(outline)) break
    outline = outline.inside.get(keyInOutline(outline, key))
  }
  return outline !== undefined
}

/** The paths, in the state before a change, of the values that it overwrites or removes. */
export function overwrittenPaths(outline: Outline, path: Path = []): Path[] {
  if (outline.type === 'write') return [path]
  const removed = outline.type === 'rows' ? Array.from(outline.removed, (index) => [...path, index]) : []
  return [...removed, ...[...outline.inside].flatMap(([key, inner]) => overwrittenPaths(inner, [...path, key]))]
}
