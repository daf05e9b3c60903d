// The transaction that an operation joins, and what it sees from there.
import { requireArgument } from '../errors.js'
import type { TransactionOptions } from '../index.js'
import { type InnerEngine, type InnerTransaction, checkOptions, isInnerTransaction } from '../store/internal.js'
import type { Path } from '../types.js'
import { readPath } from '../value/container.js'

export type Outer = InnerTransaction | undefined

/** A read sees the edits of the running recipe, or of the transaction given here. */
export type ReadOptions = Pick<TransactionOptions, 'transaction'>

/** Like `guard`, a handle joins only the transaction that it is given, since it may outlive the running recipe. */
export function outerOfGuard(engine: InnerEngine, options: TransactionOptions): Outer {
  checkOptions(options)
  const { transaction } = options
  if (!transaction) return undefined
  requireArgument(
    isInnerTransaction(engine, transaction),
    'The transaction option takes an open transaction of the store that this structure is a slice of.',
  )
  transaction.assertOpen()
  return transaction
}

/** Like `mutate`, a call also joins the recipe that it is made from. */
export function outerOfCall(engine: InnerEngine, options: TransactionOptions): Outer {
  return outerOfGuard(engine, options) ?? engine.runningRecipe
}

/** The newest snapshot of a path: the latest commit, with the edits of `outer`. */
export function readLatest(engine: InnerEngine, outer: Outer, path: Path): unknown {
  const isBorrowed = outer?.work.ticket.borrowed.overlaps(path)
  return isBorrowed ? outer!.work.readLatest(path) : readPath(engine.state, path)
}
