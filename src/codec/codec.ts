// JSON with tags for what JSON lacks. docs/contributing/storage-format.md describes it, and it is for ever.
import { UnsupportedValueError } from '../errors.js'
import { fromBase64, globalNamed, toBase64 } from '../platform.js'
import type { Path } from '../types.js'
import { type Fields, defineField, isAccessor, isIrregular } from '../value/container.js'
import { bytesOf } from '../value/equal.js'
import {
  isBuiltIn,
  isDraftedInstance,
  isMarkedOpaque,
  isObject,
  isThenable,
  kindOf,
  tagOf,
  usesPrivateFields,
} from '../value/kind.js'
import { formatPath } from '../value/path.js'
import { tables } from '../value/tables.js'

/** A class whose own fields are saved, or one with functions that turn an instance into storable data and back. */
export type StoredClass =
  | (abstract new (...args: never[]) => object)
  | { type: abstract new (...args: never[]) => object; save(instance: never): unknown; load(saved: never): object }

export interface CodecOptions {
  /** Classes by the name that they are stored under, which must never change. */
  classes?: Readonly<Record<string, StoredClass>> | undefined
  /** Where the value sits, for errors. */
  path?: Path | undefined
}

export const TAG = '$type'
/** A level of state takes up to three of JSON. */
export const MAX_JSON_DEPTH = 1600
const BYTE_ARRAYS = /^((Big)?(Int|Uint)(8|16|32|64)|Uint8Clamped|Float(16|32|64))Array$/

const LEAVE_IT_OUT = 'Name it in omit, keep it in a slice that is not saved, or store plain data.'

const DATE_WITH_ZONE = /^([+-]?\d+-\d\d-\d\d)[T ]([\d:.]+)(?:Z|([+-]\d\d):?(\d\d))$/

/** JSON writes these as they are. It would lose the sign of a negative zero. */
export const isJsonLeaf = (value: unknown) =>
  typeof value === 'string' ||
  typeof value === 'boolean' ||
  value === null ||
  (Number.isFinite(value) && !Object.is(value, -0))

/** For the short ways past `encode`, which has to see what `opaque` has marked. */
export const prototypeOf = (value: unknown): unknown =>
  isObject(value) && !isMarkedOpaque(value) && Object.getPrototypeOf(value)

/** Whether a value is encoded as a JSON object with the same keys. */
export const isPlainRecord = (value: unknown): value is Fields =>
  prototypeOf(value) === Object.prototype && !isIrregular(value as object) && !(TAG in (value as object))

const tagged = (type: string, value?: unknown) => ({ [TAG]: type, value })
const typeOf = (entry: StoredClass) => (typeof entry === 'function' ? entry : entry.type)

/** For values whose contents can't be read at once, or at all, so that registering their class can't help. */
function unreadableAdvice(value: object): string | undefined {
  const tag = tagOf(value)
  if (isThenable(value)) return 'Await it, and store its result.'
  if (/^(Blob|File|Request|Response)$/.test(tag))
    return 'Store its bytes, as in new Uint8Array(await file.arrayBuffer()).'
  return /^Weak|Stream$|Handle$|^CryptoKey$/.test(tag) || 'dispatchEvent' in value ? LEAVE_IT_OUT : undefined
}

export function encode(value: unknown, options: CodecOptions = {}): string {
  return JSON.stringify(toJson(value, options))
}

/** Gives plain data back as it is, so that the usual cost is one walk and a native `JSON.stringify`. */
export function toJson(root: unknown, { classes = {}, path: prefix = [] }: CodecOptions): unknown {
  const path = [...prefix]

  function refuse(what: string, advice = LEAVE_IT_OUT): never {
    throw new UnsupportedValueError(
      'NOT_STORABLE',
      `The ${what} at ${formatPath(path)} can't be saved. ${advice}`,
      path,
    )
  }

  function child(key: unknown, value: unknown): unknown {
    if (isJsonLeaf(value)) return value
    if (path.push(key) > MAX_JSON_DEPTH / 3) refuse('cycle, or nesting this deep,')
    const json = convert(value)
    path.pop()
    return json
  }

  function fields(object: Fields, isChecked: boolean): unknown {
    const keys = Object.keys(object)
    for (const key of isChecked ? [] : Reflect.ownKeys(object)) {
      if (
        Object.prototype.propertyIsEnumerable.call(object, key) &&
        typeof key === 'string' &&
        !isAccessor(object, key)
      )
        continue
      path.push(key)
      refuse('getter, hidden field or symbol key')
    }
    if (Object.hasOwn(object, TAG))
      return tagged(
        'Object',
        keys.map((key) => [key, child(key, object[key])]),
      )
    let json = isChecked ? object : { ...object }
    for (const key of keys) {
      const item = object[key]
      const converted = child(key, item)
      if (converted !== item) defineField(json === object ? (json = { ...object }) : json, key, converted)
    }
    return json
  }

  function list(items: unknown[]): unknown[] {
    // A copy leaves a `toJSON` behind, which `JSON.stringify` would call.
    let json = 'toJSON' in items ? [...items] : items
    for (let index = 0; index < items.length; index++) {
      const item = items[index]
      const converted = child(index, item)
      if (converted !== item) (json === items ? (json = [...items]) : json)[index] = converted
    }
    return json
  }

  function instance(value: object): unknown {
    const prototype = Object.getPrototypeOf(value)
    const [name, entry] = Object.entries(classes).find(([, known]) => typeOf(known).prototype === prototype) ?? []
    const what = `${prototype?.constructor?.name || 'class'} instance`
    // It would load as a value that is drafted and frozen.
    if (isMarkedOpaque(value) && (!entry || isDraftedInstance(value))) refuse('opaque object')
    if (typeof entry === 'object') {
      const saved = entry.save(value as never)
      if (isThenable(saved))
        refuse(
          what,
          `The save() of ${name} gave a promise, but it must be synchronous. ${unreadableAdvice(value) ?? ''}`.trim(),
        )
      return { ...tagged('Class', child('(saved form)', saved)), name }
    }
    if (!entry) refuse(what, unreadableAdvice(value) ?? 'Register its class in the classes option.')
    if (Array.isArray(value)) return { ...tagged('Class', list(value)), name }
    if ((tagOf(value) !== 'Object' && !kindOf(value)) || usesPrivateFields(prototype))
      refuse(what, unreadableAdvice(value) ?? 'Register it as { type, save, load }, since its fields are hidden.')
    return { ...tagged('Class', fields(value as Fields, false)), name }
  }

  function convert(value: unknown): unknown {
    if (isJsonLeaf(value)) return value
    if (typeof value === 'number') return tagged('Number', value === 0 ? '-0' : String(value))
    if (typeof value === 'bigint') return tagged('BigInt', String(value))
    if (value === undefined) return tagged('undefined')
    if (!isObject(value)) refuse(typeof value)
    if (isMarkedOpaque(value)) return instance(value)
    const prototype = Object.getPrototypeOf(value)
    if (prototype === Object.prototype) return fields(value as Fields, !isIrregular(value))
    if (prototype === Array.prototype && Array.isArray(value)) return list(value)
    if (prototype === null) return tagged('NullPrototype', fields(value as Fields, false))
    const tag = tagOf(value)
    const isNative = isBuiltIn(value, tag)
    switch (
      isNative || prototype === tables?.prototype || prototype.constructor?.name === 'Buffer'
        ? kindOf(value)
        : undefined
    ) {
      case 'object':
        return fields(value as Fields, false)
      case 'array':
        return list(value as unknown[])
      case 'map':
      case 'table':
        return tagged(
          tag,
          Array.from(value as Map<unknown, unknown>, ([key, item]) => [child(key, key), child(key, item)]),
        )
      case 'set':
        return tagged('Set', list([...(value as Set<unknown>)]))
      case 'date':
        return tagged('Date', (value as Date).toJSON())
      case 'bytes':
        return tagged(isNative ? tag : 'Buffer', toBase64(bytesOf(value as Uint8Array)))
      default:
        return instance(value)
    }
  }

  return convert(root)
}

/** JSON tools rewrite dates with their own offset. One without any is refused, since its moment is unknown. */
function readDate(text: string): Date | undefined {
  const [, day, time, hours, minutes] = DATE_WITH_ZONE.exec(text) ?? []
  const date = new Date(`${day}T${time}${hours ? `${hours}:${minutes}` : 'Z'}`)
  // Engines roll 30 February over into March.
  return date.toJSON() && new Date(`${day}T00:00Z`).toJSON().startsWith(day!) ? date : undefined
}

/**
 * Throws an ordinary error on text that `encode` could not have written.
 * @param json The parsed text, or the part of it that is to be decoded.
 */
export function decode(text: string, options: CodecOptions = {}, json: unknown = JSON.parse(text)): unknown {
  // A formatter may have escaped a tag's letters.
  let mostTags = text.includes('\\u00') ? Infinity : 0
  for (let at = -1; mostTags < Infinity && (at = text.indexOf(TAG, at + 1)) >= 0;) mostTags++
  return mostTags ? fromJson(json, options, mostTags) : json
}

/** Uses up `root`. The walk ends at the last tag: most saves hold none, or only that of a Table of plain rows. */
function fromJson(root: unknown, { classes = {} }: CodecOptions, mostTags: number): unknown {
  let tagsLeft = mostTags

  function revive(json: unknown, depth: number): unknown {
    if (!isObject(json)) return json
    if (depth > MAX_JSON_DEPTH) throw new RangeError('it is nested too deeply')
    const fields = json as Fields
    const isTagged = Object.hasOwn(json, TAG)
    if (isTagged) tagsLeft--
    for (const key of Array.isArray(json) ? json.keys() : Object.keys(json)) {
      if (!tagsLeft) break
      if (!isObject(fields[key])) continue
      const value = revive(fields[key], depth + 1)
      if (value !== fields[key]) defineField(json, key, value)
    }
    return isTagged ? untag(fields) : json
  }

  function untag({ [TAG]: type, value, name }: Fields): unknown {
    const isText = typeof value === 'string'
    const isPairs = Array.isArray(value) && value.every((pair) => Array.isArray(pair) && pair.length === 2)
    if (type === 'undefined') return undefined
    if (type === 'Number' && isText && /^(-0|NaN|-?Infinity)$/.test(value)) return Number(value)
    if (type === 'BigInt' && isText && /^-?\d+$/.test(value)) return BigInt(value)
    const date = type === 'Date' && (value === null ? new Date(NaN) : isText && readDate(value))
    if (date) return date
    if (type === 'Map' && isPairs) return new Map(value)
    // An app that doesn't import the Table, such as an earlier deploy, still gets its rows.
    if (type === 'Table' && isPairs) return tables ? tables.create(value) : new Map(value)
    if (type === 'Set' && Array.isArray(value)) return new Set(value)
    if (type === 'Object' && isPairs) return Object.fromEntries(value)
    if (type === 'NullPrototype' && isObject(value)) return Object.setPrototypeOf(value, null)
    if (isText && (type === 'Buffer' || BYTE_ARRAYS.test(String(type)))) {
      const { buffer } = fromBase64(value)
      if (type === 'Buffer') return globalNamed<typeof Buffer>('Buffer')?.from(buffer) ?? new Uint8Array(buffer)
      return new (globalNamed<Uint8ArrayConstructor>(type as string)!)(buffer)
    }
    if (type !== 'Class')
      throw new TypeError(
        `it holds a value tagged ${JSON.stringify(type)} that is not well formed${isText ? `: ${value.slice(0, 40)}` : ''}`,
      )
    const entry = Object.hasOwn(classes, name as string) ? classes[name as string] : undefined
    if (!entry) throw new TypeError(`it holds an instance of ${String(name)}, which is not in the classes option`)
    if (typeof entry !== 'function') return entry.load(value as never)
    if (!isObject(value)) throw new TypeError(`it holds an instance of ${String(name)} without its fields`)
    return Object.setPrototypeOf(value, entry.prototype)
  }

  return revive(root, 0)
}
