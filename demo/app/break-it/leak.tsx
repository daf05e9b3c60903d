import { useEffect, useRef, useState } from 'react'
import { log, store } from '../budget/store.js'
import { useUntilOutdated } from '../outdated.js'
import { explain } from '../refusals.js'
import { Experiment, type Outcome } from './experiment.js'

const LABEL = 'forgotten transaction'
const DEADLINE_SECONDS = 10

/** The bug on show: no `using`, no commit and no rollback. */
function leakTransaction(signal: AbortSignal) {
  // The watchdog's deadline would count from now, and end it while the user is still reading it.
  const transaction = store.guard('envelopes', { label: LABEL, timeoutMs: Infinity, signal })
  for (const envelope of Object.values(transaction.draft)) envelope.balance += 1_000_000_00
  return transaction
}

const DEADLINE = new DOMException(
  `Its deadline passed, ${DEADLINE_SECONDS} seconds after it was let go.`,
  'TimeoutError',
)

const HELD = 'It holds the envelopes, so moving money is refused. Read it in the inspector, under Transactions.'
const DROPPED = `Nothing refers to it now. The garbage collector will find it, or its deadline will pass in ${DEADLINE_SECONDS} seconds.`

export function Leak() {
  // While this refers to the transaction, the collector leaves it alone.
  const held = useRef<unknown>(undefined)
  const [open, setOpen] = useState<{ controller: AbortController; isHeld: boolean }>()
  const [outcome, setOutcome] = useState<Outcome>()
  const [refusal, setRefusal] = useUntilOutdated<Outcome>()

  useEffect(
    () =>
      log.subscribe((entry) => {
        if (entry?.label !== LABEL || entry.outcome === 'refused') return
        const ending = entry.leak
          ? 'The garbage collector found it, and the watchdog rolled it back.'
          : `${entry.error === DEADLINE ? DEADLINE.message : ''} It was rolled back.`.trim()
        setOpen(undefined)
        setOutcome({ tone: 'good', text: `${ending} Nobody ever saw its millions.` })
      }),
    [],
  )

  function leak() {
    try {
      const controller = new AbortController()
      held.current = leakTransaction(controller.signal)
      setOpen({ controller, isHeld: true })
      setOutcome({ tone: 'bad', text: HELD })
    } catch (error) {
      setRefusal({ tone: 'bad', text: explain(error) }, error)
    }
  }

  function letGo(controller: AbortController) {
    held.current = undefined
    setTimeout(() => controller.abort(DEADLINE), DEADLINE_SECONDS * 1000)
    setOpen({ controller, isHeld: false })
    setOutcome({ tone: 'bad', text: DROPPED })
  }

  const button = !open
    ? { label: 'Leak a transaction', onClick: leak }
    : open.isHeld
      ? { label: 'Let it go', onClick: () => letGo(open.controller) }
      : { label: 'Roll it back now', onClick: () => open.controller.abort() }
  return (
    <Experiment title="Leak" button={button} outcome={refusal ?? outcome}>
      Opens a transaction, adds a million dollars to each envelope, and forgets to end it.
    </Experiment>
  )
}
