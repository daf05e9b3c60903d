// What an entry's patches come to together: which of them only move a row, and how many rows came and went.
import type { LogEntry } from '../../devtools/entry.js'
import type { Patch, Path } from '../../types.js'
import { formatPath } from '../../value/path.js'
import { type Row, describeTally, fatesOf, identityOfRow, tallyOf } from './fates.js'
import { fingerprint } from './fingerprint.js'

/** A collection in which more rows than this were touched gets a tally. */
const FEW_ROWS = 12
const MOST_TALLIES = 10
const VERBS = { add: 'added', remove: 'removed', replace: 'changed' }

interface Change {
  readonly patch: Patch
  readonly inverse: Patch
}

export interface Overview {
  /** As in "todos: 20 rows added". */
  readonly tallies: readonly string[]
  readonly remark: string
  verbOf(patch: Patch): string
}

function rowOf(patch: Patch, value: unknown): Row & { patch: Patch } {
  const key = patch.path.at(-1)
  const isKeyed = typeof key !== 'number' || patch.index !== undefined
  const place = patch.op === 'replace' ? `at ${String(key)}` : undefined
  return { patch, value, identity: isKeyed ? fingerprint(key) : (identityOfRow(value) ?? place) }
}

function survey({ patches, inversePatches }: LogEntry): Overview {
  const tallies: string[] = []
  const moves = new Map<Patch, string>()

  function visit(path: Path, changes: readonly Change[]): void {
    const [olds, news]: [ReturnType<typeof rowOf>[], ReturnType<typeof rowOf>[]] = [[], []]
    const inside = new Map<unknown, Change[]>()
    for (const change of changes) {
      const { patch, inverse } = change
      const key = patch.path[path.length]
      if (patch.path.length > path.length + 1) (inside.get(key) ?? inside.set(key, []).get(key)!).push(change)
      else {
        if (patch.op !== 'add') olds.push(rowOf(patch, inverse.value))
        if (patch.op !== 'remove') news.push(rowOf(patch, patch.value))
      }
    }
    // A patch that stays in its place is a change, even if both of its values are hidden.
    const fates = fatesOf(olds, news, 'bag').fates.map((fate) =>
      fate.kind === 'same' && fate.old.patch === fate.row.patch ? { ...fate, kind: 'changed' as const } : fate,
    )
    for (const fate of fates) {
      if (!('old' in fate) || fate.old.patch === fate.row.patch) continue
      const how = fate.kind === 'same' ? '' : ', and changed'
      if (fate.old.patch.op === 'remove') moves.set(fate.old.patch, `moved away${how}`)
      if (fate.row.patch.op === 'add') moves.set(fate.row.patch, `moved here${how}`)
      else moves.set(fate.row.patch, `another row moved here${how}`)
    }
    if (fates.length + inside.size > FEW_ROWS && tallies.length < MOST_TALLIES) {
      const { added, removed, changed, same } = tallyOf(fates)
      const tally = { added, removed, changed: changed + inside.size, moved: same }
      tallies.push(`${formatPath(path)}: ${describeTally(tally, 'row')}`)
    }
    for (const [key, inner] of inside) if (inner.length > 1) visit([...path, key], inner)
  }

  if (patches.length > 1)
    visit(
      [],
      patches.map((patch, at) => ({ patch, inverse: inversePatches.at(-1 - at)! })),
    )
  const shifts = patches.filter(
    ({ op, path, index }) => op !== 'replace' && index === undefined && typeof path.at(-1) === 'number',
  )
  return {
    tallies,
    remark: shifts.length > 1 && moves.size ? 'Each index counts the changes above it.' : '',
    verbOf: (patch) => moves.get(patch) ?? VERBS[patch.op],
  }
}

const overviews = new WeakMap<LogEntry, Overview>()

export function overviewOf(entry: LogEntry): Overview {
  if (!overviews.has(entry)) overviews.set(entry, survey(entry))
  return overviews.get(entry)!
}
