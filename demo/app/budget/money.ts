const dollars = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' })

export const formatMoney = (cents: number): string => dollars.format(cents / 100)

/** A point or a comma may mark the decimals, since some keypads have only a comma. The other one groups thousands. */
const WITH_POINT = /^(?=\.?\d)(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d{0,2})?$/
const WITH_COMMA = /^(?=,?\d)(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d{0,2})?$/

const bare = (text: string) => text.trim().replace(/^\$/, '')

/** "1,250" and "1.250" are over a thousand to some people, and just over one to others. */
export const isAmbiguous = (text: string): boolean => /^[1-9]\d{0,2}[.,]\d{3}$/.test(bare(text))

/** The cents in a text such as "1,200.5" or "12,50". Anything else gives `NaN`, which the schemas refuse. */
export function parseMoney(text: string): number {
  const number = bare(text)
  if (isAmbiguous(number)) return NaN
  if (WITH_POINT.test(number)) return Math.round(Number(number.replaceAll(',', '')) * 100)
  if (WITH_COMMA.test(number)) return Math.round(Number(number.replaceAll('.', '').replace(',', '.')) * 100)
  return NaN
}
