// Random states, and random recipes that do the same to plain data and to a draft.
import fc from 'fast-check'

const key = fc.constantFrom('a', 'b', 'c', 'id', '0', '7', 'x/y~', 'constructor')
const jsonLeaf = fc.oneof(fc.integer({ min: 0, max: 3 }), fc.constantFrom('s', 't', null, true))
const richLeaf = fc.oneof(
  { weight: 6, arbitrary: jsonLeaf },
  fc.constantFrom(undefined, NaN, 5n),
  fc.integer({ min: 0, max: 3 }).map((time) => new Date(time)),
  fc.uint8Array({ maxLength: 3, max: 3 }),
)

function states(isJson) {
  return fc.letrec((tie) => {
    const containers = [
      fc.array(tie('value'), { maxLength: 6 }),
      fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
    ]
    if (!isJson) {
      containers.push(
        fc.array(fc.tuple(fc.oneof(key, fc.nat(3)), tie('value')), { maxLength: 4 }).map((entries) => new Map(entries)),
        fc.array(tie('value'), { maxLength: 4 }).map((members) => new Set(members)),
      )
    }
    const leaf = isJson ? jsonLeaf : richLeaf
    return {
      container: fc.oneof(...containers),
      value: fc.oneof({ maxDepth: 3, depthIdentifier: 'state' }, leaf, leaf, tie('container'), tie('container')),
    }
  })
}

export function scenarios(isJson) {
  const { container, value } = states(isJson)
  const step = fc.record({
    route: fc.array(fc.nat(9), { maxLength: 3 }),
    operation: fc.nat(999),
    key,
    first: fc.integer({ min: -3, max: 7 }),
    second: fc.integer({ min: -3, max: 7 }),
    value,
  })
  return {
    state: fc.record({ left: container, right: container }).map((state) => ({ ...state })),
    steps: fc.array(step, { minLength: 1, maxLength: 8 }),
  }
}

const isContainer = (value) => typeof value === 'object' && value !== null

/** A text that is equal for equal values, order included. */
export function show(value) {
  if (!isContainer(value)) return typeof value === 'string' ? `"${value}"` : `${typeof value}:${value}`
  if (value instanceof Date) return `Date(${value.getTime()})`
  if (value instanceof Uint8Array) return `Bytes(${value.join()})`
  if (value instanceof Map) return `Map(${[...value].map(show)})`
  if (value instanceof Set) return `Set(${[...value].map(show)})`
  if (Array.isArray(value)) return `[${Array.from(value, show)}]`
  return `{${Object.keys(value).map((name) => `${name}:${show(value[name])}`)}}`
}

const weight = (value) => show(value).length

const arrayOperations = [
  (list, { value }) => list.push(value),
  (list) => list.pop(),
  (list) => list.shift(),
  (list, { value }) => list.unshift(value, 1),
  (list, { first, second }) => list.splice(first, second),
  (list, { first, second, value }) => list.splice(first, second, value, 2),
  (list, { first }) => list.splice(first),
  (list) => list.reverse(),
  (list) => list.sort((a, b) => weight(a) - weight(b)),
  (list, { first, value }) => (list[Math.min(Math.abs(first), list.length)] = value),
  (list, { first }) => (list.length = Math.min(Math.abs(first), list.length)),
  (list, { first, second }) => list.fill(1, first, second),
  (list, { first, second }) => {
    const [a, b] = [Math.abs(first) % list.length, Math.abs(second) % list.length]
    if (list.length) [list[a], list[b]] = [list[b], list[a]]
  },
  (list, { first }) => list.push(...list.splice(first, 1)),
  (list, { first }) => Array.prototype.splice.call(list, first, 1),
  (list, { first }) => list.splice(0, list.length, ...list.filter((_, index) => index !== first)),
  (list, { first }) => list.findIndex((item) => weight(item) > first * 3),
  (list, { first }) => list.findLast((item) => weight(item) > first * 3),
  (list, { first }) => [list.some((item) => weight(item) > first * 3), list.every((item) => weight(item) > first)],
  (list, { first }) => [list.indexOf(list.at(first)), list.lastIndexOf(list.at(first)), list.includes(list.at(first))],
  (list, { first }) => [
    list.slice(first),
    list.concat([1]),
    list.map(weight),
    list.reduce((sum, item) => sum + weight(item), 0),
  ],
  (list) => {
    const found = list.find(Array.isArray)
    return found?.push(0)
  },
  (list) => list.forEach((item) => Array.isArray(item) && item.pop()),
]

const objectOperations = [
  (object, { key, value }) => (object[key] = value),
  (object, { key }) => delete object[key],
  (object, { key, value }) => Object.assign(object, { [key]: value, z: 1 }),
  (object, { key }) => [key in object, Object.hasOwn(object, key), Object.entries(object)],
  (object, { key, first }) => {
    const from = Object.keys(object).at(first)
    if (from === undefined || from === key) return
    object[key] = object[from]
    delete object[from]
  },
  ...[
    (child) => ({ wrapped: child }),
    (child) => Object.freeze({ wrapped: [child] }).wrapped,
    (child, { first }) => (Array.isArray(child) ? child.filter((_, index) => index !== first) : child),
    (child, { value }) => (Array.isArray(child) ? [value, ...child] : child),
    (child) => (Array.isArray(child) ? child.toReversed() : child),
    (child, { key, value }) =>
      isContainer(child) && Object.getPrototypeOf(child) === Object.prototype ? { ...child, [key]: value } : child,
    (child) =>
      child instanceof Map
        ? new Map([...child].reverse())
        : child instanceof Set
          ? new Set([...child].reverse())
          : child,
  ].map((rebuild) => (object, step) => {
    const name = Object.keys(object).at(step.second % 2)
    if (name !== undefined) object[name] = rebuild(object[name], step)
  }),
]

const mapOperations = [
  (map, { key, value }) => map.set(key, value).size,
  (map, { first, value }) => map.set(first, value).size,
  (map, { first }) => map.delete([...map.keys()].at(first)),
  (map) => map.clear(),
  (map, { key }) => [map.has(key), map.get(key), [...map.values()]],
  (map) => {
    for (const [name, value] of [...map].slice(0, 1)) if (map.delete(name)) map.set(name, value)
  },
  (map) => map.forEach((value, name) => weight(value) < 9 && map.delete(name)),
]

const setOperations = [
  (set, { value }) => set.add(value).size,
  (set, { first }) => set.delete([...set].at(first)),
  (set) => set.clear(),
  (set, { first }) => [set.has([...set].at(first)), set.has(first)],
  (set) => {
    for (const member of [...set].slice(0, 1)) if (set.delete(member)) set.add(member)
  },
]

function operationsFor(value) {
  if (value instanceof Date) return [(date, { first }) => date.setTime(first), (date) => date.setUTCFullYear(2000)]
  if (value instanceof Uint8Array) return [(bytes, { first }) => void (bytes[0] = first), (bytes) => bytes.reverse()]
  if (value instanceof Map) return mapOperations
  if (value instanceof Set) return setOperations
  return Array.isArray(value) ? arrayOperations : objectOperations
}

/** Runs the steps on `root`, and gives a text of all that they read. */
export function runSteps(root, steps) {
  return steps.map((step) => {
    let target = root
    for (const turn of step.route) {
      const children = (
        target instanceof Map || target instanceof Set ? [...target.values()] : Object.values(target)
      ).filter(isContainer)
      if (children.length) target = children[turn % children.length]
    }
    const operations = operationsFor(target)
    return show(operations[step.operation % operations.length](target, { ...step, value: structuredClone(step.value) }))
  })
}

/** Whether no part of a snapshot can be written, typed arrays aside. */
export function isDeeplyFrozen(value) {
  if (!isContainer(value) || ArrayBuffer.isView(value)) return true
  const children = value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value)
  return Object.isFrozen(value) && children.every(isDeeplyFrozen)
}
