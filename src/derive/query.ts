import { requireArgument } from '../errors.js'
import type { Readable } from '../index.js'
import { warnOfIgnored } from '../mistakes.js'
import { advice } from '../platform.js'
import { isValueSource } from '../store/internal.js'
import type { RowKeyOf, RowOf } from '../types.js'
import { isObject } from '../value/kind.js'
import { Derived } from './derived.js'
import type { Rows } from './rows.js'
import { type IndexOptions, SortedGroups } from './sorted-groups.js'

type Sortable = number | string | Date | boolean | bigint | null | undefined

export interface QueryOptions<Row, Key = unknown> {
  /** Which rows to keep. It is asked about a row when that is new or has changed. */
  where?: ((row: Row, key: Key) => unknown) | undefined
  /** What to sort by. A list is compared from its start. Missing values come last, and ties go by key. */
  orderBy?: ((row: Row, key: Key) => Sortable | readonly Sortable[]) | undefined
  /**
   * Compares the strings of `orderBy`, and of `groups.keys`.
   * @example new Intl.Collator('de', { numeric: true })
   */
  collator?: Pick<Intl.Collator, 'compare'> | undefined
  descending?: boolean | undefined
}

export function checkView(name: string, source: unknown, options: unknown): IndexOptions {
  requireArgument(
    isValueSource(source),
    `${name}() takes a part of a store, such as store.at('todos'), or a derived value. A snapshot would never change.`,
  )
  requireArgument(isObject(options), `The options of ${name}() are an object, such as { where, orderBy }.`)
  warnOfIgnored(options, advice(`${name}(): where, orderBy, descending, collator`))
  const { where, orderBy, descending, collator } = options as IndexOptions
  requireArgument(
    [where, orderBy].every((option) => option === undefined || typeof option === 'function'),
    `The where and orderBy of ${name}() must be functions of a row, as in { orderBy: (todo) => todo.due }.`,
  )
  requireArgument(
    descending === undefined || typeof descending === 'boolean',
    `The descending option of ${name}() is true or false.`,
  )
  requireArgument(
    collator === undefined || typeof collator?.compare === 'function',
    `The collator of ${name}() is an Intl.Collator, as in new Intl.Collator('en').`,
  )
  return { where, orderBy, descending, collator }
}

/**
 * The rows of a Table, a Map, a record or an array, filtered and sorted, and kept up to date.
 * @example const open = query(store.at('todos'), { where: (todo) => !todo.done, orderBy: (todo) => todo.due })
 */
export function query<C extends object | null | undefined>(
  source: Readable<C>,
  options: NoInfer<QueryOptions<RowOf<C>, RowKeyOf<C>>> = {},
): Readable<Rows<RowOf<C>>> {
  const checked = checkView('query', source, options)
  return new Derived(() => {
    const groups = new SortedGroups(checked)
    return (get) => {
      groups.update(get(source))
      return groups.rowsOf(undefined) as Rows<RowOf<C>>
    }
  })
}
