/** Object keys, array indices (as numbers), Map keys and Set members, from the root downwards. */
export type Path = readonly unknown[]

/** One step of a change. Patches apply in order, so an array index counts the patches before it. */
export interface Patch {
  readonly op: 'add' | 'remove' | 'replace'
  readonly path: Path
  readonly value?: unknown
  /** The position of the entry: always for `add` and `remove` in a Map or Set, and for an object key unless it is last. */
  readonly index?: number
}

/** A path alone can't tell a Map's key from an object's, and JSON Patch must refuse the former. */
export const patchesInsideCollections = new WeakSet<Patch>()

/** Does the patch insert into an array or remove from it, so that later elements move? */
export function shiftsElements({ op, path, index }: Patch): boolean {
  return op !== 'replace' && index === undefined && typeof path[path.length - 1] === 'number'
}

/** `1` and `'1'` name the same property, and users write both. */
export function normalKey(key: unknown): unknown {
  return typeof key === 'number' ? String(key) : key
}

/** How many keys two paths share at their start. */
export function sharedLength(a: Path, b: Path): number {
  let depth = 0
  while (depth < a.length && depth < b.length && normalKey(a[depth]) === normalKey(b[depth])) depth++
  return depth
}

export function startsWith(path: Path, prefix: Path): boolean {
  return sharedLength(path, prefix) === prefix.length
}

export function overlaps(a: Path, b: Path): boolean {
  return sharedLength(a, b) === Math.min(a.length, b.length)
}

/** A path as people write it: `todos[3].title`. */
export function formatPath(path: Path): string {
  const steps = path.map((key, depth) => {
    if (typeof key !== 'string') return `[${key && typeof key === 'object' ? 'object' : String(key)}]`
    return /^[a-z_$][\w$]*$/i.test(key) ? (depth ? '.' : '') + key : `[${JSON.stringify(key)}]`
  })
  return steps.join('') || 'the root'
}
