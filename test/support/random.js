import { vi } from 'vitest'

/** The names of writers decide who wins a race, so they have to follow a test's seed too. */
export function seedRandomness(seed) {
  let random = BigInt(seed)
  const next = () => Number((random = BigInt.asUintN(64, random * 6364136223846793005n + 1n)) >> 32n)
  vi.spyOn(crypto, 'getRandomValues').mockImplementation((words) => words.map(next))
}
