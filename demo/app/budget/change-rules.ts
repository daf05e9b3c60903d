// Rules that judge a change, and not what is there already. Saves of earlier releases may break them, and must open whole.
import type { RuleContext, Snapshot } from 'mutguard'
import { type Contents, inUse, isInUse } from './model.js'
import { formatMoney } from './money.js'

type State = Snapshot<Contents>

const isSameName = (a: string, b: string) => a.trim().toLowerCase() === b.trim().toLowerCase()

/** An envelope goes only when it is empty and no bill is paid from it. */
function* removalIssues({ envelopes, bills }: State, previous: State) {
  for (const [id, { name, isDeleted, balance }] of Object.entries(envelopes)) {
    const before = previous.envelopes[id]
    if (!isDeleted || !balance || !before) continue
    if (!before.isDeleted) yield { message: `${name} still holds ${formatMoney(balance)}. Move that out first.` }
    else if (!before.balance) yield { message: `${name} has been deleted, and can hold no money.` }
  }
  for (const { id, name, envelope } of bills) {
    if (isInUse(envelopes, envelope) || !isInUse(previous.envelopes, envelope)) continue
    if (previous.bills.some((bill) => bill.id === id))
      yield { message: `The bill ${name} is paid from that envelope. Remove the bill first.` }
  }
}

function* nameIssues({ envelopes }: State, previous: State) {
  const all = inUse(envelopes)
  for (const [id, { name }] of all) {
    if (previous.envelopes[id]?.name === name && isInUse(previous.envelopes, id)) continue
    if (all.some(([otherId, other]) => otherId !== id && isSameName(other.name, name)))
      yield { path: ['envelopes', id, 'name'], message: 'Another envelope has that name.' }
  }
}

function* newBillIssues({ envelopes, bills }: State, previous: State) {
  for (const [index, { id, due, envelope }] of bills.entries()) {
    if (previous.bills.some((bill) => bill.id === id)) continue
    if (!due.startsWith('20')) yield { path: ['bills', index, 'due'], message: 'Enter a year from 2000 to 2099.' }
    if (!isInUse(envelopes, envelope)) yield { message: 'The envelope to pay from has been removed.' }
  }
}

/** Gives the list of what is wrong. */
export function changeIssues(next: State, { previous, origin }: RuleContext<Contents>) {
  if (origin === 'import' && new Set(next.bills.map(({ id }) => id)).size < next.bills.length)
    return [{ message: 'Two of its bills have the same id.' }]
  // A load, an import and another tab's commit have no `previous`.
  if (!previous) return []
  // A budget that is being shared reaches the server whole too, but as a commit to one without envelopes.
  if (!Object.keys(previous.envelopes).length && Object.keys(next.envelopes).length) return []
  // An undo may bring back what an old save held, or an import by mistake could not be undone.
  const added = origin === 'local' ? [...nameIssues(next, previous), ...newBillIssues(next, previous)] : []
  return [...removalIssues(next, previous), ...added]
}
