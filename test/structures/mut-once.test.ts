import { createStore } from 'mutguard'
import { MutOnce } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { collectGarbage } from '../support/time.js'
import { codeOf } from './support.js'

function add(cell, amount) {
  using tx = cell.getMut()
  tx.draft += amount
  tx.commit()
}

describe('MutOnce', () => {
  test('from 0, adding 2 and 5 reads 7, for good', () => {
    const total = new MutOnce(0)
    add(total, 2)
    add(total, 5)
    expect([total.isFixed, total.getRef(), total.isFixed, total.getRef()]).toEqual([false, 7, true, 7])
    expect([codeOf(() => add(total, 1)), total.intoInner()]).toEqual(['ALREADY_FIXED', 7])
  })

  test('a read that is refused does not fix the value', () => {
    const total = new MutOnce(0)
    const tx = total.getMut()
    expect([codeOf(() => total.getMut()), codeOf(() => total.getRef())]).toEqual(['BEING_WRITTEN', 'STILL_OPEN'])
    tx.rollback()
    add(total, 1)
    expect(total.getRef()).toBe(1)
  })

  test('keeps its rules, and what it gives cannot be changed', () => {
    const list = new MutOnce([1], { finish: (next) => next.length < 2 })
    const tx = list.getMut()
    tx.draft.push(2)
    expect(codeOf(() => tx.commit())).toBe('INVALID')
    expect(() => list.getRef().push(2)).toThrow(TypeError)
    expect(list.getRef()).toEqual([1])
  })

  test('a leaked transaction is rolled back, and the value can be read again', async () => {
    const onLeak = vi.fn()
    const total = new MutOnce(1, { onLeak })
    const leak = () => void total.getMut().draft++
    leak()
    await collectGarbage(() => onLeak.mock.calls.length > 0)
    expect([onLeak.mock.calls[0][0].reason, total.getRef()]).toEqual(['collected', 1])
  })

  test('is a lazily computed cache, also inside frozen state', () => {
    const { cache } = createStore({ cache: new MutOnce(0) }).value
    const compute = vi.fn(() => 42)
    const read = () => {
      if (!cache.isFixed) add(cache, compute())
      return cache.getRef()
    }
    expect([read(), read(), compute.mock.calls.length]).toEqual([42, 42, 1])
  })
})
