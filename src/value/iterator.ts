/** The prototype of native iterators brings `Symbol.iterator`, and the iterator helpers where the runtime has them. */
export const ITERATOR_PROTOTYPE: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()))

/** An iterator like those of a Map. A generator is not: a `break` out of a loop would end it for good. */
export function iteratorOf<T, R>(next: () => IteratorResult<T>, show: (item: T) => R): IterableIterator<R> {
  return Object.assign(Object.create(ITERATOR_PROTOTYPE), {
    next(): IteratorResult<R> {
      const step = next()
      return step.done ? step : { done: false, value: show(step.value) }
    },
  })
}

/** Steps through the keys of a Map or a Set of which each commit makes a new one, as a loop over a mutable one would. */
export function keysAcrossCommits(read: () => ReadonlyMap<unknown, unknown>): () => IteratorResult<unknown> {
  const passed = new Set<unknown>()
  let collection = read()
  let keys = collection.keys()
  let isDone = false
  return () => {
    if (!isDone && read() !== collection) {
      keys = (collection = read()).keys()
      // A key that was deleted is met again if it comes back.
      for (const key of passed) if (!collection.has(key)) passed.delete(key)
    }
    let step = keys.next()
    while (!step.done && passed.has(step.value)) step = keys.next()
    isDone = step.done === true
    passed.add(step.value)
    return step
  }
}
