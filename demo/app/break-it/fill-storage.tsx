import { useStore } from 'zustand'
import { moveMoney } from '../budget/actions.js'
import { inUse } from '../budget/model.js'
import { saveStatus, store } from '../budget/store.js'
import { useUntilOutdated } from '../outdated.js'
import { explain } from '../refusals.js'
import { Experiment, type Outcome } from './experiment.js'
import { addFiller, hasFiller, removeFiller } from './filler.js'

// Async commits, such as an undo or an edit of an envelope, go straight to IndexedDB, so not every change is refused.
const STILL_FULL: Outcome = {
  tone: 'bad',
  text: 'localStorage is full of junk. A transfer that finds no room there is refused until you free it.',
}
const NOT_SAVED: Outcome = { tone: 'bad', text: 'The storage is blocked, so there is no save to run out of room.' }

function depositDollar(): { outcome: Outcome; error?: unknown } {
  const [to = null] = inUse(store.value.envelopes)[0] ?? []
  try {
    moveMoney({ from: null, to, amount: 1_00, note: 'Found a dollar', tag: null })
    return { outcome: { tone: 'good', text: 'The dollar went in.' } }
  } catch (error) {
    return { outcome: { tone: 'bad', text: `The dollar was refused. ${explain(error)}` }, error }
  }
}

export function FillStorage() {
  const isFull = useStore(hasFiller)
  const [last, setLast] = useUntilOutdated<{ isFull: boolean; outcome: Outcome }>()

  function depositAfter(changeStorage: () => void) {
    changeStorage()
    const { outcome, error } = depositDollar()
    setLast({ isFull: hasFiller.getState(), outcome }, error)
  }

  function fill() {
    if (saveStatus.getState().phase === 'memory') setLast({ isFull, outcome: NOT_SAVED })
    else depositAfter(addFiller)
  }

  const button = isFull
    ? { label: 'Free the storage and retry', onClick: () => depositAfter(removeFiller) }
    : { label: 'Fill the storage', onClick: fill }
  // After a reload or a commit, or if another tab filled or freed the storage, there is no deposit to report.
  const outcome = last?.isFull === isFull ? last.outcome : isFull ? STILL_FULL : undefined
  return (
    <Experiment title="Full storage" button={button} outcome={outcome}>
      Fills localStorage, where a transfer is saved first, then deposits a dollar. What can’t be saved is never shown.
    </Experiment>
  )
}
