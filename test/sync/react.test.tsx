// @vitest-environment happy-dom
import { act, cleanup, fireEvent, render, screen, waitFor } from '@testing-library/react'
import { Inspector } from 'mutguard/inspector'
import { createStoreContext, useTransaction, useValue } from 'mutguard/react'
import { memo } from 'react'
import { afterEach, expect, test } from 'vitest'
import { makePlanner, startWorld, until } from '../support/sync/world.js'

afterEach(cleanup)

test("another device's edit renders only its row, and an echo renders nothing", async () => {
  const world = await startWorld()
  const [ada] = await world.devices(1)
  const renders = []
  const Row = memo(({ row }) => (renders.push(row.id), (<p>{row.text}</p>)))
  const List = () => useValue(ada.store.at('list')).map((row) => <Row key={row.id} row={row} />)
  render(<List />)
  act(() => void (ada.store.auto.list[0].text = 'mine'))
  await act(() => ada.synced.confirmed())
  await act(() =>
    world.mutate(({ list }) => void (list[2].text = 'theirs')).then(() => until(() => ada.value.list[2].text !== 'z')),
  )
  expect(renders).toEqual(['x', 'y', 'z', 'x', 'z'])
})

test("[G9] a form keeps its typing through another device's move of its row, and syncs it", async () => {
  const world = await startWorld()
  const [ada] = await world.devices(1)
  let form
  function Form() {
    const list = useValue(ada.store.at('list'))
    form = useTransaction(
      ada.store.at(
        'list',
        list.findIndex(({ id }) => id === 'x'),
      ),
    )
    return (
      <input value={form.value.text} onChange={({ target }) => form.edit((row) => void (row.text = target.value))} />
    )
  }
  render(<Form />)
  fireEvent.change(screen.getByRole('textbox'), { target: { value: 'typed' } })
  await act(() => world.mutate(({ list }) => void list.reverse()).then(() => until(() => ada.value.list[0].id === 'z')))
  expect(await act(() => form.commit())).toBe(true)
  expect((await act(() => world.settle(ada))).list.map(({ text }) => text)).toEqual(['z', 'y', 'typed'])
})

test("[G25] a Provider with the user for its key shows each user's own pending commits", async () => {
  const world = await startWorld()
  const first = world.open({ isOffline: true })
  first.store.at('note').set("ada's")
  const { Provider, useGuarded } = createStoreContext(makePlanner, (store, { userId }) => ({
    synced: first.tab({ store, userId }).synced,
  }))
  const Note = () => <p>Note: {useGuarded('note')[0]}</p>
  const appFor = (userId) => (
    <Provider key={userId} userId={userId}>
      <Note />
    </Provider>
  )
  const { container, rerender } = render(appFor('ada'))
  await waitFor(() => expect(container.textContent).toBe("Note: ada's"))
  rerender(appFor('bob'))
  expect(container.textContent).toBe('Note: ')
})

test('the inspector shows which commits are pending, confirmed and rejected', async () => {
  const world = await startWorld(undefined, { authorize: ({ action }) => !action })
  const [ada] = await world.devices(1)
  render(<Inspector store={ada.store} defaultOpen />)
  const rows = () => [...document.querySelector('mutguard-inspector').shadowRoot.querySelectorAll('[role=option]')]
  const fates = () => rows().map(({ textContent }) => /pending|confirmed|rejected/.exec(textContent)?.[0])
  ada.isOffline = true
  act(() => void (ada.store.at('note').set('taken'), ada.synced.actions.withdraw(1)))
  await waitFor(() => expect(fates()).toEqual(['pending', 'pending']))
  await act(() => ada.reconnect())
  await waitFor(() => expect(fates()).toEqual([undefined, 'rejected', 'confirmed']))
  expect(rows()[0].textContent).toMatch(/receive bank.*sync/)
})
