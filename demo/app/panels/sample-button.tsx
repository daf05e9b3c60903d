import { useGuarded } from 'mutguard/react'
import { useState } from 'react'
import { loadSampleHistory } from '../budget/actions.js'
import { SAMPLE_ROWS } from '../budget/sample-history.js'
import { store } from '../budget/store.js'
import { attempt, requireNoHolder } from '../refusals.js'
import { afterPaint } from '../ui/after-paint.js'

export function SampleButton() {
  const [isLoading, setLoading] = useState(false)
  // A few more loads would outgrow the largest backup that can be imported, and the tallest list that Firefox draws.
  const [isLarge] = useGuarded(store, 'ledger', (ledger) => ledger.size >= SAMPLE_ROWS)
  const isOff = isLoading || isLarge
  const label = isLarge ? 'Loaded' : `Load ${SAMPLE_ROWS.toLocaleString('en-US')} rows`

  async function load() {
    if (isOff) return
    setLoading(true)
    await afterPaint()
    await attempt('load the rows', () => {
      requireNoHolder()
      return loadSampleHistory()
    })
    setLoading(false)
  }

  return (
    <button type="button" className="button" aria-disabled={isOff} onClick={load}>
      {isLoading ? 'Loading…' : label}
    </button>
  )
}
