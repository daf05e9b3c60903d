// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { createStore } from 'mutguard'
import { memoryStorage, persist } from 'mutguard/persist'
import { createStoreContext } from 'mutguard/react'
import * as React from 'react'
import { createRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { describe, expect, test, vi } from 'vitest'
import { createStore as createZustandStore, useStore } from 'zustand'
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

describe('[G10] the save of a Provider', () => {
  function notes(storage = memoryStorage()) {
    const attached = []
    const toasts = createZustandStore(() => [])
    const onError = ({ code }) => toasts.setState((codes) => [...codes, code], true)
    const { Provider, useGuarded } = createStoreContext(makeStore, (store) => {
      attached.push(persist(store, { name: 'app', storage, onError }))
      return { saved: attached.at(-1) }
    })
    const renders = []
    function Cart() {
      const [cart, , slice] = useGuarded('cart')
      renders.push(cart.join())
      React.useEffect(() => void (cart.length || slice.set(['welcome'])), [cart, slice])
      return <p ref={Cart.ref}>{cart.join()}</p>
    }
    const phases = () => attached.map(({ status }) => status.getState().phase)
    return { Provider, Cart, Toasts: () => useStore(toasts).join(), renders, phases, storage }
  }
  function withTea(wrap = (storage) => storage) {
    const storage = memoryStorage()
    start(storage, {}, makeStore()).store.auto.cart.push('tea')
    return { ...notes(wrap(storage)), savedCart: () => reloaded(storage, {}, makeStore()).cart }
  }
  const Never = React.lazy(() => new Promise(() => {}))

  test('is in the first render, so that an effect which trusts that overwrites nothing', async () => {
    const { Provider, Cart, renders, phases, savedCart } = withTea()
    render(
      <Provider>
        <Cart />
      </Provider>,
    )
    await act(() => sleep())
    expect([new Set(renders), savedCart(), phases()]).toEqual([new Set(['tea']), ['tea'], ['ready']])
  })

  test('does not keep its children from the mount effect of what is above it', () => {
    const { Provider, Cart } = withTea()
    const seen = new Set()
    Cart.ref = React.createRef()
    function Page() {
      React.useLayoutEffect(() => void seen.add(Cart.ref.current?.textContent), [])
      return (
        <Provider>
          <Cart />
        </Provider>
      )
    }
    render(<Page />)
    expect(seen).toEqual(new Set(['tea']))
  })

  test('is let go of when React throws the render away', async () => {
    const { Provider, phases } = withTea()
    render(
      <React.Suspense>
        <Provider>
          <Never />
        </Provider>
      </React.Suspense>,
    )
    await act(() => sleep())
    expect(new Set(phases())).toEqual(new Set(['disposed']))
  })

  test.each([
    ['synchronous', undefined],
    ['asynchronous', asyncStorage],
  ])('on %s storage is attached after a render that is spread over several tasks', async (_, wrap) => {
    const { Provider, Cart, phases, savedCart } = withTea(wrap)
    const cart = wrap ? null : <Cart />
    function Slow() {
      for (const end = performance.now() + 6; performance.now() < end;);
      return null
    }
    globalThis.IS_REACT_ACT_ENVIRONMENT = false
    const root = createRoot(document.createElement('div'))
    React.startTransition(() =>
      root.render(
        <Provider>
          <Slow />
          <Slow />
          {cart}
        </Provider>,
      ),
    )
    await expect.poll(phases).toEqual(['disposed', 'ready'])
    expect(savedCart()).toEqual(['tea'])
    root.unmount()
  })

  test.each(['a render', 'hydration'])('reports a fault in %s to an onError that sets state', async (way) => {
    const { Provider, Toasts, storage } = notes()
    storage.setItem('app', '{damaged')
    const container = document.createElement('div')
    const toasts = render(<Toasts />).container
    if (way === 'a render') render(<Provider />)
    else render(<Provider />, { container, hydrate: true })
    await act(() => sleep())
    expect(toasts.textContent).toBe('SAVE_DAMAGED')
  })

  test('is disposed when it unmounts behind a fallback', async () => {
    const { Provider, phases } = withTea()
    const page = (child) => (
      <React.Suspense>
        <Provider>{child}</Provider>
      </React.Suspense>
    )
    const { rerender } = render(page('shown'))
    rerender(page(<Never />))
    await act(() => sleep())
    expect(phases()).toEqual(['ready'])
    rerender('another route')
    await expect.poll(phases).toEqual(['disposed'])
  })

  test('can be waited for by a child, under a Suspense that is above the Provider', async () => {
    const storage = asyncStorage(memoryStorage())
    const attach = vi.fn((store) => ({ saved: persist(store, { name: 'app', storage }) }))
    const { Provider, useAddOns } = createStoreContext(makeStore, attach)
    function Waiting() {
      const saved = useAddOns()?.saved
      if (saved?.status.getState().phase === 'loading') throw saved.ready
      return saved ? 'loaded' : null
    }
    const { container } = render(
      <React.Suspense>
        <Provider>
          <Waiting />
        </Provider>
      </React.Suspense>,
    )
    await act(() => sleep(50))
    expect([container.textContent, attach.mock.calls.length]).toEqual(['loaded', 1])
  })

  test('is not attached on a server', () => {
    const { Provider, Cart, phases } = withTea()
    expect([
      renderToString(
        <Provider>
          <Cart />
        </Provider>,
      ),
      phases(),
    ]).toEqual(['<p></p>', []])
  })
})
