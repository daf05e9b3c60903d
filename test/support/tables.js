/** The order of a Table's keys, written as plainly as it can be. */
export function byKey(a, b) {
  if (typeof a !== typeof b) return typeof a === 'number' ? -1 : 1
  return Number(a > b) - Number(a < b)
}
