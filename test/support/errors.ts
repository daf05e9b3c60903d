/** What `run` throws. */
export function thrownBy(run) {
  try {
    run()
  } catch (error) {
    return error
  }
  throw new Error('Expected a throw, but there was none.')
}

/** What the promise rejects with. */
export function rejectionOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection, but there was none.')),
    (error) => error,
  )
}
