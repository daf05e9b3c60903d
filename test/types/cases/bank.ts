import { MutGuard, createStore } from 'mutguard'

export interface Todo {
  id: number
  title: string
  tags: string[]
  due?: { on: Date }
}

export class Counter extends MutGuard<number> {
  increment(): void {
    this.set((n) => n + 1)
  }
}

export const makeStore = (balance = 100) =>
  createStore({
    account: MutGuard.wrap({ balance }, (account) => account.balance >= 0 || 'overdrawn'),
    todos: new MutGuard<Todo[]>([]),
    byId: new Map<number, Todo>(),
    clicks: new Counter(0),
    filter: 'all' as 'all' | 'done',
    isOpen: false,
  })

export const store = makeStore()
