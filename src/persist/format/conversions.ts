// A saved Map or record loads as a Table where the default is one, so that an app needs no migration to adopt it. A saved
// Table loads as the Map or record that the default is, for a tab or a deploy from before that.
import { replayed } from '../../draft/diff.js'
import { StorageError, messageOf } from '../../errors.js'
import type { Patch, Path } from '../../types.js'
import { type Fields, dataKeys, readPath } from '../../value/container.js'
import { idOf } from '../../value/identity.js'
import { kindOf } from '../../value/kind.js'
import { formatPath } from '../../value/path.js'
import { type AnyTable, formerTables, isTableKey, tables } from '../../value/tables.js'

const isRecord = (value: unknown): value is Fields =>
  kindOf(value) === 'object' && [Object.prototype, null].includes(Object.getPrototypeOf(value))

/** The paths at which `saved` has a collection that is to take the kind of its default. */
export function placesToConvert(saved: unknown, defaults: unknown, path: Path = []): Path[] {
  const [savedKind, kind] = [kindOf(saved), kindOf(defaults)]
  if (kind === 'table') return savedKind === 'map' || isRecord(saved) ? [path] : []
  if (savedKind === 'table') return kind === 'map' || isRecord(defaults) ? [path] : []
  if (savedKind === 'map') return formerTables.has(saved as object) && isRecord(defaults) ? [path] : []
  if (savedKind !== 'object') return []
  return dataKeys(defaults).flatMap((key) =>
    placesToConvert(readPath(saved, [key]), (defaults as Fields)[key], [...path, key]),
  )
}

function entriesOfRecord(record: Fields, model: AnyTable): [unknown, unknown][] {
  const hasNumberKeys = typeof model.keys().next().value === 'number'
  // A record's keys are all strings. The row's id, or the default's keys, show where a number was meant.
  return Object.entries(record).map(([key, row]) => {
    const number = Number(key)
    const isNumber = isTableKey(number) && String(number) === key && (hasNumberKeys || idOf(row) === number)
    return [isNumber ? number : key, row]
  })
}

function converted(collection: unknown, model: unknown): object {
  const entries = collection as AnyTable
  if (kindOf(model) === 'table')
    return tables!.create(isRecord(collection) ? entriesOfRecord(collection, model as AnyTable) : entries)
  if (kindOf(model) === 'map') return new Map(entries)
  const record = Object.fromEntries(entries) as Fields
  if (Object.keys(record).length < entries.size)
    throw new TypeError('A number and a string among its keys are one key of a record.')
  return record
}

export function withConversions(saved: unknown, defaults: unknown): unknown {
  const patches = placesToConvert(saved, defaults).map((path): Patch => {
    try {
      return { op: 'replace', path, value: converted(readPath(saved, path), readPath(defaults, path)) }
    } catch (cause) {
      throw new StorageError(
        'MIGRATION_FAILED',
        `What is saved at ${formatPath(path)} can't take the kind of its initial value. ${messageOf(cause)} The data is left untouched, for a migration to read.`,
        { cause },
      )
    }
  })
  return patches.length ? replayed(saved, patches).next : saved
}
