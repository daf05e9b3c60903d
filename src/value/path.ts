// Comparing paths, and writing them for people.
import type { Path } from '../types.js'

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
  const parts = path.map((key, depth) => {
    if (typeof key !== 'string') return `[${key && typeof key === 'object' ? 'object' : String(key)}]`
    return /^[a-z_$][\w$]*$/i.test(key) ? (depth ? '.' : '') + key : `[${JSON.stringify(key)}]`
  })
  return parts.join('') || 'the root'
}

/** The first few paths, for a message. */
export function listPaths(paths: readonly Path[]): string {
  return paths.slice(0, 5).map(formatPath).join(', ')
}
