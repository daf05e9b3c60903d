// States and edits that are made of the vocabulary. They are generated as plans, so that each store gets its own objects.
import fc from 'fast-check'
import { Table } from 'mutguard/table'
import { MARKERS, PHRASES, WORDS } from './vocabulary.js'

class Box {}

export const classes = { Class: Box }

const word = fc.constantFrom(...WORDS)
const phrase = fc.constantFrom(...PHRASES)
const text = fc.oneof({ arbitrary: word, weight: 4 }, phrase, fc.constantFrom(...MARKERS))

/** How each kind of container is made of its entries. */
const CONTAINERS = {
  record: (entries) => Object.fromEntries(entries),
  array: (entries) => entries.map(([, value]) => value),
  Map: (entries) => new Map(entries),
  Table: (entries) => new Table(entries),
  Set: (entries) => new Set(entries.map(([key]) => key)),
  MapByRecord: (entries) => new Map(entries.map(([key, value]) => [{ [key]: key }, value])),
  instance: (entries) => Object.setPrototypeOf(Object.fromEntries(entries), Box.prototype),
}

/** Real tagged values, to stand beside the false ones. */
const TAGGED = { undefined: () => undefined, NaN: () => NaN, BigInt: () => 1n, Date: () => new Date(0) }

const leaf = fc.oneof(
  text,
  fc.record({ json: phrase }, { noNullPrototype: true }),
  fc.oneof(fc.nat(9), fc.record({ tagged: fc.constantFrom(...Object.keys(TAGGED)) }, { noNullPrototype: true })),
)

const entriesOf = (key, item, limits) => fc.uniqueArray(fc.tuple(key, item), { selector: ([name]) => name, ...limits })

const container = (kinds, item) =>
  fc.record(
    { kind: fc.constantFrom(...kinds), entries: entriesOf(text, item, { maxLength: 3 }) },
    { noNullPrototype: true },
  )

const nested = (kinds) => fc.oneof(leaf, container(kinds, fc.oneof(leaf, container(kinds, leaf))))

const KINDS = ['record', ...Object.keys(CONTAINERS)]
const value = nested(KINDS)

/** Only a slice's root starts as a Table, since a record that takes the place of one loads as a Table. */
const slice = container(['record', 'record', 'array', 'Map', 'Table'], nested(KINDS.filter((kind) => kind !== 'Table')))

export const slices = entriesOf(
  word.filter((name) => name !== '__proto__'),
  slice,
  { minLength: 2, maxLength: 4 },
)

export const rows = entriesOf(text, value, { minLength: 1, maxLength: 6 })

/** `way` picks a container: first the slice, and then a child at each level. Without a `key`, it picks the entry too. */
export const edit = fc.record(
  {
    way: fc.noShrink(fc.array(fc.nat(11), { minLength: 1, maxLength: 3 })),
    key: fc.option(text, { nil: undefined, freq: 2 }),
    value,
    isRemoval: fc.noShrink(fc.nat(4).map((n) => n === 0)),
    label: text.filter(Boolean),
  },
  { noNullPrototype: true },
)

export function build(plan) {
  if (typeof plan !== 'object') return plan
  if (plan.json) return JSON.parse(plan.json)
  if (plan.tagged) return TAGGED[plan.tagged]()
  return CONTAINERS[plan.kind](plan.entries.map(([key, item]) => [key, build(item)]))
}

const isKeyed = (part) => part instanceof Map || part instanceof Table
const isRecord = (part) => part instanceof Object && Object.getPrototypeOf(part) === Object.prototype
const isEditable = (part) => isKeyed(part) || isRecord(part) || Array.isArray(part)

/** A record's entries are sorted, since the order of its keys may differ between a store and its reload. */
function entriesIn(part) {
  if (isKeyed(part) || Array.isArray(part)) return [...part.entries()]
  return Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))
}

const pick = (list, n) => list[n % list.length]

/** Makes an edit in the draft of one of the named slices. */
export function applyEdit(draft, names, { way: [first, ...steps], key: newKey, value: plan, isRemoval }) {
  let part = draft[pick(names, first)]
  for (const step of steps)
    part =
      pick(
        entriesIn(part)
          .map(([, child]) => child)
          .filter(isEditable),
        step,
      ) ?? part
  const key = newKey ?? pick(entriesIn(part), first)?.[0] ?? 'value'
  if (Array.isArray(part)) part.splice(first % (part.length + 1), newKey ? 0 : 1, ...(isRemoval ? [] : [build(plan)]))
  else if (isKeyed(part) && isRemoval) part.delete(key)
  else if (isKeyed(part)) part.set(key, build(plan))
  else if (isRemoval) delete part[key]
  // Assigning to that key would set the prototype.
  else if (key !== '__proto__') part[key] = build(plan)
}

/** A value as lists and texts. Vitest's own comparison takes keys such as `constructor` for more than data. */
export function spelled(part) {
  if (typeof part === 'string') return part.length > 1000 ? `${part.slice(0, 20)} and ${part.length - 20} more` : part
  if (typeof part !== 'object' || part === null) return [typeof part, String(part)]
  const type = Object.getPrototypeOf(part)?.constructor.name
  if (part instanceof Date) return [type, part.toJSON()]
  if (part instanceof Set) return [type, ...[...part].map(spelled)]
  return [type, ...entriesIn(part).map((entry) => entry.map(spelled))]
}
