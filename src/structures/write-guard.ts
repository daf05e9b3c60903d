// Borrowing cells for writing. The handle is the store's own transaction, so that others can join it.
import type { Scope } from '../draft/scope.js'
import { committedValueOf, current, snapshotOf, withoutDrafts } from '../draft/snapshot.js'
import { UsageError, requireArgument, sentences } from '../errors.js'
import type { Recipe, Transaction, TransactionOptions } from '../index.js'
import { advice } from '../platform.js'
import {
  type Adapter,
  type InnerTransaction,
  guard,
  looksLikeReplacement,
  mutate,
  writePath,
} from '../store/internal.js'
import type { Path } from '../types.js'
import { isObject } from '../value/kind.js'
import { type Cells, markAsLent, requireSyncVisit, requireVisitor } from './cells.js'
import { type Drafts, ownDraftsOf } from './own-drafts.js'

type ShownDraft = NonNullable<Adapter['draft']>

function showOne({ root }: Drafts, path: Path): ShownDraft {
  return {
    get: () => root.read(path),
    set: (value) => writePath(root, path, value),
    current: () => current(root.read(path)),
  }
}

/** An array of fixed length, each of whose elements reads and writes one cell. */
function showList(transaction: InnerTransaction, { root, paths }: Drafts): ShownDraft {
  const list: unknown[] = []
  paths.forEach((path, position) =>
    Object.defineProperty(list, position, {
      enumerable: true,
      get() {
        transaction.assertOpen()
        return root.read(path)
      },
      set(value: unknown) {
        transaction.assertOpen()
        writePath(root, path, value)
      },
    }),
  )
  Object.freeze(list)
  return {
    get: () => list,
    set(values) {
      requireArgument(
        Array.isArray(values) && values.length === list.length,
        `This transaction holds ${list.length} cells, so its draft takes a list of as many values.`,
      )
      Array.from(values).forEach((value, position) => (list[position] = value))
    },
    current: () => Object.freeze(list.map((value) => current(value))),
  }
}

/** Points the transaction's `draft` at the cells. Gives the scope of those drafts. */
function lend(transaction: InnerTransaction, { paths, isList }: Cells): Scope {
  markAsLent(transaction, paths)
  const { isJoined, work } = transaction
  const drafts: Drafts = isJoined ? ownDraftsOf(transaction, paths) : { root: work.root, paths }
  if (isList || isJoined) {
    const draft = isList ? showList(transaction, drafts) : showOne(drafts, drafts.paths[0]!)
    transaction.adapt({ ...drafts.adapter, draft })
  }
  return drafts.root.node.scope
}

export function guardMut<V>(cells: Cells, options: TransactionOptions): Transaction<V> {
  const transaction = guard(cells.target, { ...options, label: options.label ?? 'guardMut' })
  try {
    lend(transaction, cells)
  } catch (error) {
    transaction.fail(error)
    throw error
  }
  return transaction as Transaction<unknown> as Transaction<V>
}

export function visitMut<V, R>(cells: Cells, visitor: Recipe<V, R>, options: TransactionOptions): R {
  requireVisitor(visitor)
  let result: unknown
  let scopes: Scope[] = []

  function visit(transaction: InnerTransaction): void {
    scopes = [transaction.work.scope, lend(transaction, cells)]
    const countWrites = () => scopes[0]!.writes + scopes[1]!.writes
    const writes = countWrites()
    const { draft } = transaction
    result = (visitor as Recipe<unknown, unknown>)(draft, transaction)
    requireSyncVisit(result)
    if (transaction.status !== 'open') return
    if (countWrites() === writes && result !== draft && looksLikeReplacement(draft, result)) {
      throw new UsageError(
        'RECIPE_RESULT',
        sentences(
          "The visitor changed nothing and returned what looks like a new value, but its result never replaces a cell's.",
          advice('Assign it, as in (n, tx) => { tx.draft = n + 1 }, or read with visitRef().'),
        ),
      )
    }
    // The list can't be read after the commit, so a plain copy stands in for it.
    if (cells.isList && isObject(result))
      result = withoutDrafts(result, (node) => node.draft, new Map([[draft, [...(draft as unknown[])]]]))
  }

  mutate(cells.target, (_, transaction) => visit(transaction), options, visitor.name || 'visitMut')
  return withoutDrafts(result, (node) => (scopes.includes(node.scope) ? committedValueOf(node) : snapshotOf(node))) as R
}
