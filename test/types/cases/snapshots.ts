import { MutGuard, type Snapshot, applyPatches, castDraft, createStore, current } from 'mutguard'
import { type Todo, store } from './bank.js'
import { typeOf } from './expect.js'

const { account, todos, byId } = store.value
const todo = todos[0]!

// A snapshot is read-only all the way down.
// @ts-expect-error A slice.
store.value.isOpen = true
// @ts-expect-error A field.
account.balance = 1
// @ts-expect-error An array.
todos.push(castDraft(todo))
// @ts-expect-error An array in an element.
todo.tags[0] = ''
// @ts-expect-error A Map.
byId.clear()
// @ts-expect-error A Map's value.
byId.get(1)!.title = ''
// @ts-expect-error A Set.
new MutGuard(new Set([1])).value.add(2)
// @ts-expect-error A tuple.
new MutGuard<[number, string]>([1, '']).value[0] = 2
// @ts-expect-error What a subscriber is given.
store.subscribe((next) => (next.account.balance = 1))
// @ts-expect-error What `current` gives.
store.mutate('todos', (draft) => current(draft).pop())
// @ts-expect-error What `applyPatches` makes of one.
applyPatches(todos, []).pop()

// A draft is not.
store.mutate((draft) => {
  draft.todos[0]!.tags.push('a')
  draft.byId.get(1)!.title = ''
  draft.byId.delete(2)
  draft.isOpen = true
})
store.auto.todos.pop()

// A piece of a snapshot goes into a draft as it is, or through `castDraft` if it holds an array, a Map or a Set.
store.mutate((draft) => {
  draft.account = account
  draft.todos.push(castDraft(todo))
  draft.todos = castDraft(todos)
  draft.todos = castDraft(todos.filter(({ id }) => id > 1))
  draft.byId = castDraft(byId)
  draft.todos[0]!.tags = castDraft(todo.tags)
  // @ts-expect-error The helper checks the rest of the type.
  draft.todos.push(castDraft(account))
})
typeOf(castDraft(todos)).is<Todo[]>()
typeOf(castDraft(todo.tags)).is<string[]>()
typeOf(castDraft(new MutGuard(new Set([{ n: [1] }])).value)).is<Set<{ n: number[] }>>()
typeOf(castDraft(new MutGuard<[number, string[]]>([1, []]).value)).is<[number, string[]]>()

// Opaque values are left alone, in both directions.
class Connection {
  private socket = 0
  retries = this.socket
}
type UserId = string & { readonly brand: 'user' }
interface Opaque {
  date: Date
  pattern: RegExp
  bytes: Uint8Array
  file: File
  element: HTMLElement
  url: URL
  error: Error
  promise: Promise<{ n: number }>
  weak: WeakMap<object, number>
  callback: (n: number) => string
  constructs: typeof Connection
  connection: Connection
  id: UserId
  anything: unknown
}
declare const opaque: Snapshot<Opaque>
typeOf(opaque).is<Readonly<Opaque>>()
typeOf(castDraft(opaque)).is<Opaque>()

// Recursive types
type Json = string | number | boolean | null | Json[] | { [key: string]: Json }
const documents = createStore({ json: null as Json, files: {} as Record<string, Json> })
documents.at('json').set({ a: [1, { b: null }] })
documents.at('json').set(documents.value.files['a']!)
documents.at('files', 'a', 'b', 0, 'c').subscribe((next) => JSON.stringify(next))
documents.mutate((draft) => {
  draft.files['copy'] = castDraft(documents.value.json)
})
// @ts-expect-error Not JSON.
documents.at('json').set({ a: undefined })

interface Tree {
  name: string
  children: Tree[]
  links: Map<string, Tree>
}
declare const tree: MutGuard<Tree>
typeOf(tree.at('children', 0, 'children', 1, 'children', 2, 'children', 3, 'name').value).is<string>()
tree.mutate((root) => root.children.push(castDraft(tree.value)))
// @ts-expect-error Read-only at any depth.
tree.value.children[0]!.links.get('a')!.children[0]!.name = ''
