// The user's choices in the panel, which outlast its closing. A closed panel is unmounted, so that it costs nothing.
import { createContext, useContext, useState } from 'react'

export const Memory = createContext<Map<string, unknown> | undefined>(undefined)

/** `useState`, which begins where it last ended. */
export function useRemembered<T>(name: string, initial: T): [T, (value: T) => void] {
  const memory = useContext(Memory)!
  const [value, setValue] = useState(memory.has(name) ? (memory.get(name) as T) : initial)
  function remember(next: T): void {
    memory.set(name, next)
    setValue(next)
  }
  return [value, remember]
}
