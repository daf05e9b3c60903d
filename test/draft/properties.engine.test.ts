import { expect, test } from 'vitest'
import { useEngine } from '../support/engines/index.js'
import { runsOf } from '../support/runs.js'

const newOrigin = useEngine(new URL('page', import.meta.url))
const runs = runsOf(1000)

test.each([true, false])(
  '[G5] a recipe does to a draft what it does to plain data, and its patches replay (freeze: %s)',
  async (freeze) => {
    const tab = await (await newOrigin()).open()
    const results = await tab.evaluate((...args) => compareWithPlainData(...args), runs, freeze)
    expect(results).toHaveLength(runs.numRuns)
    for (const { actual, expected } of results) expect(actual).toEqual(expected)
  },
)

test('[G5] union and its kin, and the iterator helpers, answer on a draft and on auto as on plain data', async () => {
  const tab = await (await newOrigin()).open()
  const results = await tab.evaluate((settings) => compareNewMethods(settings), runs)
  expect(results).toHaveLength(2 * runs.numRuns)
  for (const { actual, expected } of results) expect(actual).toEqual(expected)
})

test("[G5] an edit of a union's member lands in the Set that it came from", async () => {
  const tab = await (await newOrigin()).open()
  expect(await tab.evaluate(() => editThroughUnion())).toBe('{a:Set({n:number:10}),b:Set({n:number:11})}')
})

test("[G5] a Table has the engine's iterator helpers, and its patches can be cloned", async () => {
  const tab = await (await newOrigin()).open()
  expect(await tab.evaluate(() => editTable())).toEqual({
    paths: [['new'], [0, 'id'], [1, 'id']],
    keys: [99, 'new'],
    first: [200, 101, 100, 99],
  })
})
