import { createStore, opaque } from 'mutguard'
import { undoHistory } from 'mutguard/history'
import { type PersistOptions, persist } from 'mutguard/persist'
import { type FormOptions, useTransaction } from 'mutguard/react'
import { createRef } from 'react'
import { typeOf } from './expect.js'

const store = createStore({ view: { canvas: opaque(createRef<HTMLCanvasElement>()), zoom: 1 }, title: '' })
const { canvas } = store.value.view
canvas.current = null
typeOf(canvas.current).is<null>()
// @ts-expect-error Another ref would be frozen.
store.at('view', 'canvas').set(createRef<HTMLCanvasElement>())
// @ts-expect-error No path leads inside.
store.at('view', 'canvas', 'current')
// @ts-expect-error It takes an object.
opaque(1)

const omit = ['view.canvas', /^_/, ['view', 'zoom']] as const
persist(store, { name: 'app', omit })
const history = undoHistory(store, { omit })
store.at('title').set('a', { group: {}, undoable: false })
typeOf(history.cancel(1)).is<boolean>()
typeOf(history.cancelAsync(1)).is<Promise<boolean>>()

const options: FormOptions = { autoCommit: true, group: 'typing' }
export const useTitle = () => typeOf(useTransaction(store.at('title'), options).value).is<string>()

const migrations: PersistOptions<unknown>['migrations'] = {
  2: (state: object) => state,
  3: (state: object, { from }) => from.toFixed() && state,
}
persist(store, { name: 'app', version: 3, migrations })
migrations[2]?.({} as never)
