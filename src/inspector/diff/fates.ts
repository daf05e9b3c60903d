// What became of each row of a collection.
import { isAccessor } from '../../value/container.js'
import { kindOf } from '../../value/kind.js'
import { count } from '../format.js'
import { fingerprint, isSame } from './fingerprint.js'
import { isBlank, lineUpPast } from './line-up.js'

export interface Row {
  /** What it goes by while it is edited: its key, or its `id`. Without one, it is known by its contents. */
  readonly identity: string | undefined
  readonly value: unknown
}

export type Fate<R> =
  | { readonly kind: 'added' | 'removed'; readonly row: R; readonly hasMoved?: undefined }
  | { readonly kind: 'same' | 'changed'; readonly row: R; readonly old: R; readonly hasMoved: boolean }

/** In a `'list'`, a row without an identity can be edited in place. In a `'sequence'` it can't, and in a `'bag'` none moves. */
export type Order = 'list' | 'sequence' | 'bag'

export function identityOfRow(value: unknown): string | undefined {
  const id = kindOf(value) === 'object' && !isAccessor(value as object, 'id') ? (value as { id?: unknown }).id : null
  return id === undefined || id === null ? undefined : fingerprint(id)
}

function repeatedIn(lists: readonly (readonly (string | undefined)[])[]): Set<string | undefined> {
  const repeated = new Set<string | undefined>()
  for (const list of lists) {
    const seen = new Set<string | undefined>()
    for (const item of list) (seen.has(item) ? repeated : seen).add(item)
  }
  return repeated
}

/** The rows between two that have kept their order, by their places on each side. */
function gapsOf(kept: readonly number[], oldLength: number): { froms: number[]; tos: number[] }[] {
  const gaps = []
  let tos: number[] = []
  let from = 0
  for (const [to, place] of [...kept, oldLength].entries()) {
    if (place < 0) {
      tos.push(to)
      continue
    }
    if (tos.length || from < place)
      gaps.push({ froms: Array.from({ length: place - from }, (_, at) => from + at), tos })
    tos = []
    from = place + 1
  }
  return gaps
}

/** The rows of `after` in order, with those that were removed in between. @returns `isRough` if it can't tell which moved. */
export function fatesOf<R extends Row>(before: readonly R[], after: readonly R[], order: Order) {
  const ambiguous = repeatedIn([before, after].map((rows) => rows.map((row) => row.identity))).add(undefined)
  const tokenOf = ({ identity, value }: R) =>
    ambiguous.has(identity) ? `${identity ?? ''}=${fingerprint(value)}` : identity!
  const [olds, news] = [before.map(tokenOf), after.map(tokenOf)]
  const blanks = new Set(before.filter((row) => row.identity === undefined && isBlank(row.value)).map(tokenOf))
  const kept = order === 'bag' ? undefined : lineUpPast(blanks, olds, news)
  const places = kept ? [...kept] : after.map(() => -1)
  const gaps = gapsOf(places, before.length)
  const taken = new Set<number>()
  const moved = new Set<number>()

  function pair(from: number, to: number): void {
    places[to] = from
    taken.add(from)
  }

  function pairEqualTokens(except?: ReadonlySet<string | undefined>): void {
    const waiting = new Map<string, number[]>()
    for (const from of gaps.flatMap(({ froms }) => froms).reverse()) {
      const token = olds[from]!
      if (!taken.has(from) && !except?.has(token)) (waiting.get(token) ?? waiting.set(token, []).get(token)!).push(from)
    }
    for (const to of gaps.flatMap(({ tos }) => tos)) {
      const from = places[to]! < 0 ? waiting.get(news[to]!)?.pop() : undefined
      if (from === undefined) continue
      pair(from, to)
      if (kept) moved.add(to)
    }
  }

  if (kept && order === 'list' && gaps.length) {
    // A 0 that became a 1 has not moved to where a 1 became a 0.
    pairEqualTokens(repeatedIn([olds, news]))
    for (const gap of gaps) {
      const froms = gap.froms.filter((from) => !taken.has(from) && before[from]!.identity === undefined)
      const tos = gap.tos.filter((to) => places[to]! < 0 && after[to]!.identity === undefined)
      if (froms.length === tos.length) froms.forEach((from, at) => pair(from, tos[at]!))
    }
  }
  pairEqualTokens(kept && order === 'list' ? blanks : undefined)

  const fates: Fate<R>[] = []
  let next = 0
  function addRemoved(end: number): void {
    for (; next < end; next++) if (!taken.has(next)) fates.push({ kind: 'removed', row: before[next]! })
  }
  for (const from of places) taken.add(from)
  after.forEach((row, to) => {
    const old = before[places[to]!]
    while (next < before.length && !taken.has(next)) addRemoved(next + 1)
    if (kept && kept[to]! >= 0) addRemoved(kept[to]! + 1)
    if (!old) fates.push({ kind: 'added', row })
    else fates.push({ kind: isSame(old.value, row.value) ? 'same' : 'changed', row, old, hasMoved: moved.has(to) })
  })
  addRemoved(before.length)
  return { fates, isRough: !kept && order !== 'bag' }
}

export type Tally = Record<'added' | 'removed' | 'changed' | 'moved' | 'same', number>

export function tallyOf(fates: readonly Fate<Row>[]): Tally {
  const tally = { added: 0, removed: 0, changed: 0, moved: 0, same: 0 }
  for (const { kind, hasMoved } of fates) tally[hasMoved && kind === 'same' ? 'moved' : kind]++
  return tally
}

/** As in "2 rows added, 1 removed". */
export function describeTally(tally: Partial<Tally>, noun: string): string {
  const verbs = (['added', 'removed', 'changed', 'moved'] as const).filter((verb) => tally[verb])
  return verbs
    .map((verb, at) => `${at ? tally[verb]!.toLocaleString('en') : count(tally[verb]!, noun)} ${verb}`)
    .join(', ')
}
