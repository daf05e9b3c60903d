import { createStore } from 'mutguard'
import { describe, expect, test, vi } from 'vitest'

class Cart {
  lines = [{ price: 1 }]
  note = ''
  get total() {
    return this.lines.reduce((sum, { price }) => sum + price, 0)
  }
  set total(price) {
    this.lines = [{ price }]
  }
  get first() {
    return this.lines[0]
  }
  get prices() {
    return this.lines.map(({ price }) => price)
  }
}

const { constructor: _, ...accessors } = Object.getOwnPropertyDescriptors(Cart.prototype)

describe.each([
  ['a class', () => new Cart()],
  ['a plain object', () => Object.defineProperties({ ...new Cart() }, accessors)],
])('a part that is a getter of %s', (_kind, make) => {
  test('[G8] tells its subscribers when its value changes, and only then', () => {
    const store = createStore({ cart: make() })
    const [onTotal, onPrice] = [vi.fn(), vi.fn()]
    store.at('cart', 'total').subscribe(onTotal)
    store.at('cart', 'first', 'price').subscribe(onPrice)
    store.auto.cart.lines.push({ price: 2 })
    store.at('cart', 'note').set('no change to the total')
    store.at('cart', 'lines', 0, 'price').set(5)
    expect(onTotal.mock.calls).toEqual([
      [3, 1],
      [7, 3],
    ])
    expect(onPrice.mock.calls).toEqual([[5, 1]])
  })

  test('gives the same object at each read of one snapshot, as React needs', () => {
    const prices = createStore({ cart: make() }).at('cart', 'prices')
    expect(prices.value).toEqual([1])
    expect(prices.value).toBe(prices.value)
  })

  test('[G5] is written through its setter, or through what it gives', () => {
    const store = createStore({ cart: make() })
    const patchesOf = (path, value) => {
      const tx = store.at('cart', ...path).guard()
      tx.draft = value
      return tx.commit().patches
    }
    expect(patchesOf(['total'], 4)).toEqual([{ op: 'replace', path: ['cart', 'lines', 0], value: { price: 4 } }])
    expect(patchesOf(['first', 'price'], 6)).toEqual([{ op: 'replace', path: ['cart', 'lines', 0, 'price'], value: 6 }])
  })
})
