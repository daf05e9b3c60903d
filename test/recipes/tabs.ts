// What a user does with a recipe's page, and what they see on it.
import { expect } from 'vitest'

export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 20 })

const untilRendered = (tab) => eventually(() => tab.evaluate(() => 'recipe' in window || window.faults)).toBe(true)

export async function open(origin, recipe, query = {}) {
  const tab = await origin.open(`?${new URLSearchParams({ recipe, ...query })}`)
  await untilRendered(tab)
  return tab
}

export async function reload(tab) {
  await tab.reload()
  await untilRendered(tab)
}

export const stateOf = (tab) => tab.evaluate(() => recipe.store.value)
export const textOf = (tab) => tab.evaluate(() => document.getElementById('root').textContent)
export const alertOf = (tab) => tab.evaluate(() => document.querySelector('[role=alert]')?.textContent ?? null)
export const faultsOf = (tab) => tab.evaluate(() => faults)

export const stepsOf = (tab) =>
  tab.evaluate(() => {
    const { canUndo, canRedo } = recipe.history.status.getState()
    return { canUndo, canRedo }
  })

/** Clicks the button with this text, once it is enabled and can be reached: React Flow stops clicks just after a drag. */
export function click(tab, text) {
  const tryToClick = (wanted) => {
    const button = [...document.querySelectorAll('button:enabled')].find((each) => each.textContent === wanted)
    let hasArrived = false
    button?.addEventListener('click', () => (hasArrived = true), { once: true })
    button?.click()
    return hasArrived
  }
  return eventually(() => tab.evaluate(tryToClick, text)).toBe(true)
}

export const centreOf = (tab, selector) =>
  tab.evaluate((chosen) => {
    const { x, y, width, height } = document.querySelector(chosen).getBoundingClientRect()
    return { x: Math.round(x + width / 2), y: Math.round(y + height / 2) }
  }, selector)

/** Presses the mouse button on an element, and holds it. */
export async function grab(tab, selector) {
  const { mouse } = tab.page
  await tab.page.bringToFront()
  const start = await centreOf(tab, selector)
  await mouse.move(start.x, start.y)
  await mouse.down()
  async function moveTo({ x, y }) {
    await mouse.move(x, y, { steps: 4 })
    await eventually(() => tab.evaluate(() => window.pointer)).toEqual({ x, y })
  }
  return { moveTo, moveBy: (x, y) => moveTo({ x: start.x + x, y: start.y + y }), release: () => mouse.up() }
}

/** Runs in the page. It does what a browser does whose settings forbid site data. */
export function forbidIndexedDb() {
  IDBFactory.prototype.open = () => {
    throw new DOMException('Access is denied', 'SecurityError')
  }
}
