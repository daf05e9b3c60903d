// @vitest-environment happy-dom
import { act } from '@testing-library/react'
import { createStore } from 'mutguard'
import { memoryStorage, persist } from 'mutguard/persist'
import { createStoreContext, useGuarded, useTransaction } from 'mutguard/react'
import { guarded } from 'mutguard/zustand'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { StrictMode } from 'react'
import { hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { expect, test } from 'vitest'
import { create } from 'zustand'
import { createJSONStorage, persist as zustandPersist } from 'zustand/middleware'
import './strict.js'

const Cart = createStoreContext(({ user, storage }) => {
  const store = createStore({ user, cart: { items: ['map'] } })
  if (storage) persist(store, { name: 'cart', storage })
  return store
})

function Items() {
  const store = Cart.useStore()
  const shown = [
    Cart.useGuarded('user')[0],
    Cart.useGuarded('cart', (cart) => cart.items.length)[0],
    useGuarded(store.at('cart', 'items', 0))[0],
    useTransaction(store.slices.cart.at('items')).value.join('+'),
  ]
  return <p>{shown.join(' ')}</p>
}

const page = (props, content = <Items />) => (
  <StrictMode>
    <Cart.Provider {...props}>{content}</Cart.Provider>
  </StrictMode>
)

function storageWith(items) {
  const storage = memoryStorage()
  const store = createStore({ user: 'Ann', cart: { items: [] } })
  persist(store, { name: 'cart', storage })
  store.at('cart', 'items').set(items)
  return storage
}

async function hydrate(onServer, inBrowser) {
  const container = document.createElement('div')
  container.innerHTML = renderToString(onServer)
  const [served, element, mismatches] = [container.textContent, container.firstChild, []]
  const root = await act(async () =>
    hydrateRoot(container, inBrowser, { onRecoverableError: (error) => mismatches.push(error) }),
  )
  const outcome = { served, shown: container.textContent, isReused: container.firstChild === element, mismatches }
  act(() => root.unmount())
  return outcome
}

test('each request renders its own store', () => {
  expect(['Ann', 'Bo'].map((user) => renderToString(page({ user })))).toEqual([
    '<p>Ann 1 map map</p>',
    '<p>Bo 1 map map</p>',
  ])
})

test("hydration with different saved data keeps the server's elements, warns of nothing, and shows the save", async () => {
  expect(await hydrate(page({ user: 'Ann' }), page({ user: 'Ann', storage: storageWith(['tent', 'rope']) }))).toEqual({
    served: 'Ann 1 map map',
    shown: 'Ann 2 tent tent+rope',
    isReused: true,
    mismatches: [],
  })
})

test('reading the store without a hook is the mismatch that the hooks avoid', async () => {
  console.error.mockImplementation(() => {})
  const Direct = () => <p>{Cart.useStore().value.cart.items[0]}</p>
  const storage = storageWith(['tent'])
  const { mismatches } = await hydrate(page({}, <Direct />), page({ storage }, <Direct />))
  console.error.mockClear()
  expect(mismatches).not.toEqual([])
})

test("a guarded zustand store hydrates cleanly with zustand's own persist", async () => {
  function pageWith(text) {
    const storage = createJSONStorage(() => ({ getItem: () => text, setItem() {} }))
    const useCount = create(guarded(zustandPersist(() => ({ n: 0 }), { name: 'count', storage })))
    const Count = () => <p>{[useCount((state) => state.n), useGuarded(useCount.at('n'))[0]].join(' ')}</p>
    return <Count />
  }
  expect(await hydrate(pageWith(null), pageWith('{"state":{"n":7},"version":0}'))).toEqual({
    served: '0 0',
    shown: '7 7',
    isReused: true,
    mismatches: [],
  })
})

test.each(['react', 'inspector'])("the built mutguard/%s begins with 'use client'", (entry) => {
  expect(readFileSync(join(import.meta.dirname, '../../dist', entry, 'index.js'), 'utf8')).toMatch(
    /^['"]use client['"]/,
  )
})
