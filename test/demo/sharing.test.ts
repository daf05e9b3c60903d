// Browsers against the demo's own server, on PGlite in a folder.
import { createHash } from 'node:crypto'
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { request as httpRequest } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { PGlite } from '@electric-sql/pglite'
import { type Page, expect as expectSoon } from '@playwright/test'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { backupOf } from '../../demo/app/budget/backup.js'
import { sampleHistory } from '../../demo/app/budget/sample-history.js'
import { createBudget } from '../../demo/app/budget/slices.js'
import { lockFolder } from '../../demo/server/folder-lock.js'
import { openServer } from '../../demo/server/server.js'
import {
  addEnvelope,
  button,
  deleteEnvelope,
  dialogField,
  downloadedBy,
  expectBalances,
  importText,
  laxBackupOf,
  move,
  panel,
  press,
  reload,
  screenOf,
  serveDemo,
  status,
  violationsOn,
  whenOpen,
} from './app.js'

const folder = mkdtempSync(join(tmpdir(), 'mutguard-demo-'))
let server: Awaited<ReturnType<typeof openServer>> | undefined
let database: PGlite
/** Sees each request first, and may keep it from the server by giving `false`. */
let gate: ((request) => unknown) | undefined

async function start() {
  const create = vi.spyOn(PGlite, 'create')
  server = await openServer({ folder })
  database = await create.mock.results[0].value
}

async function stop() {
  const closing = server?.close()
  server = undefined
  await closing
}

beforeAll(start)
afterEach(() => void (gate = undefined))
afterAll(() => stop().finally(() => rmSync(folder, { recursive: true })))

const { newProfile, visit, openTab } = serveDemo(async (request, response) => {
  if ((await gate?.(request)) !== false && server) await server.listener(request, response)
  else response.destroy()
})

/** Holds up the requests for a path. Gives what tells of the first one, and what lets them all go on. */
function holdUp(path: string) {
  let release: () => void
  const released = new Promise<void>((resolve) => (release = resolve))
  const arrived = new Promise<void>((resolve) => (gate = ({ url }) => (url === path ? (resolve(), released) : true)))
  return { arrived, release }
}

const spaces = async () => (await database.query('select * from mutguard_spaces')).rows
const expectConnection = (page: Page, text: string) => expectSoon(status(page, 'Connection')).toHaveText(text)
const rejections = (page: Page) => panel(page, 'Rejected changes').getByRole('listitem')
const linkOn = (page: Page) => page.getByLabel('Link to open in another browser').inputValue()

async function share(page: Page): Promise<string> {
  await button(page, 'Share this budget').click()
  return linkOn(page)
}

/** Opens an address in a browser of its own. */
async function openElsewhere(link: string, options = {}): Promise<Page> {
  const page = await (await newProfile(options)).context.newPage()
  await page.goto(link)
  return page
}

async function twoDevices(options = {}): Promise<[Page, Page]> {
  const first = await visit()
  const second = await openElsewhere(await share(first), options)
  await whenOpen(second)
  return [first, second]
}

async function rename(page: Page, from: string, to: string) {
  await button(page, `Edit ${from}`).click()
  await dialogField(page, 'Name').fill(to)
  await press(page, 'Enter')
  await expectSoon(button(page, `Edit ${to}`)).toBeVisible()
}

test('a tab that is typing a transfer when another shares the budget is told what it had typed, once', async () => {
  const first = await visit()
  const second = await openTab()
  await second.getByLabel('Amount').fill('12')
  await second.getByLabel('Note').fill('Cake')
  await first.bringToFront()
  await share(first)
  const notice = second.getByText('You had typed: 12, Cake')
  await expectSoon(notice).toBeVisible()
  await reload(second)
  expect([await notice.count(), await first.getByText('You had typed').count()]).toEqual([0, 0])
})

test('an edit that sharing waits for can be finished, and is in the shared budget', async () => {
  const first = await visit()
  const second = await openTab()
  await button(second, 'Edit Fun').click()
  await dialogField(second, 'Name').fill('Play')
  await button(first, 'Share this budget').click()
  await expectSoon(first.getByRole('dialog')).toContainText('holds this up')
  await button(second, 'Save').click()
  await linkOn(first)
  await expectSoon(button(first, 'Edit Play')).toBeVisible()
  expect(await linkOn(second)).toBe(await linkOn(first))
})

test('of two transfers that overdraw an envelope from two devices, one comes back, and can be made again', async () => {
  const [first, second] = await twoDevices({ colorScheme: 'dark', viewport: { width: 320, height: 800 } })
  await button(second, 'Go offline').click()
  await move(second, '400', { To: 'Fun' })
  await move(first, '500', { To: 'Home' })
  await expectConnection(first, 'Online')
  await reload(second)
  await expectConnection(second, 'Offline · 1 pending')
  await expectBalances(second, { Unassigned: '$250.00', Fun: '$473.50' })

  await button(second, 'Go back online').click()
  await expectConnection(second, 'Online · 1 rejected')
  await expectBalances(second, { Unassigned: '$150.00', Fun: '$73.50' })
  await expectSoon(rejections(second)).toContainText(/\$400\.00 from Unassigned to Fun.*overdrawn by \$250\.00/)
  await second.evaluate(() => scrollTo(0, 0))
  expect(await violationsOn(second)).toEqual([])
  expect(await second.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(320)

  await button(second, 'Make again').click()
  await expectSoon(rejections(second)).toContainText('Still refused.')
  await button(first, 'Undo').click()
  await expectBalances(second, { Unassigned: '$650.00' })
  await button(second, 'Make again').click()
  await expectBalances(first, { Unassigned: '$250.00', Fun: '$473.50' })
  await expectConnection(second, 'Online')
})

test('a bill that two devices pay is paid once, and an edit that clashes can be made again', async () => {
  const [first, second] = await twoDevices()
  await button(second, 'Go offline').click()
  for (const page of [first, second]) await button(page, 'Pay Internet').click()
  await rename(first, 'Fun', 'Games')
  await rename(second, 'Fun', 'Hobbies')
  await expectConnection(first, 'Online')
  await button(second, 'Go back online').click()
  await expectSoon(rejections(second)).toContainText([
    /Pay \$45\.00 for Internet.*Internet has been paid already\./,
    /Edit an envelope.*Hobbies.*Someone else changed the same thing first\./,
  ])

  await button(second, 'Undo').click()
  await expectSoon(panel(second, 'Notices')).toHaveText(
    'Could not undo. What that step changed has since been taken back or changed again, so it is skipped.',
  )
  await button(second, 'Make again').last().click()
  await expectBalances(first, { Home: '$1,305.00', Hobbies: '$73.50' })
  await button(second, 'Discard').click()
  await expectConnection(second, 'Online')
  expect(await screenOf(second)).toEqual(await screenOf(first))
})

test('a budget of laxer days is shared, and the server refuses what names a deleted envelope or a name in use', async () => {
  const first = await visit()
  await importText(first, await laxBackupOf(first))
  await expectSoon(button(first, 'Edit Fun')).toHaveCount(2)
  await addEnvelope(first, 'Car')
  await expectBalances(first, { Car: '$0.00' })
  const second = await openElsewhere(await share(first))
  await button(second, 'Go offline').click()
  await button(second, 'Pay Tithe').click()
  await move(second, '100', { To: 'Car' })
  await button(second, 'New bill').click()
  await dialogField(second, 'Name').fill('Tyres')
  await dialogField(second, 'Amount').fill('5')
  await dialogField(second, 'Paid from').selectOption('Car')
  await button(second, 'Add bill').click()
  await addEnvelope(second, 'Pets')
  await deleteEnvelope(first, 'Car')
  await addEnvelope(first, 'Pets')
  await expectBalances(first, { Pets: '$0.00' })
  await expectConnection(first, 'Online')

  await button(second, 'Go back online').click()
  await expectSoon(rejections(second)).toContainText([
    /Move \$100\.00 from Unassigned to Car.*The envelope to pay into has been removed\./,
    /Add the bill Tyres.*The envelope to pay from has been removed\./,
    /Add an envelope · Pets, with a goal of \$100\.00.*Another envelope has that name\./,
  ])
  await button(second, 'Discard').first().dblclick()
  await expectConnection(second, 'Online · 2 rejected')
  await expectBalances(first, { Home: '$1,349.00', Unassigned: '$650.00' })
  expect(await screenOf(second)).toEqual(await screenOf(first))

  // Leaving takes the whole budget off the screen of the device's other tabs, with their forms.
  const tab = await second.context().newPage()
  await tab.goto(second.url())
  await button(tab, 'Edit Pets').click()
  await dialogField(tab, 'Name').fill('Cats')
  await button(second, 'Leave').click()
  await button(second, 'Leave it').click()
  await expectSoon(panel(tab, 'Notices')).toContainText('Your edit of an envelope was not saved')
})

test('what a restored server has lost is listed with its content, and can be made again', async () => {
  const page = await visit()
  await share(page)
  const { rows } = await database.query<{ name: string }>(
    "select tablename as name from pg_tables where tablename like 'mutguard%'",
  )
  const forEachTable = (sql: (name: string) => string) => rows.map(({ name }) => sql(name)).join(';')
  await database.exec(forEachTable((name) => `create table old_${name} as table ${name}`))
  await addEnvelope(page, 'Car')
  await move(page, '50', { To: 'Car' })
  await button(page, 'Remove the tag work').click()
  await expectConnection(page, 'Online')
  const shown = await screenOf(page)

  await button(page, 'Go offline').click()
  await database.exec(`set session_replication_role = replica;
    ${forEachTable((name) => `delete from ${name}; insert into ${name} overriding system value table old_${name}; drop table old_${name}`)};
    reset session_replication_role`)
  await button(page, 'Go back online').click()
  await expectConnection(page, 'Online · 1 rejected')
  await expectBalances(page, { Unassigned: '$650.00' })
  await expectSoon(rejections(page).locator('p')).toHaveText([
    'Earlier changes · Unassigned: balance becomes $600.00 · Car, with a goal of $100.00 · adds 1 ledger row · changes the tags',
    'The server’s copy of the budget has been replaced or upgraded since.',
  ])
  await button(page, 'Make again').click()
  await expectConnection(page, 'Online')
  expect(await screenOf(page)).toEqual(shown)
})

test('a visitor sees progress until the budget has arrived, and keeps their own', async () => {
  const link = await share(await visit())
  const page = await visit()
  await move(page, '50')
  const { arrived, release } = holdUp('/sync')
  await page.goto(link)
  await arrived
  await expectSoon(page.getByRole('progressbar', { name: 'Download' })).toBeVisible()
  expect(await panel(page, 'Your budget').count()).toBe(0)
  release()
  await expectBalances(page, { Unassigned: '$650.00' })

  await page.getByRole('link', { name: 'Back to your own budget' }).click()
  await expectBalances(page, { Unassigned: '$600.00' })
  await page.getByRole('link', { name: 'Open the budget that you joined' }).click()
  await button(page, 'Leave').click()
  await button(page, 'Leave it').click()
  await expectBalances(page, { Unassigned: '$600.00' })
  expect(await page.getByRole('link', { name: 'Open the budget that you joined' }).count()).toBe(0)
})

test('a wrong or cut-off link gets plain words, and makes no space', async () => {
  const [page, before] = [await visit(), await spaces()]
  for (const secret of ['0'.repeat(32), 'c0ffee']) {
    const refused = page.waitForResponse((response) => response.status() === 401)
    await page.evaluate((hash) => void (location.hash = hash), secret)
    await refused
    await expectSoon(panel(page, 'This link opens no budget')).toContainText('wrong or cut off')
  }
  expect(await spaces()).toEqual(before)
})

test('a move that fails or is cancelled changes nothing, and one whose page dies is finished by the next', async () => {
  const page = await visit()
  await move(page, '50')
  const before = await screenOf(page)
  // The server is gone from the start, and then just after it has taken the budget.
  for (const deadPath of ['/budget', '/sync']) {
    gate = ({ url }) => url !== deadPath
    await button(page, 'Share this budget').click()
    await expectSoon(panel(page, 'Notices')).toContainText('The server can’t be reached. Your budget stays as it was.')
    await panel(page, 'Notices').getByRole('button').last().click()
    expect(await screenOf(page)).toEqual(before)
  }

  const upload = holdUp('/budget')
  await button(page, 'Share this budget').click()
  await upload.arrived
  await button(page, 'Cancel').click()
  await expectSoon(page.getByRole('dialog')).toHaveCount(0)
  await expectSoon(status(page, 'Save status')).toHaveText('Saved')

  const { arrived } = holdUp('/sync')
  await button(page, 'Share this budget').click()
  await arrived
  await page.close()
  gate = undefined
  const next = await openTab()
  await linkOn(next)
  expect(await screenOf(next)).toEqual(before.map((text) => text.replace('Load 100,000 rows\n', '')))
})

test('an edit that another tab makes before it hears of the move is shared too, and that tab follows', async () => {
  const first = await visit()
  const second = await first.context().newPage()
  await second.addInitScript(() => {
    window.missed = []
    addEventListener('storage', (event) => {
      if (!event.isTrusted || !event.key.endsWith('-moving') || sessionStorage.hears) return
      event.stopImmediatePropagation()
      window.missed.push(event.key)
    })
  })
  await second.goto(first.url())
  await whenOpen(second)
  await button(first, 'Share this budget').click()
  await move(second, '50')
  await second.evaluate(() => {
    sessionStorage.hears = true
    for (const key of window.missed) dispatchEvent(new StorageEvent('storage', { key }))
  })
  expect(await linkOn(second)).toBe(await linkOn(first))
  for (const tab of [first, second]) await expectBalances(tab, { Unassigned: '$600.00' })
})

test('a budget that is larger than any commit may be is shared whole, and exported whole', async () => {
  const budget = createBudget()
  const rows = sampleHistory(['fun'], [], '2020-01-01').slice(0, 500)
  // Long ids make the size, which 100,000 rows would take much longer to.
  budget.mutate('ledger', (ledger) => {
    for (const row of rows) ledger.set(row.id.padEnd(4500, '.'), { ...row, id: row.id.padEnd(4500, '.') })
  })
  const backup = backupOf(budget.value)
  expect(backup.length).toBeGreaterThan(4 * 1024 * 1024)
  const page = await visit()
  await importText(page, backup)
  await expectSoon(status(page, 'Size of the ledger')).toHaveText('508 rows')
  await share(page)
  expect(JSON.parse(await downloadedBy(page, 'Export')).state).toEqual(JSON.parse(backup).state)
})

test('a restart of the server keeps the budget, and what was changed meanwhile arrives', async () => {
  const page = await visit()
  const link = await share(page)
  await stop()
  await move(page, '50')
  await expectConnection(page, 'Offline · 1 pending')
  const visitor = await openElsewhere(link)
  await expectSoon(panel(visitor, 'The server can’t be reached')).toBeVisible()

  await start()
  // Without this, each would sit out the pause that follows its last failure.
  for (const each of [page, visitor]) await each.evaluate(() => dispatchEvent(new Event('online')))
  await expectBalances(visitor, { Unassigned: '$600.00' })
  await expectConnection(page, 'Online')
  expect(await screenOf(visitor)).toEqual(await screenOf(page))
})

test('the server keeps only the hash of a secret, and refuses a second budget, a false one and a huge one', async () => {
  const { url } = await newProfile()
  const put = (secret: string, body: string, length = Buffer.byteLength(body)) =>
    new Promise((resolve, reject) => {
      const headers = { authorization: `Bearer ${secret}`, 'content-length': length }
      httpRequest(`${url}api/budget`, { method: 'PUT', headers, agent: false }, (response) =>
        resolve(response.resume().statusCode),
      )
        .on('error', reject)
        .end(body)
    })
  const [secret, other, backup] = ['a'.repeat(32), 'b'.repeat(32), backupOf(createBudget().value)]
  expect(await put(secret, backup)).toBe(201)
  const stored = await spaces()
  expect(JSON.stringify(stored)).toContain(createHash('sha256').update(secret).digest('hex'))
  expect(JSON.stringify(stored)).not.toContain(secret)

  expect(await put(secret, backup.replace('Salary', 'Wages'))).toBe(409)
  expect(await put(other, backup.replace('"balance":65000', '"balance":90000'))).toBe(400)
  expect(await put(other, '', 2 ** 30)).toBe(413)
  expect(await put('short', backup)).toBe(401)
  expect(await spaces()).toEqual(stored)
})

test('a folder that a running process has is refused, and one that a dead process has left is taken', async () => {
  const taken = mkdtempSync(join(tmpdir(), 'mutguard-demo-'))
  onTestFinished(() => rmSync(taken, { recursive: true }))
  writeFileSync(join(taken, `${process.ppid}.lock`), '')
  await expect(openServer({ folder: taken })).rejects.toThrow('The demo is running already')
  expect(readdirSync(taken)).toEqual([`${process.ppid}.lock`])

  rmSync(join(taken, `${process.ppid}.lock`))
  // No system gives out so high a number.
  writeFileSync(join(taken, `${2 ** 30}.lock`), '')
  lockFolder(taken)()
  expect(readdirSync(taken)).toEqual([])
})
