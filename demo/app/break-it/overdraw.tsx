import { moveMoney } from '../budget/actions.js'
import { inUse } from '../budget/model.js'
import { store } from '../budget/store.js'
import { useUntilOutdated } from '../outdated.js'
import { explain } from '../refusals.js'
import { Experiment, type Outcome } from './experiment.js'

export function Overdraw() {
  const [outcome, setOutcome] = useUntilOutdated<Outcome>()

  function overdraw() {
    const last = inUse(store.value.envelopes).at(-1)
    if (!last) return setOutcome({ tone: 'bad', text: 'Add an envelope first.' })
    const [id, { balance }] = last
    try {
      moveMoney({ from: id, to: null, amount: balance + 500_00, note: 'Shopping spree', tag: null })
    } catch (error) {
      setOutcome(
        {
          tone: 'good',
          text: `Refused. ${explain(error)} The balance, the ledger and the save are as they were.`,
        },
        error,
      )
    }
  }

  return (
    <Experiment title="Overdraft" button={{ label: 'Overdraw an envelope', onClick: overdraw }} outcome={outcome}>
      Spends $500 more than an envelope holds. The action has no check of its own, only the store’s rule.
    </Experiment>
  )
}
