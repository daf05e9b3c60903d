import { type Commit, type Guarded, MutGuard, type Snapshot, type Transaction, createStore } from 'mutguard'
import { type Counter, type Todo, store } from './bank.js'
import { typeOf } from './expect.js'

// Slices
typeOf(store.value.filter).is<'all' | 'done'>()
typeOf(store.slices.clicks).is<Counter>()
typeOf(store.slices.isOpen).is<MutGuard<boolean>>()
typeOf(store.guard('account').draft).is<{ balance: number }>()
typeOf(store.guard(store.slices.todos)).is<Transaction<Todo[]>>()
typeOf(store.tryGuard('isOpen')).is<Transaction<boolean> | undefined>()
typeOf(store.guard({ label: 'all' }).commit()).is<Commit>()
typeOf(store.mutate(['account', 'todos'], ({ account, todos }) => account.balance + todos.length)).is<number>()
typeOf(store.mutateAsync('todos', async (todos) => todos.length)).is<Promise<number>>()
// @ts-expect-error No such slice.
store.guard('acount')
// @ts-expect-error No such slice in a list.
store.mutate(['account', 'nope'], () => {})
// @ts-expect-error That slice was not borrowed.
store.mutate(['account'], (draft) => draft.todos)
// @ts-expect-error The wrong type for the field.
store.mutate('account', (account) => (account.balance = '1'))

// Paths
typeOf(store.at('account', 'balance')).is<Guarded<number>>()
typeOf(store.at('todos', 3, 'tags', 0).value).is<string>()
typeOf(store.at('todos').at(3).at('title').value).is<string>()
typeOf(store.at('byId', 1, 'title').value).is<string | undefined>()
typeOf(store.at('todos', 0, 'due', 'on').value).is<Date | undefined>()
declare const id: string
typeOf(new MutGuard<Record<string, Todo>>({}).at(id, 'id').value).is<number>()
typeOf(new MutGuard<[number, string]>([1, '']).at(1).value).is<string>()
// @ts-expect-error No such slice.
store.at('nope')
// @ts-expect-error No such field.
store.at('todos', 0, 'titel')
// @ts-expect-error An array takes a number.
store.at('todos', 'length')
// @ts-expect-error This Map's keys are numbers.
store.at('byId', '1')
// @ts-expect-error A number has no parts.
store.at('account', 'balance', 'toFixed')
// @ts-expect-error Nor has a Date.
store.at('todos', 0, 'due', 'on', 'getTime')

// A path into a union reaches the fields of each member.
type Request = { state: 'idle' } | { state: 'done'; data: { rows: number[] } }
typeOf(new MutGuard<Request>({ state: 'idle' }).at('data', 'rows', 0).value).is<number | undefined>()

// set
store.at('filter').set('done')
store.at('isOpen').set((isOpen) => !isOpen)
store.at('todos').set((todos) => todos.filter((todo) => todo.id > 1))
store.at('todos').set((todos) => [...todos, { id: 1, title: '', tags: [] }])
store.at('todos', 0).set((todo) => ({ ...todo, title: 'new' }))
store.set((state) => ({ ...state, filter: 'done' }))
// @ts-expect-error Not one of the union.
store.at('filter').set('none')
// @ts-expect-error `set` does not merge.
store.at('todos', 0).set({ title: 'new' })

// Rules
new MutGuard(
  { n: 1, list: [1] },
  {
    repair: (draft) => draft.list.sort(),
    finish(next, { previous }) {
      typeOf(previous?.n).is<number | undefined>()
      // @ts-expect-error A rule can't edit.
      next.n = 2
    },
  },
)
createStore({ a: 1, b: new MutGuard('') }, { finish: ({ a, b }) => a < b.length })
// @ts-expect-error No such slice.
createStore({ a: 1 }, { finish: (state) => state.b })
// @ts-expect-error Not a schema.
new MutGuard(1, { schema: () => true })

// Code that is generic in the value
export function reset<T>(part: Guarded<T>, value: T): Snapshot<T> {
  const before = part.value
  part.set(value)
  part.set(before)
  return before
}
reset(store.slices.clicks, 0)
reset(store.at('account'), { balance: 0 })
