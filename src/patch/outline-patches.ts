import type { Patch, Path } from '../types.js'
import { ABSENT, hasKey, readPath } from '../value/container.js'
import { kindOf } from '../value/kind.js'
import { type KeysOutline, type Outline, RowIndex, type RowsOutline } from './outline.js'

/**
 * The patches that make a change to `before`.
 * @param movedValue Gives what to insert for a row or an entry that moves, by its path in `before`.
 */
export function patchesFor(
  change: Outline | undefined,
  before: unknown,
  movedValue = (path: Path) => readPath(before, path),
): Patch[] {
  const patches: Patch[] = []

  function visit(outline: Outline, old: unknown, from: Path, path: Path): void {
    if (outline.type === 'write') return void patches.push({ op: 'replace', path, value: outline.value })
    const index = outline.type === 'rows' ? moveRows(outline, from, path) : undefined
    const settled = outline.type === 'keys' ? moveKeys(outline, old as object, from, path) : undefined
    for (const [key, inner] of outline.inside) {
      if (!settled?.has(key))
        visit(inner, readPath(old, [key]), [...from, key], [...path, index ? index.ofRow(key as number) : key])
    }
  }

  function moveRows(rows: RowsOutline, from: Path, path: Path): RowIndex {
    const index = RowIndex.of(rows)
    for (const at of [...index.lifted].reverse()) patches.push({ op: 'remove', path: [...path, at] })
    rows.placed.forEach((row, position) => {
      const value = row.from === undefined ? row.value : movedValue([...from, row.from])
      patches.push({ op: 'add', path: [...path, index.ofPlacement(position)], value })
    })
    return index
  }

  /** Removes and adds keys, and gives those that need nothing more. */
  function moveKeys({ inside, placed }: KeysOutline, old: object, from: Path, path: Path): Set<unknown> {
    const settled = new Set<unknown>()
    const additions: Patch[] = []
    for (const key of new Set([...placed.keys(), ...inside.keys()])) {
      const inner = inside.get(key)
      const write = inner?.type === 'write' ? inner : undefined
      const existed = hasKey(kindOf(old)!, old, key)
      const isRemoved = write ? write.value === ABSENT : !existed
      if (existed && !isRemoved && !placed.has(key)) continue
      if (write) settled.add(key)
      if (existed) patches.push({ op: 'remove', path: [...path, key] })
      if (isRemoved) continue
      const value = write ? write.value : movedValue([...from, key])
      additions.push({ op: 'add', path: [...path, key], value, index: placed.get(key) })
    }
    for (const patch of additions) patches.push(patch)
    return settled
  }

  if (change) visit(change, before, [], [])
  return patches
}
