import { LoopCell } from 'mutguard/structures'
import { describe, expect, test, vi } from 'vitest'
import { thrownBy } from '../support/errors.js'
import { collectGarbage, sleep } from '../support/time.js'
import { codeOf, fail } from './support.js'

describe('LoopCell', () => {
  test('counts each turn of for…of, until the event that consumes it', () => {
    const events = [false, false, false, true]
    let result
    for (using turn of new LoopCell(0)) {
      turn.value++
      if (events.shift()) result = turn.consume()
    }
    expect(result).toBe(4)
  })

  test('for await waits for the handle to come back', async () => {
    const events = [false, false, false, true]
    let result
    const work = async (turn) => {
      await sleep(1)
      turn.value++
      if (events.shift()) result = turn.consume()
      else turn.release()
    }
    for await (const turn of new LoopCell(0)) void work(turn)
    expect(result).toBe(4)
  })

  test('several loops take their turns in order, and all end when one consumes it', async () => {
    const cell = new LoopCell([])
    let result
    const loop = async (name) => {
      for await (using turn of cell) {
        await sleep()
        if (turn.value.push(name) === 5) result = turn.consume()
      }
    }
    await Promise.all(['a', 'b', 'c'].map(loop))
    expect(result.join('')).toBe('abcab')
  })

  test('lends the real buffer, and onRelease wipes it between turns', () => {
    const buffer = new Uint8Array(2)
    const cell = new LoopCell(buffer, { onRelease: (bytes) => bytes.fill(0) })
    const first = cell.access()
    expect(first.value).toBe(buffer)
    first.value[0] = 1
    first.release()
    const second = cell.access()
    second.value[1] = 2
    expect(second.consume()).toBe(buffer)
    expect([[...buffer], cell.isEmpty, cell.access(), [...cell]]).toEqual([[0, 2], true, undefined, []])
  })

  test('for…of says so when a turn was not ended, and the value is still there', () => {
    const cell = new LoopCell('kept')
    const turns = []
    const loop = () => {
      for (const turn of cell) turns.push(turn)
    }
    expect([codeOf(loop), turns[0].consume()]).toEqual(['BEING_WRITTEN', 'kept'])
  })

  test('a throw or a break under using gives the value back', () => {
    const cell = new LoopCell(0)
    expect(() => {
      for (using turn of cell) fail(turn.value++)
    }).toThrow('given up')
    for (using turn of cell) if (++turn.value === 3) break
    expect(cell.access().consume()).toBe(3)
  })

  test.each([
    ['throws', fail, 'given up'],
    ['is async', async () => {}, 'returned a promise'],
  ])('an onRelease that %s leaves the cell empty, since the value is not wiped', (_, onRelease, message) => {
    const cell = new LoopCell([], { onRelease })
    expect(() => cell.access().release()).toThrow(message)
    expect([cell.isEmpty, cell.access()]).toEqual([true, undefined])
  })

  test('a leaked handle empties the cell, is reported, and ends the loop that waits', async () => {
    const [onLeak, onRelease] = [vi.fn(), vi.fn()]
    const cell = new LoopCell([], { onLeak, onRelease, label: 'frames' })
    const turns = cell[Symbol.asyncIterator]()
    await turns.next().then(({ value: turn }) => turn.value.push('in use'))
    const next = turns.next()
    await collectGarbage(() => cell.isEmpty)
    expect(onLeak).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ reason: 'collected', label: 'frames' }))
    expect([(await next).done, cell.access(), onRelease.mock.calls]).toEqual([true, undefined, []])
  })

  test('a handle that is kept past the deadline is dead, with a warning', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    const cell = new LoopCell(0, { timeoutMs: 1 })
    const late = cell.access()
    expect((await cell[Symbol.asyncIterator]().next()).done).toBe(true)
    late.release()
    expect([thrownBy(() => late.value).reason, cell.access()]).toEqual(['timeout', undefined])
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('the cell is now empty'))
  })

  test('refuses options that cannot work', () => {
    const options = [null, { onRelease: true }, { timeoutMs: -1 }]
    expect(options.map((given) => codeOf(() => new LoopCell(0, given)))).toEqual(options.map(() => 'INVALID_ARGUMENT'))
  })
})
