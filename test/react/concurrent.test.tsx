// @vitest-environment happy-dom
import { act, fireEvent, render, screen, waitFor } from '@testing-library/react'
import { MutGuard } from 'mutguard'
import { useGuarded, useTransaction } from 'mutguard/react'
import * as React from 'react'
import { Profiler, Suspense, lazy, startTransition, useState } from 'react'
import { describe, expect, test } from 'vitest'
import { deferred, sleep } from '../support/time.js'
import './strict.js'

function lazyText(text) {
  const { promise, resolve } = deferred()
  return { Lazy: lazy(() => promise), arrive: () => act(async () => resolve({ default: () => text })) }
}

/** Mounts 20 cells in a transition, commits between two of its time slices, and gives each screen that was shown. */
async function screensOfTransition(useCount) {
  const count = new MutGuard(0)
  const screens = []
  const calls = []
  function Cell() {
    const value = useCount(count)
    if (calls.push(value) === 1) queueMicrotask(() => count.set(1))
    // React yields after 5 ms, and only then can the microtask run.
    for (const start = performance.now(); performance.now() - start < 2;);
    return value
  }
  let show
  function App() {
    const [isShown, setIsShown] = useState(false)
    // oxlint-disable-next-line react/globals -- The test starts the transition outside act(), which would not slice it.
    show = () => startTransition(() => setIsShown(true))
    return isShown && Array.from({ length: 20 }, (_, key) => <Cell key={key} />)
  }
  render(
    <Profiler id="app" onRender={() => screens.push(document.body.textContent)}>
      <App />
    </Profiler>,
  )
  globalThis.IS_REACT_ACT_ENVIRONMENT = false
  show()
  await waitFor(() => expect(document.body.textContent).toHaveLength(20), { timeout: 30_000 })
  return screens.filter(Boolean)
}

test('[G8] a commit in the middle of a transition tears no screen', async () => {
  const screens = await screensOfTransition((count) => useGuarded(count)[0])
  expect(new Set(screens)).toEqual(new Set(['1'.repeat(20)]))
})

test('the same commit does tear a screen that reads the value without the hook', async () => {
  expect((await screensOfTransition((count) => count.value))[0]).toMatch(/^0+1+$/)
})

test('a component that suspends as it mounts shows what was committed meanwhile, and goes on following', async () => {
  const count = new MutGuard(0)
  const { Lazy, arrive } = lazyText('!')
  const Count = () => [useGuarded(count)[0], <Lazy key="lazy" />]
  const { container } = render(
    <Suspense fallback="wait">
      <Count />
    </Suspense>,
  )
  act(() => count.set(1))
  expect(container.textContent).toBe('wait')
  await arrive()
  expect(container.textContent).toBe('1!')
  act(() => count.set(2))
  expect(container.textContent).toBe('2!')
})

test('while a transition to another path is suspended, the old path is still followed', async () => {
  const rows = new MutGuard(['a', 'b'])
  const { Lazy, arrive } = lazyText('!')
  const parts = new Set()
  function Page() {
    const [index, setIndex] = useState(0)
    const [text, , part] = useGuarded(rows.at(index))
    return (
      <button ref={() => void parts.add(part)} onClick={() => startTransition(() => setIndex(1))}>
        {text}
        {index === 1 && <Lazy />}
      </button>
    )
  }
  const { container } = render(
    <Suspense fallback="wait">
      <Page />
    </Suspense>,
  )
  await act(async () => fireEvent.click(screen.getByRole('button')))
  await act(async () => rows.set(['A', 'B']))
  expect([container.textContent, parts.size]).toEqual(['A', 1])
  await arrive()
  expect(container.textContent).toBe('B!')
})

const Never = lazy(() => deferred().promise)
const hiders = {
  'a Suspense fallback': ({ isHidden, children }) => (
    <Suspense fallback="wait">
      {children}
      {isHidden && <Never />}
    </Suspense>
  ),
  ...(process.env.REACT_MAJOR !== '18' && {
    Activity: ({ isHidden, children }) => (
      <React.Activity mode={isHidden ? 'hidden' : 'visible'}>{children}</React.Activity>
    ),
  }),
}

describe.each(Object.entries(hiders))('a form that is hidden by %s', (_, Hider) => {
  async function typeAndHide() {
    const name = new MutGuard('')
    function Field() {
      const { value, set } = useTransaction(name)
      return <input value={value} onChange={(event) => set(event.target.value)} />
    }
    const page = (isHidden) => (
      <Hider isHidden={isHidden}>
        <Field />
      </Hider>
    )
    const { rerender, unmount } = render(page(false))
    fireEvent.change(screen.getByRole('textbox'), { target: { value: 'Ann' } })
    rerender(page(true))
    await act(sleep)
    expect(screen.queryByRole('textbox')).toBeNull()
    return { name, unmount, show: () => rerender(page(false)) }
  }

  test('keeps its typing', async () => {
    const { show } = await typeAndHide()
    show()
    await act(sleep)
    expect(screen.getByRole('textbox').value).toBe('Ann')
  })

  test('rolls back if it is unmounted meanwhile', async () => {
    const { name, unmount } = await typeAndHide()
    expect(name.openTransactions()).toHaveLength(1)
    unmount()
    await sleep()
    expect(name.openTransactions()).toEqual([])
  })
})
