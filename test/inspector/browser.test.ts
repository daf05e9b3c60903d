import { readFileSync } from 'node:fs'
import { AxeBuilder } from '@axe-core/playwright'
import { expect as expectSoon } from '@playwright/test'
import { replayLog } from 'mutguard/devtools'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { startSite } from '../support/browser.js'
import { HOSTS } from './hosts.js'
import { MARKUP, TOKEN, shop } from './shop.js'

let site, context, faults
beforeAll(async () => {
  site = await startSite(new URL('.', import.meta.url))
})
afterAll(() => site.close())
afterEach(async () => {
  await context.close()
  if (faults.length) throw faults[0]
})

async function visit(options?) {
  context = await site.browser.newContext({ viewport: { width: 1200, height: 800 }, ...options })
  faults = []
  context.on('weberror', (fault) => faults.push(fault.error()))
  const page = await site.open(context)
  await page.getByRole('button', { name: 'Open the mutguard inspector' }).waitFor()
  return page
}

async function open(options?) {
  const page = await visit(options)
  await page.getByRole('button', { name: 'Open the mutguard inspector: 3 refused or leaked' }).click()
  return page
}

const rowsOf = (page) => page.getByRole('listbox').getByRole('option')
const detailOf = (page) => page.getByRole('group', { name: 'Selected entry' })

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key)
}

test.each([
  ['light', 1200],
  ['dark', 1200],
  ['light', 360],
])('axe finds nothing in any view, and nothing overflows (%s, %i px)', async (colorScheme, width) => {
  const page = await visit({ colorScheme, viewport: { width, height: 800 } })
  await page.evaluate(() => void (window.tx = store.guard('todos', { label: 'reorder' })))
  const views = [
    () => {},
    () => page.getByRole('button', { name: 'Open the' }).click(),
    () => rowsOf(page).filter({ hasText: 'edit profile' }).click(),
    () => rowsOf(page).filter({ hasText: 'buy a piano' }).click(),
    () => page.getByRole('tab', { name: 'State' }).click(),
    () => page.getByRole('tab', { name: 'Transactions' }).click(),
  ]
  for (const show of views) {
    await show()
    const { violations } = await new AxeBuilder({ page }).analyze()
    expect(violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.failureSummary}`))).toEqual([])
    const overflows = await page
      .locator('.bar, .filters, .detail')
      .evaluateAll((all) => all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.className))
    expect(overflows).toEqual([])
  }
  await expectSoon(page.locator('.panel')).toHaveCSS(
    'background-color',
    colorScheme === 'dark' ? 'rgb(21, 23, 30)' : 'rgb(255, 255, 255)',
  )
})

test.each([320, 390, 720, 1200])('the timeline shows the start of each label and its slices (%i px)', async (width) => {
  const page = await open({ viewport: { width, height: 1400 } })
  const cells = await rowsOf(page)
    .locator('.label, .slices')
    .evaluateAll((all) =>
      all.map((cell) => ({ text: cell.textContent, shown: cell.clientWidth, whole: cell.scrollWidth })),
    )
  expect(cells.map(({ text }) => text)).toContain('todos, account')
  expect(cells.filter(({ shown, whole }) => shown < Math.min(whole, 80))).toEqual([])
})

test.each([
  [320, 24, false],
  [1200, 24, false],
  [390, 44, true],
])('at %i px the button, with its count, is %i px wide (touch: %s)', async (width, margin, hasTouch) => {
  const page = await visit({ viewport: { width, height: 800 }, hasTouch })
  const boxes = await page
    .locator('.launcher, .launcher > :visible')
    .evaluateAll((all) => all.map((part) => part.getBoundingClientRect().toJSON()))
  expect(boxes).toHaveLength(hasTouch ? 3 : 4)
  expect(boxes[0].width).toBe(margin)
  expect(boxes[0].height).toBeGreaterThanOrEqual(44)
  expect(boxes.filter(({ left, right }) => left < width - margin || right > width)).toEqual([])
})

/** Whether the panel leaves the whole of an element in view, once the next frame is drawn. */
async function isClear(element) {
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  const panel = document.querySelector('mutguard-inspector').shadowRoot.querySelector('.panel').getBoundingClientRect()
  const { top, bottom } = element.getBoundingClientRect()
  return top >= -1 && bottom <= innerHeight + 1 && (bottom <= panel.top + 1 || top >= panel.bottom)
}

const layoutOfPage = () => ({
  markup: document.documentElement.outerHTML.replace('<mutguard-inspector></mutguard-inspector>', ''),
  length: document.documentElement.scrollHeight,
  heights: [...document.querySelectorAll('html, body, #app, #app *')].map((part) => part.offsetHeight),
  animations: document.getAnimations().length,
})

test.each(Object.keys(HOSTS))(
  'the panel hides no keyboard stop of %s, nor its end, and leaves no trace',
  async (host) => {
    const page = await visit()
    await page.addStyleTag({ content: `body { margin: 0 } ${HOSTS[host][0]}` })
    await page.evaluate((markup) => {
      document.querySelector('#shop').hidden = true
      document.querySelector('#app').appendChild(document.createElement('div')).setHTMLUnsafe(markup)
    }, HOSTS[host][1])
    const stops = await page.locator('#app button:visible').count()
    const [close, unmount] = [
      () => page.getByRole('button', { name: 'Close the' }).click(),
      () => page.evaluate(() => show(false)),
    ]
    for (const [width, height, end] of [
      [1280, 800, close],
      [390, 844, close],
      [320, 568, unmount],
    ]) {
      await page.setViewportSize({ width, height })
      const before = await page.evaluate(layoutOfPage)
      await page.getByRole('button', { name: 'Open the' }).click()
      await page.mouse.move(100, 100)
      await page.mouse.wheel(0, 5000)
      await expect.poll(() => page.locator('#end').evaluate(isClear), { timeout: 5000 }).toBe(true)

      await page.locator('#app button:visible').first().focus()
      const hidden = []
      for (let stop = 1; stop < stops; stop++) {
        await press(page, 'Tab')
        const focused = await page.evaluateHandle(
          () => document.activeElement.shadowRoot?.activeElement ?? document.activeElement,
        )
        if (!(await focused.evaluate(isClear))) hidden.push(`${await focused.textContent()} at ${width} px`)
      }
      expect(hidden).toEqual([])
      await end()
      await expect.poll(() => page.evaluate(layoutOfPage)).toEqual(before)
    }
  },
)

test('on a phone the panel shrinks to a quarter of the window', async () => {
  const page = await open({ viewport: { width: 320, height: 568 } })
  await page.getByRole('separator').focus()
  await press(page, ...Array(6).fill('ArrowDown'))
  expect((await page.locator('.panel').boundingBox()).height).toBe(142)
})

test('a transaction that was on show, and that refused another, is still collected', async () => {
  const page = await open()
  await page.evaluate(() => {
    const transaction = (window.held = store.guard(['todos', 'account'], { label: 'reorder' }))
    // The refusal's stack has this function, whose closure has the transaction.
    const pay = () => store.at('account', 'balance').set(transaction.draft.account.balance - 1)
    try {
      pay()
    } catch {}
  })
  await page.getByRole('tab', { name: 'Transactions' }).click()
  await expectSoon(page.getByRole('group', { name: 'Open transactions' })).toContainText('reorder todos, account')
  await page.evaluate(() => void delete window.held)
  const afterCollecting = () => page.requestGC().then(() => page.getByRole('group', { name: 'Leaks' }).textContent())
  await expect.poll(afterCollecting, { timeout: 8000 }).toMatch(/reorder at .* todos, account.*collector found it/)
})

test('a load that adds one row to 10,000 shows that row alone', async () => {
  const page = await open()
  await page.evaluate(() => {
    const rows = structuredClone(store.value.rows).toSpliced(3, 0, { id: 'new' })
    store.use({}).commit({ value: { ...store.value, rows }, toSnapshot: () => true }, { origin: 'load' })
  })
  await expectSoon(detailOf(page)).toContainText('1 row added')
  expect(await page.locator('.before, .after, .moved').allTextContents()).toEqual([
    '+after:   {',
    '+after:     id: "new"',
    '+after:   }',
  ])
})

test('closing it keeps the tab, the filters and the open branches', async () => {
  const page = await open()
  await page.getByLabel('Filter by text').fill('piano')
  await page.getByLabel('Filter by slice').selectOption('account')
  await page.getByLabel('Filter by outcome').selectOption('refused')
  await page.getByRole('tab', { name: 'State' }).click()
  await page.getByRole('treeitem', { name: /^account/ }).click()
  await press(page, 'Escape', 'Enter')
  await expectSoon(page.getByRole('tab', { name: 'State', selected: true })).toBeFocused()
  await expectSoon(page.getByRole('treeitem', { name: /^account/ })).toHaveAttribute('aria-expanded', 'false')
  const values = await page.locator('.filters > *').evaluateAll((all) => all.map(({ value }) => value))
  expect(values).toEqual(['piano', 'account', 'refused'])
})

test('after a jump, and back at the top of the list, the detail follows new commits', async () => {
  const page = await open()
  const commit = (label) => page.evaluate((name) => store.at('profile', 'name').set(name, { label: name }), label)
  await rowsOf(page).filter({ hasText: 'pay rent' }).click()
  await page.getByRole('button', { name: 'Jump here' }).click()
  await expectSoon(rowsOf(page).first()).toContainText('jump to #2')
  await commit('first')
  await expectSoon(detailOf(page).locator('h3')).toHaveText('first')
  await rowsOf(page).filter({ hasText: 'pay rent' }).click()
  await commit('second')
  await expectSoon(rowsOf(page).first()).toContainText('second')
  expect(await detailOf(page).locator('h3').textContent()).toBe('pay rent')
  await press(page, 'Home')
  await commit('third')
  await expectSoon(detailOf(page).locator('h3')).toHaveText('third')
})

test("each word of an entry's row and detail finds that entry", async () => {
  const page = await open()
  await page.evaluate(() => {
    const extension = store.use({})
    for (const origin of ['load', 'remote'])
      extension.commit({ patches: [{ op: 'replace', path: ['profile', 'name'], value: origin }] }, { origin })
  })
  await expectSoon(rowsOf(page)).toHaveCount(11)
  await expectSoon(rowsOf(page).nth(0)).toContainText(/receive profile.name.*other tab/)
  await expectSoon(rowsOf(page).nth(1)).toContainText('load profile.name')
  const shown = (locator) =>
    locator.evaluate((part) => {
      const extras = [...part.querySelectorAll('button, .sign, .line .unseen')]
      for (const extra of extras) extra.hidden = true
      const text = part.innerText
      for (const extra of extras) extra.hidden = false
      return text.replaceAll(/\s+/g, ' ')
    })
  for (let index = 0; index < 11; index++) {
    await page.getByLabel('Filter by text').fill('')
    await rowsOf(page).nth(index).click()
    const words = `${await shown(rowsOf(page).nth(index))} ${await shown(detailOf(page))}`
    await page.getByLabel('Filter by text').fill(words)
    expect(await rowsOf(page).locator('.serial').allTextContents()).toEqual([/#\d+/.exec(words)[0]])
  }
  await page.getByLabel('Filter by text').fill('refused')
  await expectSoon(rowsOf(page)).toHaveCount(2)
})

test('the keyboard alone opens it, jumps, walks the state, resizes and closes it', async () => {
  const page = await visit()
  await press(page, 'Tab', 'Tab', 'Enter')
  await expectSoon(page.getByRole('tab', { name: 'Timeline' })).toBeFocused()
  await press(page, ...Array(7).fill('Tab'))
  await expectSoon(page.getByRole('listbox')).toBeFocused()
  await press(page, 'End', 'ArrowUp')
  await expectSoon(detailOf(page)).toContainText('pay rent')
  await press(page, 'Tab', 'Tab', 'Enter')
  await expectSoon(detailOf(page).getByRole('status')).toHaveText('Jumped to the state after #2.')
  expect(await page.evaluate(() => [store.value.account.balance, store.value.todos.length])).toEqual([70, 1])

  await press(page, ...Array(9).fill('Shift+Tab'), 'ArrowRight', 'Tab', 'Tab', 'Tab', 'Tab')
  const selected = page.getByRole('treeitem', { selected: true })
  await press(page, 'End', 'ArrowRight', 'End', 'Enter', 'ArrowRight', 'ArrowDown')
  await expectSoon(selected).toHaveText('name"Row 9999"')
  await expectSoon(selected).toBeInViewport()
  await press(page, 'ArrowLeft', 'ArrowLeft', 'ArrowLeft')
  await expectSoon(selected).toHaveText('rows10,000 items')

  await press(page, ...Array(5).fill('Shift+Tab'), 'ArrowUp')
  await expectSoon(page.locator('.panel')).toHaveCSS('height', '440px')
  await press(page, 'Escape')
  await expectSoon(page.getByRole('button', { name: 'Open the' })).toBeFocused()
  expect(await page.evaluate(() => heard)).toEqual(['Tab', 'Tab'])
})

test("it neither takes the page's styles nor changes them", async () => {
  const page = await open()
  const stylesOf = (locator) =>
    locator.evaluateAll((all) =>
      all.map((element) => {
        const style = getComputedStyle(element)
        return [...style].map((name) => `${name}: ${style.getPropertyValue(name)}`)
      }),
    )
  const hostStyles = () => stylesOf(page.locator('html, body, #app, #app *'))
  const panelStyles = () => stylesOf(page.locator('.panel, .panel h3, .panel .line, .panel input, .panel .label'))
  const before = await panelStyles()
  const hostile = await page.addStyleTag({
    content: `html { font-size: 40px; direction: rtl } #app { transform: scale(0.5) }
      * { color: red !important; font: italic 30px/3 serif !important; letter-spacing: 4px !important;
          text-transform: uppercase !important; visibility: hidden !important; margin: 9px !important }`,
  })
  expect(await panelStyles()).toEqual(before)
  await hostile.evaluate((element) => element.remove())
  const withPanel = await hostStyles()
  await page.locator('mutguard-inspector').evaluate((element) => element.remove())
  expect(await hostStyles()).toEqual(withPanel)
})

test('markup in labels and values stays text', async () => {
  const page = await open()
  await rowsOf(page).filter({ hasText: MARKUP }).click()
  await expectSoon(detailOf(page)).toContainText(JSON.stringify(MARKUP))
  expect([await page.locator('img').count(), await page.evaluate(() => window.wasRun)]).toEqual([0, undefined])
})

test('with a full log and 10,000 rows it draws only what is in view, and keeps its place', async () => {
  const page = await open()
  const score = (from, to) =>
    page.evaluate(
      ([row, end]) => {
        for (; row < end; row++) store.at('rows', row, 'score').set(1)
      },
      [from, to],
    )
  await score(0, 600)
  await expectSoon(rowsOf(page).first()).toContainText('rows[599].score')
  await page.getByRole('listbox').evaluate((list) => (list.scrollTop = 28 * 200))
  const watched = rowsOf(page).filter({ hasText: 'rows[395].score' })
  const place = await watched.boundingBox()
  await score(600, 650)
  await expectSoon(detailOf(page)).toContainText('rows[649].score')
  await expectSoon.poll(() => watched.boundingBox()).toEqual(place)

  await page.evaluate(() => store.mutate('rows', (rows) => rows.forEach((row) => (row.score = 2))))
  await expectSoon(detailOf(page)).toContainText('10,000 changes')
  await page.getByRole('tab', { name: 'State' }).click()
  await page.getByRole('treeitem', { name: /^rows/ }).click()
  await page.getByRole('tree').evaluate((tree) => (tree.scrollTop = 24 * 5000))
  await expectSoon(page.getByRole('treeitem', { name: 'Row 4995' })).toBeInViewport()
  expect(await page.locator('.panel *').count()).toBeLessThan(1200)
})

test('Export downloads a log without secrets, which another store can replay', async () => {
  const page = await open()
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'Export' }).click(),
  ])
  const text = readFileSync(await download.path(), 'utf8')
  expect(text).not.toContain(TOKEN)
  const { store } = await shop()
  store.at('todos').set([])
  await replayLog(store, text)
  expect(store.value.todos).toEqual(await page.evaluate(() => store.value.todos))
})
