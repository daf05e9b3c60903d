// A saved Map or record loads as a Table where the default is one, so that an app needs no migration to adopt it.
import { replayed } from '../../draft/diff.js'
import { StorageError, messageOf, sentences } from '../../errors.js'
import { advice } from '../../platform.js'
import type { Patch, Path } from '../../types.js'
import { type Fields, dataKeys, readPath } from '../../value/container.js'
import { holdsRows } from '../../value/differences.js'
import { idOf } from '../../value/identity.js'
import { describeValue, isMapLike, kindOf } from '../../value/kind.js'
import { formatPath } from '../../value/path.js'
import { type AnyTable, isTableKey, tables } from '../../value/tables.js'
import { type Shape, TABLE_MARK, shapeBelow } from './defaults.js'

const isRecord = (value: unknown): value is Fields =>
  kindOf(value) === 'object' && [Object.prototype, null].includes(Object.getPrototypeOf(value))

/**
 * The paths at which `saved` has a collection of another kind than its default, because one release has a Table there.
 * @param known What the save knows of the defaults.
 */
export function placesToConvert(saved: unknown, defaults: unknown, known: Shape | undefined, path: Path = []): Path[] {
  const [savedKind, kind] = [kindOf(saved), kindOf(defaults)]
  if (kind === 'table') return savedKind !== kind && holdsRows(savedKind) ? [path] : []
  if (isMapLike(savedKind)) return savedKind !== kind && holdsRows(kind) && shapeBelow(known, TABLE_MARK) ? [path] : []
  return dataKeys(savedKind && defaults).flatMap((key) =>
    placesToConvert(readPath(saved, [key]), (defaults as Fields)[key], shapeBelow(known, key), [...path, key]),
  )
}

/** zustand's `persist` writes a Table as `{ contents: pairs }`. In any other save, that is a record with one row. */
function pairsFromZustand(collection: unknown): unknown {
  const isTable = dataKeys(collection).join() === 'contents' && Array.isArray((collection as Fields).contents)
  const pairs = isTable ? ((collection as Fields).contents as unknown[]) : undefined
  return pairs?.every((pair) => Array.isArray(pair) && pair.length === 2)
    ? new Map(pairs as [unknown, unknown][])
    : collection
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

function asTable(collection: unknown, model: AnyTable, path: Path): AnyTable {
  try {
    if (kindOf(collection) === 'map') return tables!.create(collection as AnyTable)
    if (isRecord(collection)) return tables!.create(entriesOfRecord(collection, model))
    throw new TypeError(`It is ${describeValue(collection)}, whose rows have no keys.`)
  } catch (cause) {
    throw new StorageError(
      'MIGRATION_FAILED',
      `What is saved at ${formatPath(path)} can't become a Table by itself. ${messageOf(cause)} The data is left untouched, for a migration to read.`,
      { cause },
    )
  }
}

function converted(collection: unknown, model: unknown, path: Path): object {
  if (kindOf(model) === 'table') return asTable(collection, model as AnyTable, path)
  if (kindOf(model) === 'map') return new Map(collection as AnyTable)
  // As a record its numbers would become strings, also for the tabs that have the Table.
  throw new StorageError(
    'SAVE_NEWER',
    sentences(
      `Another release has saved a Table at ${formatPath(path)}, where this one has none.`,
      advice("It is left untouched, and can't be changed from here. Update or reload the app."),
    ),
  )
}

export function withConversions(saved: unknown, defaults: unknown, known: Shape | undefined): unknown {
  const patches = placesToConvert(saved, defaults, known).map((path): Patch => {
    const collection = known ? readPath(saved, path) : pairsFromZustand(readPath(saved, path))
    return { op: 'replace', path, value: converted(collection, readPath(defaults, path), path) }
  })
  return patches.length ? replayed(saved, patches).next : saved
}
