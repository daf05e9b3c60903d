export const sleep = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms))

/** Runs the real collector until `isDone`, or for `rounds` rounds. */
export async function collectGarbage(isDone = () => false, rounds = 50) {
  for (let round = 0; round < rounds && !isDone(); round++) {
    await sleep(1)
    globalThis.gc()
  }
  await sleep(1)
}

export function deferred() {
  let resolve, reject
  const promise = new Promise((...settlers) => ([resolve, reject] = settlers))
  return { promise, resolve, reject }
}
