import { decode, encode } from '../../codec/codec.js'
import { StorageError, messageOf, sentences } from '../../errors.js'
import { warnOnce } from '../../mistakes.js'
import { advice } from '../../platform.js'
import { dataKeys } from '../../value/container.js'
import { isObject, isThenable } from '../../value/kind.js'
import { withConversions } from './conversions.js'
import { withDefaults } from './defaults.js'
import type { SavedState } from './records.js'
import type { SaveSpec } from './spec.js'

/** Whether `upgrade` would run a migration. */
export const isMigrationDue = ({ version }: SavedState, { migrations }: SaveSpec) =>
  Object.keys(migrations).some((to) => Number(to) > version)

/** A saved state as today's app would have saved it. @param check Sees it before the defaults are filled in. */
export function upgrade(stored: SavedState, spec: SaveSpec, check?: (migrated: unknown) => void): unknown {
  const { version, migrations, codec, defaults } = spec
  // A missing migration must fail: once the save had the new version, adding it later would have no effect. zustand's
  // version 0 counts as 1.
  for (let to = Math.max(Math.floor(stored.version), 1) + 1; to <= version; to++) {
    if (!migrations[to]) throw migrationError(to, new Error('there is none. If nothing changes, give (state) => state'))
  }
  const due = Object.entries(migrations).filter(([to]) => Number(to) > stored.version)
  // A migration may edit its argument, which the save must not see.
  const saved = due.length ? decode(encode(stored.state, codec), codec) : stored.state
  const upgraded = withDefaults(saved, defaults, stored.defaults, (state) => {
    for (const [to, migrate] of due)
      state = runMigration(to, () => migrate(state as never, { from: stored.version }), spec)
    if (due.length) warnOfDropped(stored.state, state, defaults)
    spec.projection.markRoots(state, 0)
    const converted = withConversions(state, defaults, stored.defaults)
    check?.(converted)
    return converted
  })
  return spec.projection.strip(upgraded)
}

/** Leaving a slice out is how a migration resets it, but more often `...state` was forgotten. */
function warnOfDropped(saved: unknown, migrated: unknown, defaults: unknown): void {
  const has = (state: unknown, name: string) => isObject(state) && Object.hasOwn(state, name)
  for (const name of dataKeys(defaults)) {
    if (has(saved, name) && !has(migrated, name))
      warnOnce(
        advice(
          `a migration has left out ${name}, so what was saved there gives way to its initial value. Return { ...state, … } to keep it, or that initial value to reset it.`,
        ),
      )
  }
}

function runMigration(to: string, migrate: () => unknown, { projection }: SaveSpec): unknown {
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

export function migrationError(to: number | string, cause: unknown, what = ''): StorageError {
  return new StorageError(
    'MIGRATION_FAILED',
    sentences(
      `The migration to version ${to} failed: ${what}${messageOf(cause)}.`,
      advice('The data is left untouched, for a mended migration to read.'),
    ),
    { cause },
  )
}
