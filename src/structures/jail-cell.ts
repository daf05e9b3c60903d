import { MutGuard, type Recipe, type Transaction, type TransactionOptions } from '../index.js'
import { NO_OPTIONS, targetOf } from '../store/internal.js'
import type { Snapshot } from '../types.js'
import { type Access, type Cells, requireAccess } from './cells.js'
import { type Outer, outerOfCall, outerOfGuard } from './outer.js'
import { type ReadGuard, type ReadGuardOptions, guardRef, visitRef } from './read-guard.js'
import { guardMut, visitMut } from './write-guard.js'

/**
 * One value with many readers or one writer: a `Prison` of a single cell.
 * @example
 * const settings = new JailCell({ volume: 5 })
 * settings.visitMut((draft) => { draft.volume++ })
 */
export class JailCell<T> extends MutGuard<T> {
  /** Calls the visitor with the snapshot, and lets nobody write until it returns. Gives what it returns. */
  visitRef<R>(visitor: (value: Snapshot<T>) => R, options: ReadGuardOptions = NO_OPTIONS): R {
    const outer = outerOfCall(targetOf(this).engine, options)
    return visitRef(this.claim('read', outer), outer, visitor, options)
  }

  /** Calls the visitor with a draft, as the only one to have the value, and commits. Gives what it returns. */
  visitMut<R>(visitor: Recipe<T, R>, options: TransactionOptions = NO_OPTIONS): R {
    return visitMut(this.claim('write', outerOfCall(targetOf(this).engine, options)), visitor, options)
  }

  /** Lets nobody write until the guard is released. */
  guardRef(options: ReadGuardOptions = NO_OPTIONS): ReadGuard<Snapshot<T>> {
    const outer = outerOfGuard(targetOf(this).engine, options)
    return guardRef(this.claim('read', outer), outer, options)
  }

  /** Opens a transaction, as the only one to have the value. */
  guardMut(options: TransactionOptions = NO_OPTIONS): Transaction<T> {
    return guardMut(this.claim('write', outerOfGuard(targetOf(this).engine, options)), options)
  }

  private claim(access: Access, outer: Outer): Cells {
    const target = targetOf(this)
    const path = target.paths[0]!
    requireAccess(target.engine, outer, access, path, path.length ? `The JailCell ${String(path[0])}` : 'The JailCell')
    return { target, paths: target.paths, isList: false }
  }
}
