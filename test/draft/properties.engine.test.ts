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
