// Values and times as text. Every result is bounded by the length that is asked for, however large the value.
import { REDACTED } from '../devtools/mask.js'
import { className } from '../devtools/portable.js'
import { isAccessor, keysOf, readKey, sizeOf } from '../value/container.js'
import { isMapLike, isObject, kindOf, tagOf } from '../value/kind.js'

export interface Child {
  readonly key: unknown
  readonly name: string
  readonly value: unknown
}

/** Stands for a getter, which is the app's code and is not run. */
const GETTER = Symbol('getter')
const PREVIEW_LENGTH = 100
const PREVIEW_ITEMS = 8

const cut = (text: string, length: number) => (text.length > length ? `${text.slice(0, length)}…` : text)

export const count = (amount: number, noun: string) =>
  `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`

export function countChildren(value: unknown): number {
  const kind = kindOf(value)
  return kind && kind !== 'date' && kind !== 'bytes' ? sizeOf(kind, value as object) : 0
}

export function childrenOf(value: unknown, limit = Infinity): Child[] {
  const kind = kindOf(value)
  const children: Child[] = []
  if (!kind || kind === 'date' || kind === 'bytes') return children
  const container = value as Set<unknown>
  for (const key of kind === 'object' ? keysOf(kind, container) : container.keys()) {
    if (children.length >= limit) break
    children.push({
      key,
      name: isMapLike(kind) ? preview(key) : String(kind === 'set' ? children.length : key),
      value: kind === 'object' && isAccessor(container, key) ? GETTER : readKey(kind, container, key),
    })
  }
  return children
}

export function bracketsOf(value: unknown): { open: string; close: string; isNamed: boolean } | undefined {
  const kind = kindOf(value)
  if (kind === 'array') return { open: '[', close: ']', isNamed: false }
  if (isMapLike(kind)) return { open: `${tagOf(value)} {`, close: '}', isNamed: true }
  if (kind === 'set') return { open: 'Set {', close: '}', isNamed: false }
  if (kind !== 'object') return undefined
  const name = className(value as object)
  return { open: name === 'Object' ? '{' : `${name} {`, close: '}', isNamed: true }
}

function leaf(value: unknown, length: number): string {
  if (value === GETTER) return '(getter)'
  if (value === REDACTED) return REDACTED
  if (typeof value === 'string') return JSON.stringify(cut(value, length))
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'function') return `ƒ ${value.name}()`
  if (!isObject(value)) return Object.is(value, -0) ? '-0' : String(value)
  const kind = kindOf(value)
  if (kind === 'date') return (value as Date).toJSON() ?? 'Invalid Date'
  if (kind === 'bytes') {
    const bytes = value as Uint8Array
    const items = bytes.subarray(0, Math.ceil(length / 4)).join(', ')
    return `${tagOf(value)}(${bytes.length}) [${items}${bytes.length > length / 4 ? ', …' : ''}]`
  }
  const isText = value instanceof RegExp || value instanceof URL || value instanceof Error
  return isText ? cut(String(value), length) : `${className(value)} {…}`
}

/** One line. */
export function preview(value: unknown, isNested = false, length = PREVIEW_LENGTH): string {
  const brackets = bracketsOf(value)
  if (!brackets) return leaf(value, length)
  const { open, close, isNamed } = brackets
  const children = childrenOf(value, isNested ? 1 : PREVIEW_ITEMS + 1)
  if (isNested) return open + (children.length ? '…' : '') + close
  const items = children.map((child, index) =>
    index < PREVIEW_ITEMS ? (isNamed ? `${child.name}: ` : '') + preview(child.value, true) : '…',
  )
  return open + cut(items.join(', '), PREVIEW_LENGTH) + close
}

/** Indented lines, at most `limit`. */
export function linesOf(value: unknown, limit: number): { lines: string[]; isCut: boolean } {
  const lines: string[] = []
  const write = (item: unknown, indent: string, name: string): void => {
    const brackets = bracketsOf(item)
    const children = childrenOf(item, limit)
    if (!brackets || !children.length) return void lines.push(indent + name + preview(item, false, limit * 50))
    lines.push(indent + name + brackets.open)
    for (const child of children) {
      if (lines.length > limit) return
      write(child.value, `${indent}  `, brackets.isNamed ? `${child.name}: ` : '')
    }
    lines.push(indent + brackets.close)
  }
  write(value, '', '')
  return { lines: lines.slice(0, limit), isCut: lines.length > limit }
}

/** The class that colours a value. */
export function toneOf(value: unknown): string {
  if (value === REDACTED) return 'secret'
  if (typeof value === 'string') return 'text'
  return ['number', 'bigint', 'boolean'].includes(typeof value) || value instanceof Date ? 'number' : 'muted'
}

export function formatTime(time: number): string {
  const date = new Date(time)
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`
}

export function formatDuration(ms: number): string {
  if (ms >= 60_000) return `${Math.floor(ms / 60_000)} min ${Math.floor((ms % 60_000) / 1000)} s`
  return ms >= 1000 ? `${(ms / 1000).toFixed(1)} s` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`
}
