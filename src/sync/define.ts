import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { StoredClass } from '../codec/codec.js'
import { requireArgument } from '../errors.js'
import type { Extensible } from '../index.js'
import { warnOfIgnored } from '../mistakes.js'
import { type Migrations, checkVersions } from '../persist/format/spec.js'
import { advice } from '../platform.js'
import { isSchema } from '../store/internal.js'
import { isObject } from '../value/kind.js'
import type { Omitted } from '../value/omission.js'

/** The most characters in the name of an app or a space, and in a user's id. */
const MAX_NAME_LENGTH = 200

interface Action<T, Schema> {
  /** A synchronous Standard Schema. `run` gets what it gives. */
  args?: Schema & StandardSchemaV1
  /** It runs on the device and again on the server, so ids and times have to come in its `args`. */
  run(
    draft: T,
    args: Schema extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Schema> : unknown,
    context: { readonly userId: string },
  ): unknown
}

export interface SyncDefinition<T, Schemas = {}> {
  /** With the space it keys the server's data, and with the user too, the device's copy. */
  name: string
  /** The slices to sync, or the fields of a lone object. All by default. */
  slices?: readonly (keyof T & string)[] | undefined
  /** Paths that are not synced, as in `persist`. */
  omit?: Omitted | undefined
  /** Classes that may be synced, by a name that must never change. */
  classes?: Readonly<Record<string, StoredClass>> | undefined
  /** The version of the state's layout and its rules. It starts at 1. */
  version?: number | undefined
  migrations?: Migrations | undefined
  /** A larger commit throws `NOT_STORABLE`. 4 MB by default. */
  maxEntryBytes?: number | undefined
  /** Commits that the server runs again on its own state. */
  actions?: { [Name in keyof Schemas]: Action<T, Schemas[Name]> } | undefined
}

/** What `defineSync` gives. */
export interface SyncApp<T, Schemas = {}> extends Readonly<SyncDefinition<T, Schemas>> {
  readonly makeStore: () => Extensible<T>
}

/** An app without its types, and with its defaults filled in. */
export interface Definition extends Omit<SyncApp<unknown>, 'slices' | 'actions'> {
  readonly slices?: readonly string[] | undefined
  readonly version: number
  readonly maxEntryBytes: number
  readonly actions: Readonly<Record<string, Action<unknown, unknown>>>
}

export const isName = (name: unknown): name is string =>
  typeof name === 'string' && name.length > 0 && name.length <= MAX_NAME_LENGTH

export function requireName(what: string, name: unknown): void {
  requireArgument(isName(name), `${what} must be a text of 1 to ${MAX_NAME_LENGTH} characters.`)
}

export function definitionOf(app: unknown, caller: string): Definition {
  requireArgument((app as Definition | undefined)?.maxEntryBytes, `${caller} takes what defineSync() gives.`)
  return app as Definition
}

/**
 * Says what is synced, for the devices and the server alike.
 * @example
 * const app = defineSync(makeStore, {
 *   name: 'planner',
 *   actions: { withdraw: { args: z.number(), run: ({ bank }, amount) => void (bank.balance -= amount) } },
 * })
 */
export function defineSync<T, Schemas = {}>(
  makeStore: () => Extensible<T>,
  options: SyncDefinition<NoInfer<T>, Schemas>,
): SyncApp<T, Schemas> {
  requireArgument(
    typeof makeStore === 'function' && !('use' in makeStore) && isObject(options),
    'defineSync() takes a function that makes a store, and options with a name.',
  )
  warnOfIgnored(
    options,
    advice('defineSync(): name, slices, omit, classes, version, migrations, maxEntryBytes, actions'),
  )
  const { name, version = 1, migrations = {}, maxEntryBytes = 4 * 1024 * 1024, actions = {} } = options
  requireName('The name', name)
  checkVersions(version, migrations)
  requireArgument(Number.isFinite(maxEntryBytes) && maxEntryBytes > 0, 'maxEntryBytes must be a number above 0.')
  for (const [key, action] of Object.entries(actions as Definition['actions'])) {
    requireArgument(
      typeof action?.run === 'function' && (action.args === undefined || isSchema(action.args)),
      `The action ${key} must be { args?, run }, with a Standard Schema for args.`,
    )
  }
  return Object.freeze({ ...options, makeStore, version, migrations, maxEntryBytes, actions }) as SyncApp<T, Schemas>
}
