// Fake timers put a subclass in the place of Date, whose own prototype has no methods.
import { afterEach, beforeEach, expect, test, vi } from 'vitest'

let store

// mutguard loads under the fake clock, as it does when a runner's configuration turns that on.
beforeEach(async () => {
  vi.useFakeTimers({ now: 1 })
  const { createStore } = await import('mutguard')
  store = createStore({ task: { due: new Date() } })
})
afterEach(() => void vi.useRealTimers())

test('the setter of a faked Date from auto commits, and the view follows later commits', () => {
  const { due } = store.auto.task
  due.setTime(2)
  expect(store.value.task.due.getTime()).toBe(2)
  store.at('task', 'due').set(new Date(3))
  expect(due.getTime()).toBe(3)
})

test("[G4] a snapshot's faked Date can't be changed", () => {
  expect(() => store.value.task.due.setTime(2)).toThrow(expect.objectContaining({ code: 'READ_ONLY' }))
  expect(store.value.task.due.getTime()).toBe(1)
})
