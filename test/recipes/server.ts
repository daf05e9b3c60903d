import { expect, test } from 'vitest'
import { alertOf, click, eventually, open, reload, stateOf, textOf } from './tabs.js'
import { TodoServer } from './todo-server.js'

const SHOUTING = 'Taken back (HTTP 422): {"title":"Tea!"}'
const NO_VERDICTS = [
  ...[401, 408, 425, 429, 500, 503].map((status) => ({ status })),
  { status: 200, headers: { 'Content-Type': 'text/html' }, text: '<h1>Log in</h1>' },
  { status: 200, headers: { 'Content-Type': 'application/json' }, text: '{"error":"Log in"}' },
  ...[302, 307].map((status) => ({ status, headers: { Location: '/login' } })),
]

const rowOf = (tab) =>
  tab.evaluate(() => ({
    title: document.querySelector('label').textContent,
    done: document.querySelector('input').checked,
  }))
const tick = (tab) => tab.evaluate(() => document.querySelector('input').click())
const rename = (tab, title) => tab.evaluate((text) => recipe.edit('1', { title: text }), title)
const untilAnswered = (tab) => eventually(async () => (await stateOf(tab)).outbox).toEqual([])
const untilRequests = (server, count) => eventually(() => server.keys.length).toBe(count)

export function serverTests(newOrigin) {
  async function start(recipe = 'server') {
    const [origin, server] = [await newOrigin(), await TodoServer.start()]
    const openTab = () => open(origin, recipe, { server: server.url })
    return { server, openTab, tab: await openTab() }
  }

  test('a change shows before the answer, stays on top of fetched rows, and stays after it', async () => {
    const { server, tab } = await start()
    server.holdAnswers()
    await tick(tab)
    expect(await rowOf(tab)).toEqual({ title: 'Buy milk', done: true })
    await tab.evaluate(() => recipe.store.at('todos').set([{ id: '1', title: 'Fetched', done: false }]))
    await eventually(() => rowOf(tab)).toEqual({ title: 'Fetched', done: true })
    server.releaseAnswers()
    await untilAnswered(tab)
    expect(await rowOf(tab)).toEqual({ title: 'Fetched', done: true })
    expect(server.applied).toEqual([{ done: true }])
  })

  test('a refusal takes back its own change with a message, and leaves later ones to the same row', async () => {
    const { server, tab } = await start()
    server.holdAnswers()
    await rename(tab, 'Tea!')
    await rename(tab, 'Tea')
    await tick(tab)
    await untilRequests(server, 1)
    server.sendOldestAnswer()
    await eventually(() => alertOf(tab)).toContain(SHOUTING)
    expect(await rowOf(tab)).toEqual({ title: 'Tea', done: true })
    server.releaseAnswers()
    await untilAnswered(tab)
    expect(server.applied).toEqual([{ title: 'Tea' }, { done: true }])
    await click(tab, 'Discard')
    await eventually(() => alertOf(tab)).toBe(null)
  })

  test('changes made offline are sent after a reload, and one that is then refused is taken back', async () => {
    const { server, tab } = await start()
    server.goDown('unreachable')
    await rename(tab, 'Tea!')
    await tick(tab)
    await eventually(() => server.failures).toBeGreaterThan(0)
    await reload(tab)
    expect(await rowOf(tab)).toEqual({ title: 'Tea!', done: true })
    server.comeBack()
    await untilAnswered(tab)
    await eventually(() => rowOf(tab)).toEqual({ title: 'Buy milk', done: true })
    expect(await alertOf(tab)).toContain(SHOUTING)
    expect(server.applied).toEqual([{ done: true }])
  })

  test('a fault, an expired login, a login page and a redirect are no verdict, and the change is sent again', async () => {
    const { server, tab } = await start()
    server.goDown('unreachable')
    await tick(tab)
    for (const answer of NO_VERDICTS) {
      server.goDown(answer)
      const { failures } = server
      await eventually(() => server.failures).toBeGreaterThan(failures + 1)
      expect(await stateOf(tab)).toMatchObject({ outbox: [{ fields: { done: true } }], refused: [] })
    }
    expect(await textOf(tab)).toContain('Not sent yet')
    server.comeBack()
    await untilAnswered(tab)
    expect(server.applied).toEqual([{ done: true }])
    await eventually(() => textOf(tab)).toBe('Buy milk')
  })

  test('each other 4xx refuses its change, which keeps its content across a reload, and blocks no later one', async () => {
    const { server, tab } = await start()
    const statuses = [400, 403, 404, 409, 410, 412, 413, 415]
    for (const status of statuses) {
      server.goDown(status)
      await rename(tab, `Tea ${status}`)
      await untilAnswered(tab)
    }
    server.goDown(204)
    await tick(tab)
    await untilAnswered(tab)
    await reload(tab)
    expect(await rowOf(tab)).toEqual({ title: 'Buy milk', done: true })
    expect((await stateOf(tab)).refused).toMatchObject(
      statuses.map((status) => ({ reason: `HTTP ${status}`, todoId: '1', fields: { title: `Tea ${status}` } })),
    )
  })

  test('a change that always fails can be given up, keeps its content, and is not sent again', async () => {
    const { server, tab } = await start()
    server.goDown(500)
    await rename(tab, 'Tea')
    await tick(tab)
    await click(tab, 'Give up')
    await eventually(() => alertOf(tab)).toContain('(given up): {"title":"Tea"}')
    const { failures } = server
    await eventually(() => server.failures).toBeGreaterThan(failures + 1)
    server.comeBack()
    await untilAnswered(tab)
    expect(server.applied).toEqual([{ done: true }])
  })

  test('a request that hangs is sent again', async () => {
    const { server, tab } = await start('server-impatient')
    server.holdAnswers()
    await tick(tab)
    await eventually(() => server.keys.length).toBeGreaterThan(1)
    server.releaseAnswers()
    await untilAnswered(tab)
    expect(server.applied).toEqual([{ done: true }])
  })

  test('the rule sees waiting changes, and one that comes to break it is hidden and blocks nothing', async () => {
    const { server, tab } = await start()
    const fetched = (title) =>
      tab.evaluate((other) => recipe.store.at('todos', 1).set({ id: '2', title: other, done: false }), title)
    await fetched('Cake')
    server.holdAnswers()
    await rename(tab, 'Tea')
    const refusal = await tab.evaluate(() => {
      try {
        return recipe.edit('2', { title: 'Tea' })
      } catch (error) {
        return error.issues[0].message
      }
    })
    expect(refusal).toBe('Title is taken')
    expect((await stateOf(tab)).outbox).toHaveLength(1)

    await fetched('Tea')
    await eventually(() => textOf(tab)).toBe('Buy milkTea')
    server.releaseAnswers()
    await untilAnswered(tab)
    expect(server.applied).toEqual([{ title: 'Tea' }])
  })

  test('a request that was in flight when the page closed is sent again, under the same key', async () => {
    const { server, tab, openTab } = await start()
    server.holdAnswers()
    await tick(tab)
    await untilRequests(server, 1)
    await tab.close()
    server.releaseAnswers()
    const next = await openTab()
    await untilRequests(server, 2)
    await untilAnswered(next)
    expect(await rowOf(next)).toEqual({ title: 'Buy milk', done: true })
    expect(server.applied).toEqual([{ done: true }])
  })

  test('two tabs take turns, and both end with one refusal and one change', async () => {
    const { server, tab, openTab } = await start()
    const other = await openTab()
    server.holdAnswers()
    await rename(tab, 'Tea!')
    await tick(tab)
    await untilRequests(server, 1)
    await eventually(() => other.evaluate(async () => (await navigator.locks.query()).pending)).toContainEqual(
      expect.objectContaining({ name: 'outbox' }),
    )
    expect(server.keys).toHaveLength(1)
    server.sendOldestAnswer()
    for (const each of [tab, other]) await eventually(() => alertOf(each)).toContain(SHOUTING)
    server.releaseAnswers()
    const refused = [{ id: server.keys[0], todoId: '1', fields: { title: 'Tea!' }, reason: 'HTTP 422' }]
    const end = { todos: [{ id: '1', title: 'Buy milk', done: true }], outbox: [], refused }
    await eventually(() => Promise.all([stateOf(tab), stateOf(other)])).toEqual([end, end])
    expect(server.applied).toEqual([{ done: true }])
  })
}
