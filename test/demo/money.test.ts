import { expect, test } from 'vitest'
import { parseMoney } from '../../demo/app/budget/money.js'

test.each([
  ['12,50', 12_50],
  ['12.5', 12_50],
  [',5', 50],
  ['12,', 12_00],
  [' $1,250.00 ', 1250_00],
  ['1.250,00', 1250_00],
  ['1,000,000', 1_000_000_00],
])('the amount "%s" is %i cents', (text, cents) => {
  expect(parseMoney(text)).toBe(cents)
})

test.each(['1,250', '1.250', '0,500', '1250,000', '1,25.00', '1,250,00', '1e3', '-5', ',', ''])(
  '"%s" is no amount',
  (text) => {
    expect(parseMoney(text)).toBeNaN()
  },
)
