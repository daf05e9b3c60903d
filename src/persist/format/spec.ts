import type { CodecOptions } from '../../codec/codec.js'
import { requireArgument } from '../../errors.js'
import type { Extensible } from '../../index.js'
import { type Choice, Projection } from './projection.js'

/**
 * For each version, the function from the saved state of the version before it. `from` is the version that was saved, which in a
 * save of zustand's may be a decimal. It is typed as a rest, so that a test may call a migration without it.
 * @example { 4: (state: V3, { from }) => (from < 3.3 ? reset(state) : state) }
 */
export type Migrations = Readonly<Record<number, (state: never, ...saved: { readonly from: number }[]) => unknown>>

/** What today's app knows of its saves. */
export interface SaveSpec {
  readonly version: number
  readonly migrations: Migrations
  readonly projection: Projection
  readonly codec: CodecOptions
  /** The saved part of the initial state. */
  readonly defaults: unknown
}

export function specFor(
  store: Extensible<unknown>,
  options: Choice & { readonly version?: number | undefined; readonly migrations?: Migrations | undefined },
): SaveSpec {
  const { version = 1, migrations = {}, classes } = options
  const initial = store.getInitialState()
  const probe = store.use({})
  probe.dispose()
  const projection = new Projection(initial, probe.sliceNames, options)
  return { version, migrations, projection, codec: projection.codec(classes), defaults: projection.pick(initial) }
}

export function checkVersions(version: number, migrations: Migrations): void {
  requireArgument(
    Number.isSafeInteger(version) && version >= 1,
    `The version is a whole number from 1, not ${String(version)}.`,
  )
  for (const [to, migrate] of Object.entries(migrations)) {
    requireArgument(
      /^[1-9]\d*$/.test(to) && Number(to) <= version && typeof migrate === 'function',
      `migrations[${to}] must be a function under the version that it leads to, which can't be past version ${version}.`,
    )
  }
}
