// How the panel follows the store: late and in batches, so that it never slows a commit or the app's own render.
import { useEffect, useState } from 'react'
import type { LogEntry } from '../devtools/entry.js'
import type { Recorder } from '../devtools/recorder.js'
import type { OpenTransaction } from '../index.js'

const BATCH_MS = 60
const POLL_MS = 200

export function useEntries(recorder: Recorder): readonly LogEntry[] {
  const [entries, setEntries] = useState(recorder.entries)
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined
    const schedule = () => {
      timer ??= setTimeout(() => {
        timer = undefined
        setEntries(recorder.entries)
      }, BATCH_MS)
    }
    // There may have been commits since the render.
    schedule()
    const unsubscribe = recorder.subscribe(schedule)
    return () => {
      unsubscribe()
      clearTimeout(timer)
    }
  }, [recorder])
  return entries
}

/** Polled, since no hook tells of an opening, and ages grow by themselves. */
export function useOpenTransactions(recorder: Recorder): readonly OpenTransaction[] {
  const [open, setOpen] = useState(() => recorder.openTransactions)
  useEffect(() => {
    const timer = setInterval(() => {
      const latest = recorder.openTransactions
      setOpen((last) => (last.length || latest.length ? latest : last))
    }, POLL_MS)
    return () => clearInterval(timer)
  }, [recorder])
  return open
}
