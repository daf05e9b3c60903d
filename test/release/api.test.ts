import { expect, test } from 'vitest'
import { apiReport } from './api-report.js'

test('the public API is the one in api.txt, which `npm test -- api --update` rewrites', async () => {
  await expect(apiReport()).toMatchFileSnapshot('api.txt')
})
