// When the app's `onError` and `onConflict` are called. That is at once, unless React is rendering: they may set state.

let held: (() => void)[] | undefined

export function deliver(report: () => void): void {
  if (held) held.push(report)
  else report()
}

/** Runs code, and adds the reports that it makes to a list, for the caller to deliver. */
export function holdingReports<R>(list: (() => void)[], run: () => R): R {
  const outer = held
  held = list
  try {
    return run()
  } finally {
    held = outer
  }
}
