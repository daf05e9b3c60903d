import { ConflictError, MutGuard, createStore } from 'mutguard'
import { describe, expect, test } from 'vitest'
import { thrownBy } from '../support/errors.js'

const rows = (...ids) => ids.map((id) => ({ id, text: '' }))

describe('[G5] a call that joins an open transaction', () => {
  function withSpinner() {
    const store = createStore({ doc: { text: '', saving: false }, other: 0 })
    const transaction = store.at('doc', 'text').guard()
    transaction.draft = 'hello'
    store.at('doc', 'saving').set(true)
    return { store, transaction }
  }

  test('lands, though it puts back the value that the transaction first saw', () => {
    const { store, transaction } = withSpinner()
    store.at('doc', 'saving').set(false, { transaction })
    transaction.commit()
    expect(store.value.doc).toEqual({ text: 'hello', saving: false })
  })

  test("reads the latest commit through auto, with the transaction's edits, in every slice", () => {
    const { store, transaction } = withSpinner()
    store.at('other').set(1)
    let seen
    store.at('doc', 'text').mutate(() => void (seen = JSON.stringify(store.auto)), { transaction })
    expect(JSON.parse(seen)).toEqual({ doc: { text: 'hello', saving: true }, other: 1 })
    transaction.rollback()
  })

  test("that only reads commits nothing of the others' changes", () => {
    const { store, transaction } = withSpinner()
    expect(store.at('doc', 'saving').mutate((saving) => String(saving), { transaction })).toBe('true')
    expect(transaction.commit().patches).toEqual([{ op: 'replace', path: ['doc', 'text'], value: 'hello' }])
  })

  test("sees the transaction's own write where the two clash, and the commit is a conflict", () => {
    const guard = new MutGuard({ n: 0 })
    const transaction = guard.guard({ optimistic: true })
    transaction.draft.n = 1
    guard.at('n').set(2)
    expect(guard.at('n').mutate((n) => String(n), { transaction })).toBe('1')
    expect(thrownBy(() => transaction.commit())).toBeInstanceOf(ConflictError)
  })

  test.each([true, false])(
    'counts rows as they are now, and the transaction stays on its own (read before: %s)',
    (isRead) => {
      const store = createStore({ list: rows('a', 'b') })
      const transaction = store.at('list', 0).guard({ optimistic: true })
      const held = isRead && transaction.draft
      store.at('list').set(rows('new', 'b', 'a'))
      store.at('list', 0, 'text').set('joined', { transaction })
      ;(held || transaction.draft).text = 'own'
      transaction.commit()
      expect(store.value.list.map(({ id, text }) => id + text)).toEqual(['newjoined', 'b', 'aown'])
    },
  )

  describe('after another commit has removed a row', () => {
    function afterRemoval() {
      const guard = new MutGuard(rows('a', 'b'))
      const transaction = guard.at(0).guard({ optimistic: true })
      const held = transaction.draft
      guard.auto.shift()
      guard.at(0, 'text').set('joined', { transaction })
      return { guard, transaction, held }
    }

    test('commits, if the draft of that row was only read', () => {
      const { guard, transaction } = afterRemoval()
      expect(thrownBy(() => transaction.draft)).toBeInstanceOf(ConflictError)
      transaction.commit()
      expect(guard.value).toEqual([{ id: 'b', text: 'joined' }])
    })

    test('is a conflict, if that draft is written later', () => {
      const { transaction, held } = afterRemoval()
      held.text = 'lost'
      expect(thrownBy(() => transaction.commit()).paths).toEqual([[0]])
    })
  })
})
