/** The part of the DOM's `Storage` that has a meaning outside a browser. */
export interface MemoryStorage {
  readonly length: number
  key(index: number): string | null
  getItem(key: string): string | null
  setItem(key: string, value: string): void
  removeItem(key: string): void
  clear(): void
}

/**
 * A Web Storage that lives in memory, for tests and servers. Stores that share one behave like tabs.
 * @example persist(store, { name: 'app', storage: memoryStorage() })
 */
export function memoryStorage(): MemoryStorage {
  const items = new Map<string, string>()
  let keys: string[] | undefined
  return {
    get length() {
      return items.size
    },
    key: (index) => (keys ??= [...items.keys()])[index] ?? null,
    getItem: (key) => items.get(key) ?? null,
    setItem(key, value) {
      items.set(key, String(value))
      keys = undefined
    },
    removeItem(key) {
      items.delete(key)
      keys = undefined
    },
    clear() {
      items.clear()
      keys = undefined
    },
  }
}
