import { useState } from 'react'
import { useStore } from 'zustand'
import { moveMoney } from '../budget/actions.js'
import { store } from '../budget/store.js'
import { explain } from '../refusals.js'
import { Experiment, type Outcome } from './experiment.js'
import { addFiller, hasFiller, removeFiller } from './filler.js'

const STILL_FULL: Outcome = { tone: 'bad', text: 'The storage is full of junk. Changes are refused until you free it.' }

function depositDollar(): Outcome {
  const [to = null] = Object.keys(store.value.envelopes)
  try {
    moveMoney({ from: null, to, amount: 1_00, note: 'Found a dollar', tag: null })
    return { tone: 'good', text: 'The dollar went in.' }
  } catch (error) {
    return { tone: 'bad', text: `The dollar was refused. ${explain(error)}` }
  }
}

export function FillStorage() {
  const isFull = useStore(hasFiller)
  const [last, setLast] = useState<{ isFull: boolean; outcome: Outcome }>()

  function depositAfter(changeStorage: () => void) {
    changeStorage()
    setLast({ isFull: hasFiller.getState(), outcome: depositDollar() })
  }

  const button = isFull
    ? { label: 'Free the storage and retry', onClick: () => depositAfter(removeFiller) }
    : { label: 'Fill the storage', onClick: () => depositAfter(addFiller) }
  // After a reload, or if another tab filled or freed the storage, there is no deposit to report.
  const outcome = last?.isFull === isFull ? last.outcome : isFull ? STILL_FULL : undefined
  return (
    <Experiment title="Full storage" button={button} outcome={outcome}>
      Fills localStorage with junk, then deposits a dollar. What can’t be saved is never shown.
    </Experiment>
  )
}
