// oxlint-disable react/immutability -- The writes are there to be refused by the compiler.
import { type Guarded, MutGuard, type Snapshot, createStore } from 'mutguard'
import { type Form, createStoreContext, useGuarded, useTransaction } from 'mutguard/react'
import { useStore } from 'zustand'
import { type Counter, type Todo, makeStore, store } from './bank.js'
import { typeOf } from './expect.js'

export function Reading() {
  const [balance, mutate, account] = useGuarded(store, 'account', (slice) => slice.balance)
  typeOf(balance).is<number>()
  typeOf(account).is<MutGuard<{ balance: number }>>()
  typeOf(mutate((draft) => (draft.balance += 1))).is<number>()

  typeOf(useGuarded(store.at('todos', 0))[0]).is<Snapshot<Todo>>()
  typeOf(useGuarded(store, 'filter')[0]).is<'all' | 'done'>()
  typeOf(useGuarded(store, 'isOpen')[0]).is<boolean>()
  typeOf(useGuarded(store, (state) => state.todos.length, Object.is)[0]).is<number>()
  typeOf(useGuarded(store, 'account', undefined, (a, b) => a.balance === b.balance)[0].balance).is<number>()
  typeOf(useGuarded(store, 'clicks')[2]).is<Counter>()
  typeOf(useGuarded(store.slices.clicks, (n) => n > 0)[2]).is<Counter>()
  useGuarded(store)[1]('todos', (todos) => todos.pop())
  typeOf(useStore(store, (state) => state.account.balance)).is<number>()

  // @ts-expect-error No such slice.
  useGuarded(store, 'acount')
  // @ts-expect-error A slice has no slices.
  useGuarded(account, 'balance')
  // @ts-expect-error A snapshot is not a source.
  useGuarded(store.value)
  // @ts-expect-error The value is read-only.
  useGuarded(store, 'account')[0].balance = 1
  // @ts-expect-error `mutate` works on the source, not on the selection.
  mutate((draft) => draft.toFixed())
  const compareText = (a: string, b: string) => a === b
  // @ts-expect-error `isEqual` compares selections.
  useGuarded(account, (slice) => slice.balance, compareText)
}

export function useGeneric<T>(source: Guarded<T>, next: T): [Snapshot<T>, Form<T>] {
  const [value, , same] = useGuarded(source)
  same.set(next)
  return [value, useTransaction(source)]
}

export function Editing() {
  const form = useTransaction(store.at('todos', 0), { label: 'edit' })
  typeOf(form).is<Form<Todo>>()
  typeOf(form.commit()).is<Promise<boolean>>()
  useTransaction(new MutGuard('')).set((text) => text.trim())
  // @ts-expect-error The value is read-only.
  form.value.title = ''
  // @ts-expect-error No such field.
  form.edit((todo) => (todo.titel = ''))
  // @ts-expect-error A form is always optimistic.
  useTransaction(store, { optimistic: false })
  return (
    <form onReset={form.rollback}>
      <input value={form.value.title} onChange={(event) => form.edit((todo) => (todo.title = event.target.value))} />
      <button onClick={form.commit}>{form.error?.message ?? form.issues[0]?.field?.join('.')}</button>
    </form>
  )
}

type User = { name: string; age: number; plan: 'free' | 'pro'; tags: string[]; address?: { city: string } }
const users = createStore({ byId: new Map<string, User>(), me: null as User | null })

export function Fields({ frozen }: { frozen: NonNullable<typeof users.value.me> }) {
  const initial: User = { name: '', age: 0, plan: 'free', tags: [] }
  const form = useTransaction(users.at('byId', 'new'), { initial, label: 'add' })
  typeOf(form).is<Form<User>>()
  typeOf(useTransaction(users.at('me'), { initial: frozen })).is<Form<User>>()
  typeOf(useTransaction(users.at('me'), { initial: { name: '', age: 0, plan: 'pro', tags: [] } })).is<Form<User>>()
  typeOf(useTransaction(users.at('me'))).is<Form<User | null>>()
  typeOf(createStoreContext(() => users).useTransaction('me', { initial })).is<Form<User>>()
  typeOf(form.field('tags').value).is<readonly string[]>()
  typeOf(form.field('address', 'city').value).is<string | undefined>()
  // @ts-expect-error It lacks fields.
  useTransaction(users.at('me'), { initial: { name: '' } })
  // @ts-expect-error No such field.
  form.field('nmae')
  // @ts-expect-error Not a number.
  form.field('age').set('5')
  const age = form.field('age')
  return (
    <>
      <textarea {...form.field('address', 'city').props} />
      <select {...form.field('plan').props} />
      <input {...age.props} onChange={(event) => age.set(event.target.valueAsNumber)} />
      {/* @ts-expect-error It would write a text into a number. */}
      <input {...age.props} />
    </>
  )
}

const Bank = createStoreContext(({ balance }: { balance: number }) => makeStore(balance))
const Lone = createStoreContext(() => new MutGuard(0))

export function Providing() {
  typeOf(Bank.useStore()).is<typeof store>()
  typeOf(Bank.useGuarded('account', (account) => account.balance)[0]).is<number>()
  typeOf(Bank.useGuarded((state) => state.filter)[0]).is<'all' | 'done'>()
  typeOf(Bank.useGuarded('clicks')[2]).is<Counter>()
  typeOf(Bank.useTransaction('todos')).is<Form<Todo[]>>()
  typeOf(Bank.useTransaction({ label: 'all' }).value.isOpen).is<boolean>()
  typeOf(Lone.useGuarded()[0]).is<number>()
  // @ts-expect-error No such slice.
  Bank.useGuarded('acount')
  // @ts-expect-error No such slice.
  Bank.useTransaction('acount')
  // @ts-expect-error A lone value has no slices.
  Lone.useGuarded('value')
  return (
    <Bank.Provider balance={1}>
      <Bank.Provider store={store} />
      <Lone.Provider>text</Lone.Provider>
      {/* @ts-expect-error The factory needs its props. */}
      <Bank.Provider />
      {/* @ts-expect-error Another kind of store. */}
      <Lone.Provider store={store} />
    </Bank.Provider>
  )
}
