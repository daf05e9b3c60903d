import type { Recipe, Transaction, TransactionOptions } from '../store/api.js'
import { MutGuard } from '../store/mut-guard.js'
import { NO_OPTIONS } from '../store/open.js'
import { TARGET } from '../store/part.js'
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
    const outer = outerOfCall(this[TARGET].engine, options)
    return visitRef(this.claim('read', outer), outer, visitor, options)
  }

  /** Calls the visitor with a draft, as the only one to have the value, and commits. Gives what it returns. */
  visitMut<R>(visitor: Recipe<T, R>, options: TransactionOptions = NO_OPTIONS): R {
    return visitMut(this.claim('write', outerOfCall(this[TARGET].engine, options)), visitor, options)
  }

  /** Lets nobody write until the guard is released. */
  guardRef(options: ReadGuardOptions = NO_OPTIONS): ReadGuard<Snapshot<T>> {
    const outer = outerOfGuard(this[TARGET].engine, options)
    return guardRef(this.claim('read', outer), outer, options)
  }

  /** Opens a transaction, as the only one to have the value. */
  guardMut(options: TransactionOptions = NO_OPTIONS): Transaction<T> {
    return guardMut(this.claim('write', outerOfGuard(this[TARGET].engine, options)), options)
  }

  private claim(access: Access, outer: Outer): Cells {
    const target = this[TARGET]
    const path = target.paths[0]!
    requireAccess(target.engine, outer, access, path, path.length ? `The JailCell ${String(path[0])}` : 'The JailCell')
    return { target, paths: target.paths, isList: false }
  }
}
