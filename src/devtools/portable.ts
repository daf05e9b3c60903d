// The way of a state out to a file or a monitor, and back. Unlike a save, it may hold anything, such as actions.
import { type CodecOptions, prototypeOf } from '../codec/codec.js'
import { StorageError, requireArgument } from '../errors.js'
import { type Fields, isAccessor, isIrregular, keysOf, markIrregular, readKey, readPath } from '../value/container.js'
import { holdsRows } from '../value/differences.js'
import { idOf } from '../value/identity.js'
import { type Kind, isObject, kindOf, rootInstances } from '../value/kind.js'
import { REDACTED, SECRET, withEntries } from './mask.js'

export type Classes = CodecOptions['classes']

const LEFT_OUT = /^\[not exported: .* #\d+\]$/s
/** The field that names the class of an instance that is not registered. */
const CLASS = '[class]'
/** A user's text that looks like one of our notes gets a backslash before it, and so does one that has some already. */
const LOOKS_LIKE_OURS = /^\\*\[(class|redacted|not exported: .* #\d+)\]$/s

const escapedText = (text: string) => (LOOKS_LIKE_OURS.test(text) ? `\\${text}` : text)
const isEscaped = (leaf: unknown): leaf is string =>
  typeof leaf === 'string' && leaf[0] === '\\' && LOOKS_LIKE_OURS.test(leaf)

export function className(value: object): string {
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name
  return typeof name === 'string' ? name : 'Object'
}

export function checkClasses(classes: Classes): void {
  const isClass = (entry: unknown) => typeof entry === 'function' || typeof (entry as Fields)?.type === 'function'
  requireArgument(
    classes === undefined || (kindOf(classes) === 'object' && Object.values(classes).every(isClass)),
    'classes must name each class, as in { Point }.',
  )
}

const isData = (object: object, key: unknown) =>
  typeof key === 'string' && Object.prototype.propertyIsEnumerable.call(object, key) && !isAccessor(object, key)

function entriesOf(kind: Kind, container: object): [unknown, unknown][] {
  const keys =
    kind === 'object' ? Object.keys(container).filter((key) => isData(container, key)) : keysOf(kind, container)
  return keys.map((key) => [key, readKey(kind, container, key)])
}

/** Gives a function that puts a note in the place of whatever the codec would refuse. */
export function exporter(classes: Classes = {}, escape = escapedText): (value: unknown) => unknown {
  const registered = Object.values(classes).map((entry) => (typeof entry === 'function' ? entry : entry.type).prototype)
  const done = new WeakMap<object, unknown>()
  let leftOut = 0
  const toText = (leaf: unknown) => (leaf === SECRET ? REDACTED : typeof leaf === 'string' ? escape(leaf) : leaf)

  function convert(value: object): unknown {
    const kind = kindOf(value)
    // Nothing is left out of a registered instance, since its own `save` may know what to do with it.
    if (kind === 'date' || kind === 'bytes' || registered.includes(prototypeOf(value))) return withLeaves(value, toText)
    // Numbered, so that the members of a Set stay distinct.
    if (!kind) return `[not exported: ${className(value)} #${++leftOut}]`
    const entries = entriesOf(kind, value).map(([key, item]): [unknown, unknown] => [visit(key), visit(item)])
    if (kind === 'array') return entries.map(([, item]) => item)
    if (kind !== 'object') return withEntries(kind, value, entries)
    if (className(value) !== 'Object') entries.unshift([CLASS, className(value)])
    return Object.fromEntries(entries)
  }

  function visit(value: unknown): unknown {
    if (typeof value === 'symbol' && value !== SECRET) return `[not exported: ${String(value)} #0]`
    if (!isObject(value) && typeof value !== 'function') return toText(value)
    if (!done.has(value)) done.set(value, convert(value))
    return done.get(value)
  }

  return visit
}

/** Changes each leaf, also in keys. A part in which none changes is not copied. */
function withLeaves(value: unknown, change: (leaf: unknown) => unknown): unknown {
  const kind = kindOf(value)
  if (!holdsRows(kind)) return change(value)
  const before = entriesOf(kind, value as object)
  const after = before.map((entry) => entry.map((part) => withLeaves(part, change)) as [unknown, unknown])
  const isSame = after.every((entry, at) => entry.every((part, side) => Object.is(part, before[at]![side])))
  return isSame ? value : refilled(kind, value as object, after)
}

/** A text, a key or a path as the user had it. */
export const unescaped = (value: unknown) => withLeaves(value, (leaf) => (isEscaped(leaf) ? leaf.slice(1) : leaf))

/** For a file in which nothing is escaped, so that each backslash is the user's. */
export const withBackslashesKept = (value: unknown) =>
  withLeaves(value, (leaf) => (isEscaped(leaf) ? `\\${leaf}` : leaf))

function refilled(kind: Kind, container: object, entries: readonly [unknown, unknown][]): object {
  if (kind !== 'object') return withEntries(kind, container, entries)
  if (className(container) === 'Object') return Object.fromEntries(entries)
  // An instance from a file has never been in a state, so nothing has yet told its copies to keep the class.
  markIrregular(container)
  return withEntries(kind, container, entries)
}

/** Rows move, so a row with an `id` is looked up by it. */
function counterparts(kind: Kind, own: unknown): (key: unknown, item: unknown) => unknown {
  let byId: Map<unknown, unknown> | undefined
  return (key, item) => {
    const id = kind === 'array' && Array.isArray(own) ? idOf(item) : undefined
    if (id === undefined || id === REDACTED) return readPath(own, [key])
    return (byId ??= new Map((own as unknown[]).map((row) => [idOf(row), row]))).get(unescaped(id))
  }
}

/**
 * Fills in what an export left out, from `own`, the store's value in the same place. A note with no such value stays.
 * @param isRedacted Whether the text "[redacted]" stands for a secret.
 */
export function restore(value: unknown, own: unknown, isRedacted: boolean): unknown {
  if (typeof value === 'string') {
    const isNote = (isRedacted && value === REDACTED) || LEFT_OUT.test(value)
    return isNote && own !== undefined ? own : unescaped(value)
  }
  const kind = kindOf(value)
  if (!kind || kind === 'date' || kind === 'bytes') return value
  const counterpart = counterparts(kind, own)
  const given = entriesOf(kind, value as object).filter(([key]) => kind !== 'object' || key !== CLASS)
  const entries = given.map(([escaped, item]): [unknown, unknown] => {
    const key = unescaped(escaped)
    const restored = restore(item, kind === 'set' ? undefined : counterpart(key, item), isRedacted)
    return [kind === 'set' ? restored : key, restored]
  })
  const copy = refilled(kind, value as object, entries)
  return kind === 'object' || kind === 'array' ? withShapeOf(own, copy, readPath(value, [CLASS])) : copy
}

/** Gives a plain copy the class, the getters and the hidden fields that the store's value has. @param name Its class. */
function withShapeOf(own: unknown, copy: object, name: unknown): object {
  const isAlike =
    kindOf(own) === kindOf(copy) && (Array.isArray(copy) || className(own as object) === (name ?? 'Object'))
  if (!isAlike && name !== undefined) {
    throw new StorageError(
      'IMPORT_INVALID',
      `The file holds an instance of ${String(name)} where the store has none. Register its class in the classes option, and export again.`,
    )
  }
  if (!isAlike) return copy
  const model = own as object
  if (className(copy) === 'Object' || className(copy) === 'Array')
    Object.setPrototypeOf(copy, Object.getPrototypeOf(model))
  if (rootInstances.has(model)) rootInstances.add(copy)
  for (const key of isIrregular(model) ? Reflect.ownKeys(model) : []) {
    if (!isData(model, key))
      Object.defineProperty(copy, key, { ...Object.getOwnPropertyDescriptor(model, key), configurable: true })
  }
  return copy
}
