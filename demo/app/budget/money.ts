const dollars = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' })

export const formatMoney = (cents: number): string => dollars.format(cents / 100)

/** The cents in a text such as "1,200.5". Anything else gives `NaN`, which the schemas refuse. */
export function parseMoney(text: string): number {
  const isAmount = /^\$?(?=\.?\d)(\d*|\d{1,3}(,\d{3})+)(\.\d{0,2})?$/.test(text.trim())
  return isAmount ? Math.round(Number(text.replace(/[$,]/g, '')) * 100) : NaN
}
