import { MutGuard, createStore } from 'mutguard'
import { mutationLog } from 'mutguard/devtools'
import { undoHistory } from 'mutguard/history'
import { z } from 'zod'
import { thrownBy } from '../support/errors.js'
import { deferred } from '../support/time.js'

export const MARKUP = '<img src=x onerror="window.wasRun = true">'
export const TOKEN = 'tok-5ecret'

/** A store whose log has every kind of entry. */
export async function shop() {
  const leaked = deferred()
  const store = createStore(
    {
      account: MutGuard.wrap({ balance: 100 }, ({ balance }) => balance >= 0 || `overdrawn by ${-balance}`),
      profile: new MutGuard({ name: 'Ada', age: 36 }, { schema: z.object({ age: z.number().min(0) }) }),
      todos: [{ id: 1, title: 'Buy milk and bread', done: false }],
      session: { token: '', since: new Date(0), roles: new Set(['admin']), quota: new Map([['disk', 10n]]) },
      rows: Array.from({ length: 10_000 }, (_, id) => ({ id, name: `Row ${id}`, score: 0 })),
    },
    { onLeak: leaked.resolve },
  )
  const log = mutationLog(store, { redact: ['session.token'] })
  const history = undoHistory(store)
  store.at('session', 'token').set(TOKEN, { label: `sign in with ${TOKEN}` })
  store.at('account', 'balance').set(70, { label: 'pay rent' })
  store.mutate('todos', (todos) => void todos.push({ id: 2, title: MARKUP, done: false }), { label: MARKUP })
  thrownBy(() => store.at('account', 'balance').set(-430, { label: 'buy a piano' }))
  thrownBy(() => store.at('profile', 'age').set(-1))
  store.at('profile', 'name').set('Ada L.', { label: 'rename' })
  history.undo()
  store.guard('profile', { label: 'edit profile', timeoutMs: 1 })
  const keepAlive = setInterval(() => {}, 10)
  await leaked.promise
  clearInterval(keepAlive)
  store.mutate(
    ['todos', 'account'],
    ({ todos, account }) => {
      todos[0].title = 'Buy oat milk and bread'
      todos.push({ id: 3, title: 'Tune the guitar', done: false })
      account.balance -= 4
    },
    { label: 'plan the weekend' },
  )
  return { store, log }
}
