// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { createStore } from 'mutguard'
import { memoryStorage, persist } from 'mutguard/persist'
import { createStoreContext } from 'mutguard/react'
import * as React from 'react'
import { describe, expect, test, vi } from 'vitest'
import { asyncStorage, reloaded, start } from '../support/storage.js'
import { sleep } from '../support/time.js'
import { thrownByRender } from './strict.js'

const makeStore = () => createStore({ cart: [] })

function shop() {
  const storage = memoryStorage()
  const earlier = start(storage, {}, makeStore())
  earlier.store.auto.cart.push('tea')
  earlier.saved.dispose()
  const onError = vi.fn()
  const context = createStoreContext(makeStore, (store) => ({
    saved: persist(store, { name: 'app', storage, onError }),
  }))
  const seen = {}
  function Cart({ useMountEffect = React.useEffect }) {
    const [cart, mutate] = context.useGuarded('cart')
    const addOns = context.useAddOns()
    const add = (item) => mutate((items) => void (items.includes(item) || items.push(item)))
    useMountEffect(() => add('coffee'), [])
    Object.assign(seen, { add, addOns })
    return `${cart} ${addOns?.saved.status.getState().phase}`
  }
  return { ...context, Cart, seen, onError, savedCart: () => reloaded(storage, {}, makeStore()).cart }
}

describe('[G10] the add-ons of a Provider', () => {
  test.each(['useEffect', 'useLayoutEffect'])("are attached before a child's %s", (name) => {
    const { Provider, Cart, savedCart, onError } = shop()
    const { container } = render(
      <Provider>
        <Cart useMountEffect={React[name]} />
      </Provider>,
    )
    expect([container.textContent, savedCart(), onError.mock.calls]).toEqual([
      'tea,coffee ready',
      ['tea', 'coffee'],
      [],
    ])
  })

  test('stay while it is hidden, and are disposed when it unmounts', async () => {
    const { Provider, Cart, seen, savedCart } = shop()
    const never = new Promise(() => {})
    function Suspender({ isHidden }) {
      if (isHidden) throw never
      return null
    }
    const page = (isHidden) => {
      const provider = (
        <Provider>
          <Cart />
        </Provider>
      )
      return React.Activity ? (
        <React.Activity mode={isHidden ? 'hidden' : 'visible'}>{provider}</React.Activity>
      ) : (
        <React.Suspense>
          {provider}
          <Suspender isHidden={isHidden} />
        </React.Suspense>
      )
    }
    const { rerender, unmount } = render(page(false))
    rerender(page(true))
    act(() => seen.add('milk'))
    expect(savedCart()).toEqual(['tea', 'coffee', 'milk'])
    rerender(page(false))
    unmount()
    await expect.poll(() => seen.addOns.saved.status.getState().phase).toBe('disposed')
  })

  test("save a form's commit that is under way when it unmounts, and a write in a child's clean-up", async () => {
    const items = memoryStorage()
    const context = createStoreContext(makeStore, (store) => ({
      saved: persist(store, { name: 'app', storage: asyncStorage(items) }),
    }))
    let form, isClosing
    function Dialog() {
      const store = context.useStore()
      form = context.useTransaction('cart')
      React.useEffect(
        () => () => void (isClosing && store.mutateAsync('cart', (cart) => void cart.push('last'))),
        [store],
      )
      return null
    }
    const { unmount } = render(
      <context.Provider>
        <Dialog />
      </context.Provider>,
    )
    await act(() => sleep())
    act(() => void form.edit((cart) => cart.push('typed')))
    act(() => {
      isClosing = form.commit()
      unmount()
    })
    await expect.poll(() => reloaded(items, {}, makeStore()).cart.toSorted()).toEqual(['last', 'typed'])
  })

  test('are not attached to a store that it was given', () => {
    const { Provider, Cart } = shop()
    const { container } = render(
      <Provider store={makeStore()}>
        <Cart />
      </Provider>,
    )
    expect(container.textContent).toBe('coffee undefined')
  })

  // React 18 throws an effect's error again through a DOM event, which happy-dom doesn't contain.
  test.each(React.Activity ? ['by name'] : [])('must be given %s', () => {
    const { Provider } = createStoreContext(makeStore, (store) =>
      persist(store, { name: 'app', storage: memoryStorage() }),
    )
    expect(thrownByRender(() => render(<Provider />)).message).toContain('by name')
  })
})
