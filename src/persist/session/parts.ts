import type { ConflictError, MutGuardError } from '../../errors.js'
import type { Extensible } from '../../index.js'
import type { Mirrors } from '../features/mirrors.js'
import type { SaveSpec } from '../format/spec.js'
import type { PersistStorage } from '../storages/backend.js'
import type { Ledger } from './ledger.js'
import type { Loader } from './loader.js'
import type { Machine } from './machine.js'
import type { Primary } from './primary.js'
import type { PersistStatus } from './status.js'

/** What stays the same when `switchTo` changes the name. */
export interface Context {
  readonly store: Extensible<unknown>
  readonly spec: SaveSpec
  readonly loader: Loader
  readonly storages: readonly (PersistStorage | undefined)[]
  setStatus(status: PersistStatus): void
  onError(error: MutGuardError): void
  onConflict(error: ConflictError): void
}

/** The parts of a session that has found a storage. */
export interface Parts extends Context {
  readonly machine: Machine
  readonly ledger: Ledger
  readonly primary: Primary
  readonly mirrors: Mirrors
}
