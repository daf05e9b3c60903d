// The ways to write, for any target: `guard`, `mutate`, `set`, and their async forms.
import { nodeOf } from '../draft/marker.js'
import { committedValueOf, snapshotOf, withoutDrafts } from '../draft/snapshot.js'
import { BorrowError, invalidArgument } from '../errors.js'
import { advice } from '../platform.js'
import { isObject, isThenable } from '../value/kind.js'
import type { Recipe, TransactionOptions } from './api.js'
import { JoinedHandle } from './joined.js'
import { type Target, begin, checkOptions, openInTurn, openNow } from './open.js'
import { ignoredResultError, looksLikeReplacement, requireSyncResult } from './recipe.js'
import type { TransactionHandle } from './transaction.js'

type AnyRecipe = Recipe<unknown, unknown>

function join(target: Target, { transaction, signal }: TransactionOptions): JoinedHandle {
  return new JoinedHandle(transaction as TransactionHandle, target, signal, true)
}

export function guard(target: Target, options: TransactionOptions): TransactionHandle {
  checkOptions(options)
  return options.transaction ? join(target, options) : openNow(target, options, undefined, true)
}

export function tryGuard(target: Target, options: TransactionOptions): TransactionHandle | undefined {
  checkOptions(options)
  if (!options.transaction) {
    return !options.optimistic && target.engine.borrows.holderOf(target.paths) ? undefined : guard(target, options)
  }
  try {
    return join(target, options)
  } catch (error) {
    if (error instanceof BorrowError) return undefined
    throw error
  }
}

export function guardAsync(target: Target, options: TransactionOptions): Promise<TransactionHandle> {
  return new Promise((resolve, reject) => {
    checkOptions(options)
    if (options.transaction) return resolve(join(target, options))
    const ticket = target.engine.issueTicket(target.paths, options, undefined, true)
    const start = () => {
      // The promise will hold the transaction, so the ticket must let go of it.
      ticket.releasePromise()
      try {
        resolve(begin(target, ticket, true))
      } catch (error) {
        reject(error)
      }
    }
    openInTurn(target.engine, ticket, options, start, reject)
  })
}

function labelOf(recipe: AnyRecipe): string | undefined {
  if (typeof recipe !== 'function')
    throw invalidArgument('A recipe is a function that edits the draft.', advice('To replace the value, use set().'))
  return recipe.name || undefined
}

function requireResultIsNoState(
  { work, status }: TransactionHandle,
  writes: number,
  draft: unknown,
  result: unknown,
): void {
  if (work.scope.writes === writes && status === 'open' && looksLikeReplacement(draft, result))
    throw ignoredResultError()
}

/** A recipe may commit or roll back by itself. If anything else ended its transaction, its edits are lost: say so. */
function needsCommit(transaction: TransactionHandle): boolean {
  if (transaction.status === 'open') return true
  const { ticket } = transaction.work
  const wasEndedByRecipe =
    ticket.reason === 'committed' || ticket.reason === 'committing' || (ticket.reason === 'rolledBack' && !ticket.cause)
  if (!wasEndedByRecipe) throw ticket.reason === 'aborted' ? ticket.cause : ticket.closedError()
  return false
}

function resultOf({ work }: TransactionHandle, result: unknown): unknown {
  if (!isObject(result)) return result
  return withoutDrafts(result, (node) => (node.scope === work.scope ? committedValueOf(node) : snapshotOf(node)))
}

export function mutate(
  target: Target,
  recipe: AnyRecipe,
  options: TransactionOptions,
  label = labelOf(recipe),
): unknown {
  checkOptions(options)
  const outer = options.transaction ?? target.engine.runningRecipe
  const transaction = outer
    ? new JoinedHandle(outer as TransactionHandle, target, options.signal, false)
    : openNow(target, options, label || undefined, false)
  let result: unknown
  try {
    const { writes } = transaction.work.scope
    const { draft } = transaction
    result = transaction.work.engine.runRecipe(transaction, recipe, draft)
    if (result !== undefined) {
      if (!nodeOf(result)) requireSyncResult(result)
      requireResultIsNoState(transaction, writes, draft, result)
    }
  } catch (error) {
    transaction.fail(error)
    throw error
  }
  if (needsCommit(transaction)) transaction.commit()
  return resultOf(transaction, result)
}

export function mutateAsync(
  target: Target,
  recipe: AnyRecipe,
  options: TransactionOptions,
  label?: string,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const name = label ?? labelOf(recipe)
    checkOptions(options)
    if (options.transaction) return resolve(runAsync(() => join(target, options), recipe))
    const ticket = target.engine.issueTicket(target.paths, options, name || undefined, true)
    // Not `resolve(promise)`: the ticket has to be able to reject while the recipe hangs.
    const start = () => void runAsync(() => begin(target, ticket, true), recipe).then(resolve, reject)
    openInTurn(target.engine, ticket, options, start, reject)
  })
}

async function runAsync(open: () => TransactionHandle, recipe: AnyRecipe): Promise<unknown> {
  const transaction = open()
  const { ticket, scope } = transaction.work
  let result: unknown
  try {
    const { writes } = scope
    const { draft } = transaction
    result = transaction.work.engine.runRecipe(transaction, recipe, draft)
    if (!nodeOf(result) && isThenable(result)) {
      ticket.awaitRecipe()
      result = await result
    }
    requireResultIsNoState(transaction, writes, draft, result)
  } catch (error) {
    transaction.fail(error)
    throw error
  }
  if (needsCommit(transaction)) await transaction.commitAsync()
  return resultOf(transaction, result)
}

/** The recipe behind `set`. */
export function replacing(update: unknown): AnyRecipe {
  return (_, transaction) => {
    if (typeof update !== 'function') {
      transaction.draft = update
      return
    }
    const previous = transaction.current()
    const next = update(previous)
    if (next !== previous) requireSyncResult(next)
    if (next === undefined && previous !== undefined)
      throw invalidArgument(
        'The updater given to set() returned undefined.',
        advice('Return the new value, edit a draft with mutate(), or call set(undefined).'),
      )
    transaction.draft = next
  }
}

/** An updater's name labels the transaction. The empty label stands for none. */
export const labelOfUpdate = (update: unknown): string => (typeof update === 'function' ? update.name : '')
