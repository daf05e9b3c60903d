// Bringing together two changes to one state.
import type { Path } from '../types.js'
import { idOf } from '../value/identity.js'
import {
  type Outline,
  type Placement,
  RowIndex,
  type RowsOutline,
  keyInOutline,
  movesRows,
  overwrittenPaths,
} from './outline.js'

/** A part of one change that can't be made after the other. */
export interface Clash {
  /** In the state before both. */
  readonly path: Path
  /** Whether it could overwrite the other change. It can't if what it was made on has been removed or replaced. */
  readonly canOverwrite: boolean
}

/** Gives `mine` without the parts that clash with `theirs`, and adds those to `clashes`. */
export function withoutClashes(
  mine: Outline | undefined,
  theirs: Outline | undefined,
  clashes: Clash[],
  path: Path = [],
  isRow = false,
): Outline | undefined {
  if (!mine || !theirs) return mine
  if (mine.type === 'write') return void clashes.push({ path, canOverwrite: !isRow || theirs.type !== 'write' })
  if (mine.type !== theirs.type) return void noteHomeless(mine, path, clashes)
  const inside = new Map<unknown, Outline>()
  for (const [key, outline] of mine.inside) {
    const kept =
      theirs.type === 'rows' && theirs.removed.has(key as number)
        ? void noteHomeless(outline, [...path, key], clashes)
        : withoutClashes(outline, theirs.inside.get(key), clashes, [...path, key], mine.type === 'rows')
    if (kept) inside.set(key, kept)
  }
  if (mine.type === 'keys') return { ...mine, inside }

  const rows = theirs as RowsOutline
  const index = RowIndex.of(rows)
  const isKept = (row: number, isTaken: boolean) => {
    if (isTaken) clashes.push({ path: [...path, row], canOverwrite: true })
    return !isTaken
  }
  // Both sides may have inserted one row, as a refetch and an undo do. An empty `id` or 0 often stands for none yet.
  const theirIds = new Set(rows.placed.map(({ value }) => idOf(value)).filter(Boolean))
  const isNew = ({ ahead, value }: Placement) => {
    if (theirIds.has(idOf(value))) clashes.push({ path: [...path, ahead], canOverwrite: false })
    return !theirIds.has(idOf(value))
  }
  return {
    type: 'rows',
    inside,
    removed: new Set([...mine.removed].filter((row) => isKept(row, rows.removed.has(row) || rows.inside.has(row)))),
    placed: mine.placed.filter((row) =>
      row.from === undefined ? isNew(row) : isKept(row.from, index.hasMoved(row.from)),
    ),
  }
}

function noteHomeless(outline: Outline, path: Path, clashes: Clash[]): void {
  const paths = overwrittenPaths(outline, path)
  for (const lost of paths.length ? paths : [path]) clashes.push({ path: lost, canOverwrite: false })
}

/**
 * `change` as it applies after `other`. Where the two clash, it overwrites the other if it can, and is left out if not.
 * @param goesFirst Whether its rows come first where both insert in one place.
 */
export function rebase(
  change: Outline | undefined,
  other: Outline | undefined,
  goesFirst = false,
): Outline | undefined {
  if (!change || !other || change.type === 'write') return change
  if (change.type !== other.type) return undefined
  const index = other.type === 'rows' ? RowIndex.of(other) : undefined
  const inside = new Map<unknown, Outline>()
  for (const [key, outline] of change.inside) {
    const newKey = index ? index.ofRow(key as number) : key
    const rebased = rebase(outline, other.inside.get(key), goesFirst)
    if (rebased && !(index && newKey === undefined)) inside.set(newKey, rebased)
  }
  if (change.type === 'keys') return { ...change, inside }

  const placed = change.placed.flatMap((row): Placement | [] => {
    const ahead = index!.ofGap(row.ahead, !goesFirst)
    if (row.from === undefined) return { ...row, ahead }
    const from = index!.ofRow(row.from)
    return from === undefined ? [] : { ahead, from }
  })
  return {
    type: 'rows',
    inside,
    removed: new Set([...change.removed].flatMap((row) => index!.ofRow(row) ?? [])),
    placed,
  }
}

/**
 * The part of `theirs` that is at or below a path, with all moves of rows on the way there.
 * @param path In the state after both changes, which must not clash.
 */
export function partAt(theirs: Outline | undefined, mine: Outline | undefined, path: Path): Outline | undefined {
  if (!theirs || theirs.type === 'write' || !path.length) return theirs
  let key = keyInOutline(theirs, path[0])
  if (theirs.type === 'rows') {
    const myIndex = mine?.type === 'rows' ? RowIndex.of(mine) : undefined
    const theirIndex = RowIndex.of(rebase({ ...theirs, inside: new Map() }, mine, true) as RowsOutline)
    key = [...theirs.inside.keys()].find(
      (row) => theirIndex.ofRow(myIndex?.ofRow(row as number) ?? (row as number)) === key,
    )
  }
  const inner = partAt(
    theirs.inside.get(key),
    mine?.type === 'write' ? undefined : mine?.inside.get(key),
    path.slice(1),
  )
  const inside = new Map(inner ? [[key, inner]] : [])
  if (theirs.type === 'rows') return inner || movesRows(theirs) ? { ...theirs, inside } : undefined
  return inner && { type: 'keys', inside, placed: new Map() }
}
