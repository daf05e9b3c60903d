// Turns the record of a transaction into what the devtools show.
import { ValidationError } from '../errors.js'
import type { Leak, Origin, TransactionRecord } from '../index.js'
import type { Patch, Path } from '../types.js'
import { isEqual } from '../value/equal.js'
import { formatPath, sharedLength } from '../value/path.js'
import type { Mask } from './mask.js'
import { maskError, scrubberOf, textOf } from './scrub.js'

/** How one transaction ended. */
export interface LogEntry {
  /** The transaction's number, unique in its store. */
  readonly id: number
  readonly outcome: 'committed' | 'refused' | 'rolledBack' | 'leaked'
  /** The `label` option, or else the recipe's name, or else the changed path. */
  readonly label: string
  readonly origin: Origin
  /** The slices that it changed or tried to change. Without patches, those that it asked to borrow. */
  readonly slices: readonly string[]
  /** What it changed or, unless it committed, what it would have changed. A reset has none. */
  readonly patches: readonly Patch[]
  readonly inversePatches: readonly Patch[]
  /** Why it was refused, or what its recipe threw. */
  readonly error: unknown
  readonly leak: Leak | undefined
  /** When it ended, as `Date.now()` gives it. */
  readonly time: number
  /** For how many milliseconds it was open. */
  readonly duration: number
  /** What the server has made of it. Only this tab's commits to synced slices have it. */
  readonly sync?: 'pending' | 'confirmed' | 'rejected'
}

/** The label of a transaction that has none. */
export function nameOfPaths(paths: readonly Path[]): string {
  const [first = []] = paths
  const shared = paths.reduce((length, path) => Math.min(length, sharedLength(first, path)), first.length)
  if (shared) return formatPath(first.slice(0, shared))
  const names = [...new Set(paths.map((path) => formatPath(path.slice(0, 1))))]
  return names.slice(0, 3).join(', ') + (names.length > 3 ? ` and ${names.length - 3} more` : '')
}

type Changes = Pick<LogEntry, 'patches' | 'inversePatches'>

export function maskChanges(record: Changes, mask: Mask, found?: unknown[]): Changes {
  const patches: Patch[] = []
  const inversePatches: Patch[] = []
  record.patches.forEach((real, index) => {
    const patch = mask.patch(real, found)
    // Several changes inside one secret would tell of its shape.
    if (patch.path.length < real.path.length && isEqual(patch, patches.at(-1))) return
    patches.push(patch)
    inversePatches.push(mask.patch(record.inversePatches.at(-1 - index)!, found))
  })
  return { patches, inversePatches: inversePatches.reverse() }
}

function withoutSecrets(record: TransactionRecord<unknown>, mask: Mask): TransactionRecord<unknown> {
  const found: unknown[] = []
  const { patches, inversePatches } = maskChanges(record, mask, found)
  const wroteSecret = found.length > 0
  const paths = record.paths.map((path) => mask.path(path, found))
  if (record.label || record.error !== undefined) {
    mask.state(record.previous, found)
    if (record.next !== record.previous) mask.state(record.next, found)
  }
  const scrub = scrubberOf(found)
  const label = record.label && scrub(record.label)
  const error = record.error === undefined ? undefined : maskError(record.error, patches, { mask, scrub, wroteSecret })
  const leak = record.leak && { ...record.leak, label, path: mask.path(record.leak.path) }
  return { ...record, label, paths, patches, inversePatches, error, leak }
}

const leakedPaths = new WeakMap<Leak, readonly Path[]>()

/** All that the transaction of an entry's leak had borrowed. The leak itself names only the first path. */
export const pathsOf = (leak: Leak) => leakedPaths.get(leak)!

export function entryOf(
  real: TransactionRecord<unknown>,
  mask: Mask,
  sliceNames: readonly string[] | undefined,
): LogEntry {
  const record = mask.isEmpty ? real : withoutSecrets(real, mask)
  const { id, outcome, origin, paths, patches, inversePatches, error, leak, time, duration } = record
  const label = record.label || nameOfPaths(patches.length ? patches.map(({ path }) => path) : paths)
  if (leak) leakedPaths.set(leak, paths)
  const hasSlices = outcome === 'committed' || patches.length > 0
  const slices = hasSlices
    ? record.slices
    : (sliceNames ?? []).filter((name) => paths.some((path) => !path.length || path[0] === name))
  return Object.freeze({ id, outcome, label, origin, slices, patches, inversePatches, error, leak, time, duration })
}

/** An error as plain data. */
export interface ErrorSummary {
  readonly name: string
  readonly code: string | undefined
  readonly message: string
  readonly issues: readonly { rule: string; slice: string | undefined; path: string; message: string }[]
}

export function summarize(error: unknown): ErrorSummary | undefined {
  if (error === undefined) return undefined
  const { name, code } = Object(error) as { name?: unknown; code?: unknown }
  return {
    name: typeof name === 'string' ? name : 'Error',
    code: typeof code === 'string' ? code : undefined,
    message: textOf(error),
    issues: (error instanceof ValidationError ? error.issues : []).map(({ rule, slice, path, message }) => ({
      rule,
      slice,
      path: formatPath(slice === undefined ? path : [slice, ...path]),
      message,
    })),
  }
}
