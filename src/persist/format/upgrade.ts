import { decode, encode } from '../../codec/codec.js'
import { StorageError, messageOf } from '../../errors.js'
import { isObject, isThenable } from '../../value/kind.js'
import { withDefaults } from './defaults.js'
import type { Document } from './records.js'
import type { Schema } from './spec.js'

/** A saved state as today's app would have saved it. */
export function upgrade(document: Document, schema: Schema): unknown {
  const { version, migrations, codec, defaults } = schema
  // Once the save bore the new version, a migration that came late would never run. zustand's 0 is our 1.
  for (let to = Math.max(document.version, 1) + 1; to <= version; to++) {
    if (!migrations[to]) throw migrationError(to, new Error('there is none. If nothing changes, give (state) => state'))
  }
  const steps = Object.entries(migrations).filter(([to]) => Number(to) > document.version)
  // A migration may edit its argument, which the save must not see.
  const saved = steps.length ? decode(encode(document.state, codec), codec) : document.state
  return withDefaults(saved, defaults, document.defaults, (state) => {
    for (const [to, migrate] of steps) state = runMigration(to, () => migrate(state as never), schema)
    schema.projection.markRoots(state, 0)
    return state
  })
}

function runMigration(to: string, migrate: () => unknown, { projection }: Schema): unknown {
  try {
    const state = migrate()
    if (isThenable(state)) state.then(undefined, () => {})
    if (state === undefined || isThenable(state) || (projection.isStore && !isObject(state)))
      throw new TypeError('it must return the new state, synchronously')
    return state
  } catch (cause) {
    throw migrationError(to, cause)
  }
}

function migrationError(to: number | string, cause: unknown): StorageError {
  return new StorageError(
    'MIGRATION_FAILED',
    `The migration to version ${to} failed: ${messageOf(cause)}. The data is left untouched, for a mended migration to read.`,
    { cause },
  )
}
